"""A Franka through Franka's own library, without ROS. pylibfranka is first needed in `connect`."""

from .robot import FrankaRobot, connect

__all__ = ["FrankaRobot", "connect"]
