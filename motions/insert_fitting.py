"""Learns an insertion: its seat, its forces, and how far the seat may be from where it seems."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec.structs import replace

from ..fitting import Examples
from ..fitting.gripper import widest_opening
from ..fitting.insertions import (
    LEAD_IN_M,
    SHALLOWEST_M,
    Stroke,
    depth_of,
    guessed_depth_m,
    strokes_of,
)
from ..fitting.pieces import Piece
from ..fitting.thresholds import HEADROOM, PRIOR_RUNS
from ..model import Pose, RecordingError, Skill
from ..model.channels import GRASP, GRIPPER, HOLDING, LEVER_M, ORIENTATION
from ..model.frozen import Array
from ..model.objects.frame import Frame
from ..model.objects.handling import Vector
from ..model.skills.gripper import GripperAction
from ..model.skills.kinds import Motion
from ..model.skills.seat import Seat
from ..model.skills.skill import OWN_ROLES
from ..model.statistics.gaussians import mean_of
from .seating import THRESHOLDS, ahead_m, backed, backed_across, tilted, way_in
from .trajectory import skill_along

ACROSS_M, ALONG_M, TURN_RAD = 0.002, 0.0008, 0.025
"""The prior standard deviations of a seat's tracked pose: across its axis, along it, and about."""
SIGMAS, MOST_TURN_RAD = 3.5, 0.1
"""The search covers so many standard deviations. A turn that varies by more does not matter."""
UNFELT_N = 5.0, 25.0
"""The forces to feel and to push with, if a guiding hand hid them."""
SQUARE_RAD = 0.15
"""An axis this near to one of its frame's is that one, since things are built square."""


def learn_insertion(kind: Callable[..., Motion], examples: Examples) -> Skill:
    """The skill of an insertion. The robot's own runs only say where the seat really is."""
    pieces, frame = examples.shown, examples.frame
    if not (strokes := strokes_of(pieces)):
        raise RecordingError(
            f"{examples.name} does not end with a straight push of {1000 * SHALLOWEST_M:g} mm or "
            "more, so it is no insertion. Show it up to where the part is home."
        )
    track, first, _ = pieces[0]
    axes = [p.origin(frame).inverse().rotated(s.axis) for p, s in zip(pieces, strokes, strict=True)]
    axis, ends = _squared(np.mean(axes, axis=0)), [end_in(frame, each) for each in pieces]
    along_grip = sticks_out_m = grip_depth_m = None
    if len(grips := [*filter(None, map(_grip, pieces))]) == len(pieces):
        along_grip, ends = _tilted_alike(grips, ends, axis)
        out_m = [ahead_m(end, grip, axis.tolist()) for end, grip in zip(ends, grips, strict=True)]
        sticks_out_m = round(float(np.mean(out_m)), 6)
        ends = [
            backed(e, sticks_out_m - m, axis.tolist()) for e, m in zip(ends, out_m, strict=True)
        ]
        grip_depth_m = round(float(np.mean([grip.z for grip in grips])), 6)
        pairs = zip(ends, grips, strict=True)
        ends = [backed_across(e, grip_depth_m - g.z, axis.tolist()) for e, g in pairs]
    pose = Pose(*mean_of(np.array(ends)).tolist())
    across_m, along_m, turn_rad = _spreads(pose, ends, axis)
    feeling_n, entering_n, pushing_n = _forces_n(strokes, examples.scale.force)
    x, y, z = axis.tolist()
    seat = Seat(
        pose,
        (x, y, z),
        feeling_n,
        pushing_n,
        round(SIGMAS * max(across_m, ACROSS_M), 6),
        round(SIGMAS * along_m, 6),
        round(min(SIGMAS * turn_rad, MOST_TURN_RAD) * track.even.has(*ORIENTATION), 6),
        round(depth_of(strokes) or 0.0, 6) * any(each.slides() for each in strokes),
        entering_n,
    )
    seat = replace(seat, pose=where_found(seat, examples))
    lead_in_m = (depth_of(strokes) or guessed_depth_m(strokes)) + LEAD_IN_M
    gripper: tuple[GripperAction, ...] = ()
    if track.even.has(GRIPPER) or track.even.has(GRASP):
        opening = float(track.even.column(GRIPPER)[first])
        gripper = (GripperAction(0.0, 0.0, opening, track.timeline.holds_at(first)),)
    holding = track.timeline.holds_at(first) if track.even.has(GRASP) else None
    start = backed(pose, lead_in_m, seat.axis)
    return skill_along(
        way_in(seat, start, holding, gripper=gripper),
        examples,
        kind(seat, round(lead_in_m, 6), holding, along_grip, sticks_out_m, grip_depth_m),
        {
            name: each
            for name, each in THRESHOLDS.items()
            if holding is not None or name != HOLDING.name
        },
        lever_m=LEVER_M * track.even.has(*ORIENTATION),
        widest_opening=widest_opening(track.even),
    )


