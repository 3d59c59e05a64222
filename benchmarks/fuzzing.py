"""damaged files of each format, seeded: each must be read, or refused with a kinetree error

A file that does neither is kept in build/fuzzing. FUZZ_S sets the processor time for each format.
"""

import faulthandler
import json
import os
import re
import shutil
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat

from kinetree.model import KinetreeError
from kinetree.model.channels import POSE
from kinetree.recordings import from_arrays, read_recordings
from kinetree.recordings.tables.mapping import parse
from kinetree.ros.config import PRESETS, configured, read_parameters

from .figures import Figure, on_all_cores

SECONDS, SLOW_S = float(os.environ.get("FUZZ_S", 600)), 5.0
KEPT = Path("build/fuzzing")
T = np.arange(24) / 20
POSES = np.column_stack([0.4 + T / 9, T**2 / 7, 0.3 + 0 * T, np.cos(T), np.sin(T), 0 * T, 0 * T])
ARRAYS = {"time": T, "ee_pos": POSES[:, :3], "ee_quat": POSES[:, 3:], "wrench": 9 * POSES[:, :6]}
_NUMBERS = b"nan inf -1 0 1e308 1e-320 999999999999 1.200 1,5"
_SIGNS = b"[ ] { } : - , ; \" ' # & * ! < > / .. ~ *a &a <<: !!float _0 _00 [6] [mm]"
_WORDS = b"null true open t x qw action gripper episode"
TOKENS = [
    *b" ".join([_NUMBERS, _SIGNS, _WORDS]).split(),
    *(b" ", b"\t", b"\n", b"\r", b"\0", b"\xff\xfe", b"\xff\xff\xff\x7f", "²٣µ".encode()),
]
NAMES = (
    "t time stamp secs nsecs dt fps x y z pos quat pose q joints joint_1 action gripper wrench "
    "force label episode episode_ends demo_0 demo_1 arr_0 0 1 data obs robot0_eef_pos env_args a=b "
    "observations qpos cup.x T_00 O_T_EE tcp_offset actual_TCP_force header"
)


def urdf_text() -> str:
    joints = "".join(
        f'<joint name="j{i}" type="{kind}"><parent link="l{i}"/><child link="l{i + 1}"/>'
        f'<origin xyz="0 0.1 0.1" rpy="1 0 0"/><axis xyz="0 0 1"/><limit lower="-2" upper="2"/>'
        + '<mimic joint="j0" multiplier="2"/>' * (i == 3)
        + "</joint>\n"
        for i, kind in enumerate(["revolute", "prismatic", "continuous", "revolute", "fixed"])
    )
    return f'<?xml version="1.0" encoding="utf-8"?>\n<robot name="r">\n{joints}</robot>'


def mutated(content: bytes, random: Random) -> bytes:
    parts = re.split(rb"([^\w.]+)", content)
    for _ in range(random.choice((0, 1, 1, 2, 5))):
        at = random.randrange(len(parts) if random.random() < 0.5 else min(len(parts), 60))
        parts[at] = random.choice([b"", parts[at] * 2, random.choice(parts), random.choice(TOKENS)])
    changed = bytearray(b"".join(parts) if random.random() < 0.6 else content)
    for _ in range(random.choice((0, 1, 1, 3)) if changed else 0):
        changed[random.randrange(len(changed))] = random.choice(
            (0, 1, 14, 255, random.randrange(256))
        )
    return bytes(
        changed[: random.randrange(len(changed) + 1)] if random.random() < 0.05 else changed
    )


