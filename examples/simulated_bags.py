"""Writes ROS 2 bags of the simulated cell, as a lab would record them: three demonstrations of
pick-place, and a fourth in which someone knocks into the hand."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from kinetree.model import Observation, Pose
from kinetree.recordings import to_observations
from kinetree.sim import demonstrate, open_cell

STORE = get_typestore(Stores.LATEST)
BEGAN_NS = 1_700_000_000 * 10**9


def message(kind: str, *fields: Any) -> Any:
    package, _, name = kind.rpartition("/")
    return STORE.types[f"{package or 'geometry'}_msgs/msg/{name}"](*fields)


def messages(seen: Observation, stamp_ns: int) -> Iterator[tuple[str, Any]]:
    stamp = STORE.types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
    base, tool = (message("std/Header", stamp, frame) for frame in ("base_link", "tool0"))

    def stamped(pose: Pose) -> Any:
        turn = message("Quaternion", pose.qx, pose.qy, pose.qz, pose.qw)
        return message("PoseStamped", base, message("Pose", message("Point", *pose.position), turn))

    yield "/arm/current_pose", stamped(seen.pose)
    for name, pose in seen.objects.items():
        yield f"/camera/{name}", stamped(pose)
    force, torque = (message("Vector3", *half) for half in np.reshape(seen.wrench, (2, 3)))
    yield "/arm/wrench", message("WrenchStamped", tool, message("Wrench", force, torque))
    yield "/gripper/width", message("std/Float64", seen.gripper)


def write_bag(path: Path, seed: int, fault: str | None = None) -> None:
    with Writer(path, version=9) as bag:
        topics = {}
        for seen in to_observations(demonstrate(open_cell("pick-place", seed, fault))):
            stamp_ns = BEGAN_NS + round(seen.t * 1e9)
            for topic, each in messages(seen, stamp_ns):
                if topic not in topics:
                    topics[topic] = bag.add_connection(topic, each.__msgtype__, typestore=STORE)
                bag.write(topics[topic], stamp_ns, STORE.serialize_cdr(each, each.__msgtype__))


folder = Path(sys.argv[1] if len(sys.argv) > 1 else "bags")
for seed in (1, 2, 3):
    write_bag(folder / f"demo{seed}", seed)
write_bag(folder / "knocked", 4, "bump")
