"""Checks that the arm moves freely when it is guided, and that its gripper closes and opens."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ..engine import record
from ..model import Command, RobotError
from ..model.channels import FORCE, POSITION
from ..recordings.sampling.signals import RATE_HZ, resample, smooth, twists
from .findings import Assistant, Finding, Setup
from .probe import Probe

UNTOUCHED_S, GUIDED_S, GRIPPING_S = 1.5, 6.0, 3.0
DRIFT_M, USUAL_M_S, MAX_DRAG_N = 0.01, 0.1, 15.0


def guiding(setup: Setup, assistant: Assistant) -> Finding:
    """Frees the arm, and measures its drift when untouched and its drag when moved by hand."""
    robot, period_s = setup.robot, setup.robot.period_s

    def untouched() -> Iterator[None]:
        yield from repeat(None, round(UNTOUCHED_S / period_s))

    def guided() -> Iterator[None]:
        acting = assistant.guide(
            "Move the tool to and fro by hand, at an easy pace, until it stiffens."
        )
        for _ in range(round(GUIDED_S / period_s)):
            yield next(acting, None)

    positions = record(robot, untouched(), limits=setup.limits).columns(POSITION)
    if (drift_m := float(np.linalg.norm(positions[-1] - positions[0]))) > DRIFT_M:
        return Finding(
            "hand-guiding",
            f"once freed, the tool drifts by {100 * drift_m:.0f} cm by itself",
            "Zero the sensor and give the tool's weight. For FZI's controller, also set "
            "target.yields_to_sensor.",
        )
    resampled = resample(record(robot, guided(), limits=setup.limits))
    speeds = np.linalg.norm(twists(resampled)[:, :3], axis=1)
    change = (
        "A target that follows the tool does not free this controller. Set guiding_service, or "
        "have its stiffness set to zero by the section `controller`."
    )
    if (moving := speeds > USUAL_M_S / 5).sum() < RATE_HZ / 2:
        return Finding(
            "hand-guiding", "the tool was hardly moved", f"If it would not move: {change}"
        )
    forces = smooth(resampled.columns(FORCE), 0.1 * RATE_HZ)
    sizes_n = np.linalg.norm(forces - forces[0], axis=1)
    drag_n = float(np.median(sizes_n[moving]) * max(USUAL_M_S / np.median(speeds[moving]), 1.0))
    found = f"the sensor measures about {drag_n:.0f} N at {USUAL_M_S:g} m/s"
    return Finding("hand-guiding", found, change * (drag_n > MAX_DRAG_N))


def gripping(probe: Probe) -> Finding:
    """Grasps, reopens to the earlier width, and checks that the measured opening followed."""
    before = probe.read().gripper
    assert before is not None
    try:
        held = list(
            probe.drive(GRIPPING_S, lambda _: Command(probe.home, gripper=0.0, grasp=True))
        )[-1]
    except RobotError as error:
        return Finding("gripper", "its grasp failed", str(error))
    opened = list(probe.drive(GRIPPING_S, lambda _: Command(probe.home, gripper=before)))[-1]
    assert held.gripper is not None and opened.gripper is not None
    found = f"it closed from {before:.3g} to {held.gripper:.3g}, and opened to {opened.gripper:.3g}"
    works = held.gripper < 0.95 * before and abs(opened.gripper - before) < 0.1 * before
    change = "Check gripper.scale, gripper.opening_at_zero and where its commands go."
    return Finding("gripper", found, change * (not works))
