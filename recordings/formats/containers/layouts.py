"""The conventions of robomimic's, DROID's and ALOHA's layouts, which the files do not state."""

import contextlib
import json
from typing import NamedTuple

import numpy as np

from ...tables.mapping import Mapping
from .contents import Contents

ALOHA_RATE_HZ, ALOHA_JOINTS = 50.0, 6
_DROID_POSE = "observation/robot_state/cartesian_position"


class Layout(NamedTuple):
    """A demonstration's arrays, the mapping entries that its layout implies, and a note on it."""

    contents: Contents
    hints: Mapping = {}  # noqa: RUF012 (never changed)
    note: str = ""


def apply_layout(contents: Contents) -> Layout:
    """One demonstration's arrays, named and completed as its layout prescribes."""
    if any(name.endswith("obs/robot0_eef_pos") for name in contents):
        return _robomimic(contents)
    if _DROID_POSE in contents:
        return _droid(contents)
    joints = contents.get("observations/qpos", np.zeros(0))
    if joints.ndim == 2 and joints.shape[1] == 2 * (ALOHA_JOINTS + 1):
        return _aloha(contents)
    return Layout(contents)


def _robomimic(contents: Contents) -> Layout:
    """Keeps the observations and the rate of a robomimic demonstration.

    Its actions are steps in the controller's own units, so they are not read as commands.
    """
    observed = {
        name.rpartition("/")[2]: array
        for name, array in contents.items()
        # `A_to_B_pos` is relative, and `eef_quat_site` is a second name for one orientation.
        if name.split("/")[-2:-1] == ["obs"] and "_to_" not in name and not name.endswith("_site")
    }
    for name in [name for name in observed if name.endswith("_gripper_qpos")]:
        fingers = observed.pop(name)
        if fingers.shape[1:] == (2,) and fingers.dtype.kind == "f":
            observed[name.removesuffix("_qpos")] = fingers[:, 0] - fingers[:, 1]
    settings = next((str(each) for name, each in contents.items() if "env_args" in name), "")
    with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError, OverflowError):
        observed["control_freq"] = np.array(
            float(json.loads(settings)["env_kwargs"]["control_freq"])
        )
    return Layout(
        observed,
        {"rotation": "xyzw"},
        "It is in robomimic's layout: quaternions are x, y, z, w, and the opening is the distance "
        "between the fingers.",
    )


def _droid(contents: Contents) -> Layout:
    """Keeps the robot's state, its clock and its targets, and turns the gripper's scale round."""
    renamed = {
        _DROID_POSE: "observation/robot_state/cartesian_pose",
        "action/cartesian_position": "action/cartesian_pose",
        "action/gripper_position": "action/gripper_position",
    }
    kept = {
        renamed.get(name, name): 1.0 - array
        if name.endswith("/gripper_position") and array.dtype.kind == "f"
        else array
        for name, array in contents.items()
        if name in renamed or not name.startswith("action/")
    }
    return Layout(
        kept,
        {"rotation": "rpy"},
        "It is in DROID's layout: the angles are roll, pitch and yaw, and the opening is 1 less "
        "gripper_position.",
    )


def _aloha(contents: Contents) -> Layout:
    """Names ALOHA's (n, 14) joints and actions: six joints and a gripper for each of two arms."""
    parts = [*(f"joint_{number + 1}" for number in range(ALOHA_JOINTS)), "gripper"]
    names = [f"{side}/{part}" for side in ("left", "right") for part in parts]
    named = {name: array for name, array in contents.items() if array.size == 1}
    for key in ("observations/qpos", "action"):
        if (array := contents.get(key, np.zeros(0))).shape[1:] == (len(names),):
            named |= {f"{key}/{name}": column for name, column in zip(names, array.T, strict=True)}
    return Layout(
        named | {"rate": np.array(ALOHA_RATE_HZ)},
        note="It is in ALOHA's layout: six joints and a gripper for the left arm and then the "
        f"right, at {ALOHA_RATE_HZ:g} Hz unless the file or --rate says otherwise.",
    )
