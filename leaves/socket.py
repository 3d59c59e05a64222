"""A small contact model, to test an insertion without a physics engine."""

import math

import numpy as np

from ..model import Command, Observation, Pose
from ..model.frozen import Array


class Socket:
    """A point on a spring, over a flat rim with one chamfered hole. It has no mass and no noise.

    Args:
        seat: The tool's true pose once the part is home.
        axis: (3,) the unit vector of the way in, in the base frame.
        depth_m: From the rim to the seat.
        opening_m: How far off centre the part still finds the hole. With 0 there is none.
        blocked_m: How far short of the seat something stops the part.
        stiffness_n_m: That of the arm's spring.
    """

    FRICTION, LAG_S = 0.3, 0.06

    def __init__(
        self,
        seat: Pose,
        axis: tuple[float, float, float] = (0.0, 0.0, -1.0),
        *,
        depth_m: float = 0.02,
        opening_m: float = 0.001,
        blocked_m: float = 0.0,
        stiffness_n_m: float = 1500.0,
    ) -> None:
        self.seat, self._axis, self._stiffness_n_m = seat, np.array(axis), stiffness_n_m
        self._depth_m, self._opening_m, self._blocked_m = depth_m, opening_m, blocked_m
        self.hardest_n = 0.0
        """The largest force so far."""

    def respond(self, seen: Observation, command: Command, dt_s: float) -> Observation:
        """The observation that follows `seen`, once the command has acted for `dt_s`."""
        short_m, aside = self._split(seen.pose)
        wanted_m, wanted = self._split(command.pose)
        share = dt_s / (self.LAG_S + dt_s)
        inside = short_m < self._depth_m - 1e-9 or math.hypot(*aside) < self._opening_m
        floor_m = self._blocked_m if inside else self._depth_m
        short_m = max(short_m + share * (wanted_m - short_m), floor_m)
        pressed_m, pull = (floor_m - wanted_m) * (short_m == floor_m), wanted - aside
        if short_m < self._depth_m - 1e-9:
            aside, held = aside * (1 - share), -pull
        else:
            held = -pull * min(self.FRICTION * pressed_m / (math.hypot(*pull) + 1e-12), 1.0)
            aside = aside + share * (pull + held)
        force = self._stiffness_n_m * (held - pressed_m * self._axis)
        self.hardest_n = max(self.hardest_n, math.hypot(*force))
        turned = seen.pose.moved([share * part for part in seen.pose.step_to(command.pose)])
        x, y, z = (self.seat.position + aside - short_m * self._axis).tolist()
        pose = turned._replace(x=x, y=y, z=z)
        twist = tuple(part / dt_s for part in seen.pose.step_to(pose))
        wrench = (*pose.inverse().rotated(force.tolist()), 0.0, 0.0, 0.0)
        return Observation(
            seen.t + dt_s, pose, twist, wrench, seen.gripper, seen.grasp, seen.objects
        )

    def _split(self, pose: Pose) -> tuple[float, Array]:
        """How far a pose is short of the seat, and (3,) its offset across the axis, in m."""
        offset = np.subtract(pose.position, self.seat.position)
        return float(-offset @ self._axis), offset - (offset @ self._axis) * self._axis
