"""Clamp a box in a passive gripper, after Willibald and Lee §7.3."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ..model import Command, Pose
from ..model.frozen import Array
from .cell import Cell, Fault, Remedy
from .strokes import DOWN, Stroke, turned

TILT_RAD = math.radians(12)
TOUCH_M, TRIP_M, LATCH_M = 0.006, 0.013, 0.017
"""How far the pin is pushed in: on touching, where it trips the latch, and as a person latches."""
PRESS_M, LOCK_M = 0.05, 0.066
"""The tool's depth below the rim when pressing and when locking. The hook clears the box from 6
cm."""
MIN_CARRIAGE_M = 0.03
"""The least travel at which the latched carriage counts as tensioned."""
BOX_HEIGHT_M = 0.15
CLEAR_VIEW_M = 0.08
"""The camera sees the rim when the tool is this far above it."""


class BoxLock(Cell):
    """The box-lock scene: approach, touch the wall, press down, trip the latch, swing the hook
    under.

    The springs push back with up to 40 N, which deflects the arm by four times the hook's
    clearance, so pose and force must both be right. The box stands anywhere in a 16 cm square,
    turned by up to 20°.
    """

    scene = "box-lock"
    objects = ("box",)
    faults: ClassVar[dict[str, Remedy]] = dict.fromkeys(
        ("push", "slide-locked", "pull", "box-missed"), "show"
    )

    def arrange(self, random: Generator) -> Pose:
        dx, dy = random.uniform(-0.08, 0.08, 2)
        self._yaw = math.radians(random.uniform(-20, 20))
        self.place("box", turned(0.55 + dx, dy, 0.25, self._yaw))
        self._carriage, self._pin = self.data.joint("carriage").qpos, self.data.joint("pin").qpos
        self._jammed = False
        return Pose(*np.add((0.3, 0.0, 0.42), random.uniform(-0.03, 0.03, 3))) @ DOWN

    def apply(self, command: Command) -> None:
        """Engages the latch when the pin trips it or the carriage jams, and frees it once
        unloaded."""
        super().apply(command)
        if not self.latched and (self._jammed or self._pin[0] > TRIP_M):
            self.model.eq_data[0, 0], self.data.eq_active[0] = self._carriage[0], True
        elif self.latched and self._pin[0] < 0.001 and self.data.joint("cushion").qpos[0] < 0.001:
            self._jammed, self.data.eq_active[0] = False, False

    @property
    def latched(self) -> bool:
        return bool(self.data.eq_active[0])

    @property
    def depth_m(self) -> float:
        """How far the tool is below the box's rim."""
        return -self._upright_in_box().z

    def at_rim(self, inward_m: float, down_m: float, tilt_rad: float = TILT_RAD) -> Pose:
        """A tool pose in the base frame, offset from the box's near rim along the tilted axes."""
        return (
            self.pose_of("box")
            @ turned(0, 0, 0, pitch=tilt_rad)
            @ Pose(inward_m, 0, -down_m)
            @ DOWN
        )

    def strokes(self) -> Iterator[Stroke]:
        yield Stroke("approach", self.at_rim(-0.05, -0.008), 2.2, precision_m=0.003)
        yield Stroke("touch", self.at_rim(TOUCH_M, -0.006), 1.8, precision_m=0.001)
        yield Stroke("press", self.at_rim(TOUCH_M, PRESS_M), 3.0, precision_m=0.001)
        yield Stroke("latch", self.at_rim(LATCH_M, PRESS_M), 1.4, precision_m=0.001)
        yield Stroke("lock", self.at_rim(LATCH_M, LOCK_M), 1.2, precision_m=0.001)
        yield Stroke("lock", self.at_rim(LATCH_M, LOCK_M, 0.0), 1.8, precision_m=0.001)

    def recovery(self) -> Iterator[Stroke]:
        if self.fault == "box-missed":
            yield Stroke("back off", self.tool @ Pose(x=-0.04), 1.0, precision_m=0.003)
            yield Stroke("look", self.at_rim(-0.15, -0.12), 2.0)
            return
        if self.fault == "slide-locked":
            yield Stroke("unload", self.at_rim(0.0, -0.02), 1.8, precision_m=0.002)
        else:
            yield Stroke(
                "back off", self.at_rim(-0.04, self.depth_m - 0.01), 1.4, precision_m=0.003
            )
        yield Stroke("return", self.at_rim(-0.05, -0.008), 1.5, precision_m=0.003)

    def assistance(self) -> Array:
        """(6,) the supervisor's wrench in N and Nm, in the base frame. Once the latch has
        tripped, it presses down to make up for any missing depth."""
        pressing = self.latched and self.depth_m > PRESS_M + 0.002
        wanted_n = min(6000 * (LOCK_M - self.depth_m), 30.0) if pressing else 0.0
        force_z = self.pull[2] + (-max(wanted_n, 0.0) - self.pull[2]) * self.period_s / 0.3
        return np.array([0, 0, force_z, 0, 0, 0])

    @property
    def goal_met(self) -> bool:
        """The latch holds the tensioned carriage, and the hook is under the box."""
        tip = self._upright_in_box() @ Pose(-0.006, 0, -0.09)
        hooked = tip.x > 0.005 and tip.z < -BOX_HEIGHT_M + 0.001
        return bool(self.latched and self._carriage[0] > MIN_CARRIAGE_M and hooked)

    def fault_push(self, random: Generator) -> Fault:
        """Someone pushes the gripper sideways and towards the box while it presses."""
        yield from self._pressed_to(random.uniform(0.004, 0.035))
        azimuth, elevation = self._yaw + random.uniform(-1.0, 1.0), random.uniform(-0.3, 0.3)
        yield from self.shove(random.uniform(10, 20), azimuth, elevation, random.uniform(2, 3))

    def fault_pull(self, random: Generator) -> Fault:
        """Someone pulls the gripper away from the box while it presses."""
        yield from self._pressed_to(random.uniform(0.004, 0.035))
        azimuth = self._yaw + math.pi + random.uniform(-0.5, 0.5)
        elevation = random.uniform(-0.3, 0.3)
        yield from self.shove(random.uniform(25, 40), azimuth, elevation, random.uniform(2, 3))

    def fault_slide_locked(self, random: Generator) -> Fault:
        """The carriage jams partway up, and stays jammed until the shoe is unloaded."""
        yield from self._pressed_to(random.uniform(0.002, 0.028))
        self._jammed = True
        while self._jammed:
            yield True

    def fault_box_missed(self, random: Generator) -> Fault:
        """The box is moved back, unseen by the camera, so that the shoe comes down beside it."""
        believed = self.pose_of("box")
        height_m = random.uniform(0.03, CLEAR_VIEW_M - 0.01)
        while self.depth_m < -height_m:
            yield False
        self.stale_poses["box"] = believed
        self.place("box", believed @ Pose(random.uniform(0.035, 0.06), random.uniform(-0.03, 0.03)))
        while (believed.inverse() @ self.tool).x < 0:
            yield False
        while self.depth_m > -CLEAR_VIEW_M:
            yield True
        self.stale_poses.clear()

    def _pressed_to(self, carriage_m: float) -> Fault:
        """Waits until the carriage has travelled `carriage_m`."""
        while self._carriage[0] < carriage_m:
            yield False

    def _upright_in_box(self) -> Pose:
        """The tool's pose in the box's frame, flipped so that its z axis points up."""
        return self.pose_of("box").inverse() @ self.tool @ DOWN
