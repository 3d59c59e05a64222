"""Reading made-up recordings of one and of ten minutes, at 1 kHz."""

import struct
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from scipy.io import savemat

from kinetree.model.channels import POSE, WRENCH
from kinetree.recordings import read_recording, read_recordings

from .figures import Figure, in_turns, median_and_worst

SHORT_S, LONG_S = 60, 600


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        tables, bags = [], []
        for seconds in (SHORT_S, LONG_S):
            tables.append(Path(scratch, f"{seconds}.csv"))
            _samples(seconds).to_csv(tables[-1], index=False, float_format="%.7g")
            bags.append(_bag(Path(scratch, f"{seconds}"), seconds))
        for kind, files, rounds in (("CSV", tables, 3), ("MCAP bag", bags, 1)):
            reads = [partial(read_recording, file) for file in files]
            (short_s, long_s) = [_seconds(r, rounds) for r in reads]
            (short_mb, long_mb) = map(_peak_mb, reads)
            yield Figure(f"{kind}, ten minutes", f"{long_s:.2f} s, {long_mb:.0f} MB")
            growth = f"{long_s / short_s:.1f} and {long_mb / short_mb:.1f} times"
            yield Figure(f"{kind}: time and memory against one minute", growth, "about 10")
        for what, file, peer, rounds, target in (
            ("CSV of ten minutes: time against pandas", tables[1], pd.read_csv, 5, "1.2"),
            ("MCAP bag of a minute: against walking it undecoded", bags[0], _walk, 9, "1.3"),
        ):
            ours, theirs = in_turns(
                partial(read_recording, file), partial(peer, file), rounds=rounds
            )
            yield Figure(what, median_and_worst(ours / theirs), target)
        yield from _growth_of_arrays(Path(scratch))
        filmed = _bag(Path(scratch, "filmed"), SHORT_S, camera=True)
        with_camera, without = (
            _seconds(partial(read_recording, bag), 3) for bag in (filmed, bags[0])
        )
        size_gb = sum(file.stat().st_size for file in filmed.iterdir()) / 1e9
        yield Figure(
            f"Bag with {size_gb:.1f} GB of pictures: time against without",
            f"{with_camera / without:.2f} times",
        )


def _growth_of_arrays(folder: Path) -> Iterator[Figure]:
    """In the length of one demonstration, and in the number of demonstrations in a file."""

    def hdf5(file: Path, arrays: dict[str, np.ndarray]) -> None:
        with h5py.File(file, "w") as saved:
            saved.update(arrays)

    savers: dict[str, Callable[[Path, dict[str, np.ndarray]], object]] = {
        "HDF5": hdf5,
        "MATLAB": lambda file, arrays: savemat(file, arrays, oned_as="column"),
        "npz": lambda file, arrays: np.savez(file, **arrays),
        "Parquet": lambda file, arrays: pd.DataFrame(arrays).to_parquet(file),
    }
    for kind, save in savers.items():
        seconds = []
        for duration_s, count in ((SHORT_S, 1), (LONG_S, 1), (1, SHORT_S), (1, LONG_S)):
            frames = [_samples(duration_s).assign(episode=number) for number in range(count)]
            save(
                file := folder / f"{kind}.npz",
                {k: v.to_numpy() for k, v in pd.concat(frames).items()},
            )
            seconds.append(_seconds(partial(read_recordings, file), 3))
        yield Figure(
            f"{kind}, ten minutes; against one minute; 600 episodes against 60",
            f"{seconds[1]:.2f} s; {seconds[1] / seconds[0]:.1f}; {seconds[3] / seconds[2]:.1f}",
            "about 10",
        )


def _samples(seconds: int) -> pd.DataFrame:
    t = np.arange(1000 * seconds) / 1000
    half_turn = 0.3 * np.sin(t / 3)
    axis = np.outer(np.sin(half_turn), [0.6, 0.48, 0.64])
    pose = np.column_stack(
        [0.4 + 0.1 * np.sin(np.outer(t, [0.5, 0.7, 0.9])), np.cos(half_turn), axis]
    )
    wrench = np.random.default_rng(0).normal(0, 2, (len(t), 6))
    return pd.DataFrame(np.column_stack([t, pose, wrench]), columns=["t", *POSE, *WRENCH])


def _bag(folder: Path, seconds: int, camera: bool = False) -> Path:
    """The messages are packed by hand, which is many times faster than building objects."""
    store, picture = get_typestore(Stores.ROS2_HUMBLE), bytes(640 * 480 * 3)
    topics = {
        "/pose": "geometry_msgs/msg/PoseStamped",
        "/wrench": "geometry_msgs/msg/WrenchStamped",
    }
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        pose, wrench = (writer.add_connection(*each, typestore=store) for each in topics.items())
        image = writer.add_connection("/image", "sensor_msgs/msg/Image", typestore=store)
        for ms, (_, x, y, z, qw, qx, qy, qz, *load) in enumerate(_samples(seconds).to_numpy()):
            ns = 1_700_000_000 * 10**9 + ms * 10**6
            header = b"\0\1\0\0" + struct.pack("<iII4s", *divmod(ns, 10**9), 1, b"")
            writer.write(pose, ns, header + struct.pack("<7d", x, y, z, qx, qy, qz, qw))
            writer.write(wrench, ns + 1000, header + struct.pack("<6d", *load))
            if camera and ms % 33 == 0:
                writer.write(image, ns + 2000, picture)
    return folder


def _walk(bag: Path) -> None:
    with Reader(bag) as reader:
        for _ in reader.messages():
            pass


def _seconds(call: Callable[[], object], rounds: int) -> float:
    return float(np.median(in_turns(call, rounds=rounds)))


def _peak_mb(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
