"""Keeping DDS on this machine, for tests and benchmarks. By default, discovery multicasts."""

import os
from pathlib import Path

PROFILE = str(Path(__file__).parents[1] / "examples" / "loopback.xml")


def confine() -> None:
    """Call it before rclpy starts. Child processes inherit it."""
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    os.environ.update(
        RMW_IMPLEMENTATION="rmw_fastrtps_cpp",
        ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT",
        FASTDDS_DEFAULT_PROFILES_FILE=PROFILE,
        FASTRTPS_DEFAULT_PROFILES_FILE=PROFILE,
        ROS_DOMAIN_ID=str(20 + os.getpid() % 70),
    )