def where_found(seat: Seat, examples: Examples) -> Pose:
    """The seat's pose, moved across its axis to where the robot's own runs found it on average.

    That takes away the constant part of the tracker's error. The pose as given counts as one run.
    """
    pairs = zip(examples.pieces, examples.spans, strict=True)
    ends = [end_in(examples.frame, piece) for piece, span in pairs if span.role in OWN_ROLES]
    step = sum((np.array(seat.pose.step_to(end)[:3]) for end in ends), np.zeros(3))
    step = (step - (step @ seat.axis) * np.array(seat.axis)) / (len(ends) + 0.5)
    return seat.pose.moved((*step.tolist(), 0, 0, 0))


def end_in(frame: Frame, piece: Piece) -> Pose:
    """The tool's pose in the frame as the piece ends."""
    return piece.origin(frame).inverse() @ piece.track.tool_at(piece.last_row)


def _grip(piece: Piece) -> Pose | None:
    """The pose in the tool frame at which the piece's load was grasped, if a tracked one was."""
    anchors = piece.track.anchors_at(piece.first_row)
    return anchors.grip if anchors.saw_pick_up else None


def _tilted_alike(
    grips: Sequence[Pose], ends: list[Pose], axis: Array
) -> tuple[Vector | None, list[Pose]]:
    """Whether the tool's tilt at the seat is due to how it grasped the load, as with flat fingers.

    Returns:
        If it is, the (3,) `axis` in the load's frame, and the ends as if each load had been grasped
        alike. If not, None and the ends as they are.
    """
    loads = [end @ grip for end, grip in zip(ends, grips, strict=True)]
    in_load, in_tool = ([each.inverse().rotated(axis) for each in own] for own in (loads, ends))
    if np.var(in_load, axis=0).sum() >= np.var(in_tool, axis=0).sum() / 2:
        return None, ends
    x, y, z = (np.mean(in_load, axis=0) / np.linalg.norm(np.mean(in_load, axis=0))).tolist()
    usual = np.mean(in_tool, axis=0)
    return (x, y, z), [tilted(end, end.rotated(usual), axis.tolist()) for end in ends]


def _squared(direction: Array) -> Array:
    """The (3,) direction as a unit vector, or the frame's axis that it nearly is."""
    direction = direction / np.linalg.norm(direction)
    return (
        np.round(direction) + 0.0 if np.abs(direction).max() > math.cos(SQUARE_RAD) else direction
    )


def _spreads(mean: Pose, ends: Sequence[Pose], axis: Array) -> list[float]:
    """The standard deviations of the next seat across the axis, along it and about it."""
    steps = np.array([mean.step_to(end) for end in ends])
    along = steps[:, :3] @ axis
    squares = np.square([along, steps[:, 3:] @ axis]).sum(axis=1)
    squares = np.r_[(np.square(steps[:, :3]).sum() - squares[0]) / 2, squares]
    priors = np.square([ACROSS_M, ALONG_M, TURN_RAD])
    found: list[float] = np.sqrt(
        (PRIOR_RUNS * priors + squares) / (PRIOR_RUNS + len(ends) - 1)
    ).tolist()
    return found


def _forces_n(strokes: Sequence[Stroke], scale: float) -> tuple[float, float, float]:
    """The forces with which the part was slid, got past the rim and was pushed home."""
    if not all(each.feels for each in strokes):
        return scale * UNFELT_N[0], 0.0, scale * UNFELT_N[1]
    pushing_n = HEADROOM * float(np.median([each.pressing_n.max() for each in strokes]))
    slid_n = [float(np.median(each.pressing_n[rows])) for each in strokes for rows in each.slides()]
    feeling_n = max(float(np.median(slid_n or [0.0])), 0.8 * scale * UNFELT_N[0])
    outer_m = (depth_of(strokes) or 0.0) - SHALLOWEST_M / 2
    entering_n = min(each.pressing_n[each.depths_m > outer_m].max(initial=0.0) for each in strokes)
    pushing_n = max(pushing_n, 1.5 * feeling_n)
    entering_n = min(HEADROOM * float(entering_n), pushing_n) if outer_m > 0 else 0.0
    return round(feeling_n, 2), round(entering_n, 2), round(pushing_n, 2)