def odd_arrays(random: Random) -> dict[str, np.ndarray]:
    """A sound file whose arrays have any names, shapes, types and values."""
    arrays = {name: each for name, each in ARRAYS.items() if random.random() < 0.6}
    for _ in range(random.randrange(6)):
        shape = [
            random.choice((24, 24, 24, 1, 2, 3, 4, 6, 7, 14, 16))
            for _ in range(random.randrange(4))
        ]
        filling = random.choice(
            [T, POSES, np.eye(4), np.arange(24) // 12, 0, -1, np.nan, np.inf, 1e300]
        )
        kind = random.choice([float] * 5 + [np.float32, int, np.uint8, bool, "U3", "M8[s]"])
        with np.errstate(all="ignore"):
            array = np.resize(filling, shape).astype(int if kind == "M8[s]" else float).astype(kind)
        arrays["/".join(random.choices(NAMES.split(), k=random.randint(1, 3)))] = array
    return arrays


def samples(kind: str, folder: Path) -> list[bytes]:
    file, bare = folder / "sample", np.column_stack([T, POSES])
    frame = pd.DataFrame({name: each.tolist() for name, each in ARRAYS.items()})
    table = pd.DataFrame(bare, columns=["t", *POSE]).assign(gripper="open").round(4)
    if kind == "tables":
        groups = "".join(f"{r[0]}\t{r[1]} {r[2]} {r[3]}\t{r[4]}\t{r[5]}\n" for r in bare.round(3))
        texts = [
            table.to_csv(),
            table.to_csv(sep=";", decimal=",", index_label=False),
            frame.to_csv(),
        ]
        texts += [table.to_csv(sep=" ", header=False), f"Log\ntime\tpos\tgripper[2]\n{groups}"]
        return [text.encode() for text in texts]
    if kind == "JSON":
        lines = frame.to_json(orient="records", lines=True)
        return [lines.encode(), json.dumps({"demos": [frame.to_dict("list")] * 2}).encode()]
    if kind == "YAML":
        return [PRESETS["sim"].read_bytes(), b"a: &a {pose: [x, y]}\nb: {<<: *a}\nrate: 010\n"]
    if kind == "URDF":
        return [urdf_text().encode()]
    with file.open("wb+") as opened:
        if kind == "MATLAB":
            savemat(opened, {"demos": np.array([ARRAYS, {"a": bare, "b": "text"}], dtype=object)})
        elif kind == "NumPy":
            np.savez(opened, **ARRAYS)
        elif kind == "HDF5":
            with h5py.File(opened, "w") as saved:
                saved.update({f"demo_{n}/{name}": ARRAYS[name] for name in ARRAYS for n in (0, 1)})
                saved.attrs["fps"] = 20
        else:
            frame.assign(episode_index=0).to_parquet(opened)
    if kind == "LeRobot":
        (folder / "data").mkdir(), (folder / "meta").mkdir()
        file.rename(folder / "data" / "file.parquet")
        features = {"ee_pos": {"names": {"axes": list("xyz")}}, "time": {"names": None}}
        return [json.dumps({"codebase_version": "v3.0", "fps": 20, "features": features}).encode()]
    np.save(folder / "bare.npy", bare)
    return [file.read_bytes(), *[(folder / "bare.npy").read_bytes()] * (kind == "NumPy")]


def read_any(file: Path) -> object:
    return read_recordings(file, mapping={"rotation": "wxyz"})


def read_yaml(file: Path) -> object:
    is_robot = b"ros__" in file.read_bytes()
    return configured(read_parameters(file), "robot") if is_robot else parse([str(file)])


READERS: dict[str, Callable[[Path], object]] = {
    **dict.fromkeys(("tables", "arrays", "MATLAB", "NumPy", "HDF5", "Parquet", "JSON"), read_any),
    "LeRobot": lambda file: read_any(file.parents[1]),
    "URDF": lambda file: from_arrays({"t": T, "q": POSES[:, :3]}, urdf=file),
    "YAML": read_yaml,
}


def fuzz(kind: str, seconds: float = SECONDS, most: int = 10**9) -> Counter[str]:
    """How often each outcome came: read, refused, or the place of an exception."""
    faulthandler.enable()
    random, outcomes, ends_s = Random(0), Counter[str](), time.process_time() + seconds
    with tempfile.TemporaryDirectory(prefix=f"fuzz-{kind}-") as scratch, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        sound = [] if kind == "arrays" else samples(kind, Path(scratch))
        file = Path(scratch, "meta/info.json" if kind == "LeRobot" else "file")
        while (began_s := time.process_time()) < ends_s and outcomes.total() < most:
            with file.open("wb") as opened:
                if sound:
                    opened.write(mutated(random.choice(sound), random))
                else:
                    np.savez(opened, **odd_arrays(random))
            outcome = _outcome(READERS[kind], file)
            outcome = "slow" if time.process_time() - began_s > SLOW_S else outcome
            if outcome not in ("read", "refused", *outcomes):
                KEPT.mkdir(parents=True, exist_ok=True)
                shutil.copy(file, KEPT / f"{kind}-{outcome}")
            outcomes[outcome] += 1
    return outcomes


def _outcome(read: Callable[[Path], object], file: Path) -> str:
    try:
        read(file)
    except KinetreeError:
        return "refused"
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [each for each in frames if "-packages" not in each.filename][-1]
        return f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
    return "read"


def figures() -> Iterator[Figure]:
    for kind, outcomes in zip(READERS, on_all_cores(fuzz, [(k,) for k in READERS]), strict=True):
        yield Figure(kind, ", ".join(f"{n} {what}" for what, n in outcomes.items()), "no others")
