"""Checks the wrench's sign and axes, from three pushes by hand in known directions."""

import numpy as np

from ..model import Pose
from ..model.frozen import Array
from .findings import Assistant, Finding, Setup
from .probe import Probe

MIN_PUSH_N, MIN_PUSH_S, TIMEOUT_S = 5.0, 0.3, 20.0
MIN_COSINE = 0.8
"""The smallest cosine between a push and its reading that counts as a match. People aim roughly."""


def sign_and_axes(setup: Setup, assistant: Assistant) -> Finding:
    """Asks for three pushes, and checks that the wrench points along each. Nothing is commanded."""
    probe = Probe(setup.stiff_arm or setup.robot, setup.limits)
    x, y, _ = probe.home.position
    inwards = -np.array([x, y, 0.0]) / np.hypot(x, y) if np.hypot(x, y) > 0.05 else -np.eye(3)[0]
    pushes = {
        "straight down": np.array([0.0, 0.0, -1.0]),
        "level, towards the robot's base": inwards,
        "level, to the left as seen from the robot's base": np.cross(inwards, (0, 0, 1)),
    }
    readings = []
    for words, direction in pushes.items():
        if (reading := _one_push(probe, assistant, words, direction)) is None:
            change = "Push on the tool itself, beyond the sensor. If you did, correct wrench.topic."
            return Finding("wrench", f"no push {words} was measured and then released", change)
        readings.append(reading)
    return _compare(setup, probe.home, np.array(list(pushes.values())), np.array(readings))


def _one_push(probe: Probe, assistant: Assistant, words: str, direction: Array) -> Array | None:
    """(3,) the unit direction of the measured force, in what the settings take for the tool
    frame; or None on timeout. `direction` (3,) is the unit push that is asked for, in the base
    frame."""
    zero = np.array([each.wrench for each in probe.listen(0.3)]).mean(axis=0)[:3]
    acting = assistant.push(f"Push the tool {words}, gently, for a second. Then let go.", direction)
    forces: list[Array] = []
    for _ in range(round(TIMEOUT_S / probe.robot.period_s)):
        next(acting, None)
        force = np.array(probe.read().wrench)[:3] - zero
        if np.linalg.norm(force) > MIN_PUSH_N:
            forces.append(force)
        elif np.linalg.norm(force) < MIN_PUSH_N / 2:
            if len(forces) * probe.robot.period_s > MIN_PUSH_S:
                probe.listen(0.5)
                return np.asarray(np.sum(forces, axis=0) / np.linalg.norm(np.sum(forces, axis=0)))
            forces = []
    return None


def _compare(setup: Setup, tool: Pose, pushes: Array, readings: Array) -> Finding:
    """Finds the sign, axes or rotation of the sensor that makes the readings match the pushes.

    Args:
        pushes: (3, 3) a unit vector for each push, in the base frame.
        readings: (3, 3) the unit force measured for each, in the supposed tool frame.
    """
    in_base = np.array([tool.rotated(each) for each in readings])
    own = setup.settings.get("wrench.axes", "own") == "own"
    other_axes = readings if own else np.array([tool.rotated(each) for each in in_base])
    opposite_sign = "on_tool" if setup.settings.get("wrench.sign") == "by_tool" else "by_tool"
    sign, axes = f"wrench.sign: {opposite_sign}", f"wrench.axes: {'base' if own else 'own'}"
    for found, change, read in (
        ("its sign and axes are right", "", in_base),
        ("it points against each push", f"Set {sign}.", -in_base),
        ("it is along other axes", f"Set {axes}.", other_axes),
        ("it has the other sign, along other axes", f"Set {sign} and {axes}.", -other_axes),
    ):
        if (read * pushes).sum(axis=1).min() > MIN_COSINE:
            return Finding("wrench", found, change)
    from scipy.spatial.transform import Rotation

    sense = np.sign(np.linalg.det(in_base) * np.linalg.det(pushes))
    wanted = np.array([tool.inverse().rotated(each) for each in pushes])
    turn = Rotation.align_vectors(wanted, sense * readings)[0]
    x, y, z, w = np.round(turn.as_quat(), 2).tolist()
    change = f"Turn wrench.offset by about the quaternion {w}, {x}, {y}, {z}"
    return Finding(
        "wrench",
        f"the sensor seems turned by {np.degrees(turn.magnitude()):.0f}° against the tool",
        f"{change}{f', and set {sign}' * bool(sense < 0)}. Then run this again.",
    )
