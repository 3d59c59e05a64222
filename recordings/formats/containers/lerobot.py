"""LeRobot data sets, v2 and v3: a folder with `meta/info.json`, and Parquet files under `data`."""

import json
import os
import re
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ....model import RecordingError
from ....model.limits import MOST_ARRAYS
from ...tables.mapping import Mapping
from ...tables.table import Table
from .contents import Contents, flattened, refusing_damage
from .labelling import with_names
from .parquet import load_parquet
from .tabulating import tabulated

EPISODE = "episode_index"
MOST_INFO_BYTES = 2**20
ENCODER_STEP_DEG = 360 / 4096
"""The resolution of the Feetech and Dynamixel servos in LeRobot's own arms."""
_BOOKKEEPING = re.compile(r"(frame_|episode_|task_)?index|next\..*|is_(first|last|terminal)")


def read_lerobot(folder: Path, mapping: Mapping) -> dict[str, Callable[[], Table]]:
    """A function that loads each episode's table, by the episode's index.

    A data file is loaded in full only when one of its episodes is read, except for the first, which
    gives the joints' unit.
    """
    names, fps = _read_info(_inside(folder, folder / "meta" / "info.json"))
    files = _data_files(folder)
    load = lru_cache(maxsize=1)(load_parquet)
    unit = _joint_unit(_named(load(files[0]), names))

    def table(file: Path, index: int) -> Table:
        rows = np.flatnonzero((whole := load(file))[EPISODE].ravel() == index)
        own = {name: each[rows] for name, each in whole.items() if not _BOOKKEEPING.fullmatch(name)}
        found = tabulated(
            {**_named(own, names), "fps": np.array(fps)}, f"{folder}#{index}", mapping
        )
        found.hints |= {"joint_unit": unit} if unit else {}
        return found

    found: dict[int, Callable[[], Table]] = {}
    for file in files:
        indices = load_parquet(file, [EPISODE]).get(EPISODE, np.zeros(0))
        if indices.dtype.kind not in "iu" or indices.size != len(indices):
            raise RecordingError(f"{file} has no column {EPISODE}. Give it by itself.")
        found |= {index: partial(table, file, index) for index in np.unique(indices).tolist()}
    return {str(index): found[index] for index in sorted(found)}


def _read_info(file: Path) -> tuple[dict[str, list[str]], float]:
    """The names of each feature's values, and the rate in Hz."""
    with refusing_damage(file, "LeRobot's description of a data set"):
        if file.stat().st_size > MOST_INFO_BYTES:
            raise ValueError("it is larger than 1 MiB")
        info = json.loads(file.read_bytes())
        if not re.match(r"v[23]\.", version := str(info.get("codebase_version"))):
            raise RecordingError(
                f"{file.parents[1]} is a LeRobot data set of version {version[:20]}, and v2 and v3 "
                "are read. Convert it with LeRobot, or give its Parquet files."
            )
        names = {key: _meant(_leaves(each.get("names"))) for key, each in info["features"].items()}
        return names, float(info.get("fps", 0))


def _leaves(names: Any) -> list[str]:
    """A feature's names as a flat list.

    They come as a list, as a list under a heading such as `motors`, or as a dict of their indices.
    """
    if isinstance(names, dict) and all(isinstance(place, int) for place in names.values()):
        return sorted(names, key=names.__getitem__)
    if isinstance(names, dict | list):
        children = names.values() if isinstance(names, dict) else names
        return [name for child in children for name in _leaves(child)]
    return [names] if isinstance(names, str) else []


def _meant(names: list[str]) -> list[str]:
    """Drops names like `motor_0`, which stand for any value, even of a pose, and renames `ee.wx` as
    part of a rotation vector."""
    if all(re.fullmatch(r"motor_\d+", name) for name in names):
        return []
    return [re.sub(r"\bee\.w([xyz])$", r"ee.rotvec_\1", name) for name in names]


def _named(contents: Contents, names: dict[str, list[str]]) -> Contents:
    return flattened({key: with_names(each, names.get(key, [])) for key, each in contents.items()})


def _data_files(folder: Path) -> list[Path]:
    """The Parquet files under `data`. Paths in `info.json` are ignored: they may lead anywhere."""
    files: list[Path] = []
    for root, folders, names in os.walk(_inside(folder, folder / "data")):
        for name in (*folders, *names):
            path = _inside(folder, Path(root, name))
            files += [path] if name.endswith(".parquet") and path.is_file() else []
        if len(files) > MOST_ARRAYS:
            raise RecordingError(
                f"{folder} has more than {MOST_ARRAYS:,} files. Give a part of it."
            )
    if not files:
        raise RecordingError(f"{folder} has no Parquet files under data. Download those too.")
    return sorted(files)


def _inside(folder: Path, path: Path) -> Path:
    """Returns `path`, after checking that no link leads it out of `folder`."""
    if not path.resolve().is_relative_to(folder.resolve()):
        raise RecordingError(
            f"{path} is a link out of its data set, and no link is followed. Copy the data set "
            "with `cp -rL`, or download it with --local-dir."
        )
    return path


def _joint_unit(contents: Contents) -> str | None:
    """Whether the joints are in `deg` or in `percent` of their range, as LeRobot's own arms report.

    In degrees the smallest step is that of the encoder, and in percent it differs between joints.
    Returns None if no joint moves, or if the values could be radians.
    """
    joints = [
        np.unique(array[np.abs(array) < 1e6])
        for name, array in contents.items()
        if re.fullmatch(r"observation\.state/.*\.pos", name) and "gripper" not in name
        if array.dtype.kind == "f"
    ]
    moving = [values for values in joints if len(values) > 10]
    if not moving or (largest := max(np.abs(values).max() for values in moving)) < 2 * np.pi:
        return None
    steps = np.array([np.diff(values).min() for values in moving])
    in_degrees = largest > 100.5 or np.allclose(steps, ENCODER_STEP_DEG, rtol=0.003)
    return "deg" if in_degrees else "percent"
