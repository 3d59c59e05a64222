"""Made-up recordings, and access to the real ones."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinetree.engine import Executor, FreeRobot
from kinetree.model import Recording
from kinetree.recordings import from_observations, read_recording

DATA = Path(os.environ.get("KINETREE_DATA", Path(__file__).parents[2] / "shared" / "data"))


def real_file(name):
    if not (DATA / name).exists():
        pytest.skip(f"{DATA / name} is missing; set KINETREE_DATA to the recordings' folder")
    return DATA / name


def real(name):
    return read_recording(real_file(f"{name}.csv"), rate_hz=100)


def sketch(*keyframes, seconds=1.5, rate_hz=100, seed=0, noise=1e-4, name="sketch"):
    """Eases through keyframes, each a dict of the channels that change. `yaw` is a turn about z."""
    frames = [{"x": 0.0, "y": 0.0, "z": 0.0} | {key: 0.0 for frame in keyframes for key in frame}]
    for keyframe in keyframes:
        frames.append(frames[-1] | keyframe)
    table = np.array([list(frame.values()) for frame in frames[1:]])
    t = np.arange(round((len(table) - 1) * seconds * rate_hz) + 1) / rate_hz
    leg = np.minimum((t / seconds).astype(int), len(table) - 2)
    phase = (t / seconds - leg)[:, None]
    values = table[leg] + (table[leg + 1] - table[leg]) * phase**2 * (3 - 2 * phase)
    values += np.random.default_rng(seed).normal(0, noise, values.shape)
    columns = dict(zip(frames[0], values.T, strict=True))
    if "yaw" in columns:
        quat_xyzw = Rotation.from_rotvec(np.outer(columns.pop("yaw"), [0, 0, 1])).as_quat(
            canonical=True
        )
        columns |= dict(zip(("qx", "qy", "qz", "qw"), quat_xyzw.T, strict=True))
    if "fz" in columns:
        columns = {name: np.zeros(len(t)) for name in ("fx", "fy", "tx", "ty", "tz")} | columns
    return Recording(name, t, tuple(columns), np.column_stack(list(columns.values())))


def corner(seed=0, **options):
    """Along x, then along y, then down."""
    return sketch({"z": 0.3}, {"x": 0.3}, {"y": 0.3}, {"z": 0.0}, seed=seed, **options)


def dry_run(task, start):
    """The result, what the robot did, and the commands."""
    seen, sent = [], []

    def note(executor):
        seen.append(executor.cycle.observation)
        sent.append(executor.cycle.sent)

    result = Executor(task, FreeRobot(start), listeners=[note]).run()
    return result, from_observations(seen, "run"), sent


def path_length(recording):
    return np.linalg.norm(np.diff(recording.poses()[:, :3], axis=0), axis=1).sum()


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}
