"""Makes a skill go along another path, with its pace, its gripper and its monitor to match."""

import numpy as np
from msgspec.structs import replace

from ..cython_ext import rigid
from ..model import Skill
from ..model.channels import N_STATES
from ..model.frozen import Array
from ..model.skills.kinds import Monitor, kind_named
from ..model.skills.path import PATH_STEP_S, Path, arc_lengths, fading
from ..motions.path import PathMotion
from ..motions.trajectory import NEVER_AMONG_RECORDINGS, TUBE_M, Trajectory, mixture_along
from .ways import Way

SLOWEST_M_S, FASTEST_M_S, ACCELERATION_M_S2 = 0.03, 0.25, 0.5
"""A detour goes as fast as its stretch did, within these bounds."""


def timed(way: Way, positions: Array, rows: Array) -> Array:
    """(K, 7) states and the rows that they stand for, `PATH_STEP_S` apart, along a detour.

    Args:
        positions: (N, 3) in the base frame.
        rows: (N,) the fractional rows of the way whose orientations they have.
    """
    points = np.column_stack([at_rows(way.states, rows), rows])
    unturned = np.column_stack([positions, np.tile((1.0, 0.0, 0.0, 0.0), (len(rows), 1))])
    taught, points[:, :3] = (
        points[:, :3].copy(),
        rigid.compositions(way.origin.inverse(), unturned)[:, :3],
    )
    arcs = arc_lengths(points[:, :N_STATES]) + 1e-9 * np.arange(len(points))
    usual = at_rows(np.linalg.norm(way.skill.path.slopes(way.states), axis=1)[:, None], rows)[:, 0]
    is_off = np.linalg.norm(points[:, :3] - taught, axis=1) > TUBE_M
    speeds = np.where(is_off, usual.max(), usual).clip(SLOWEST_M_S, FASTEST_M_S)
    bends = np.gradient(np.gradient(points[:, :3], arcs, axis=0), arcs, axis=0)
    squares = np.minimum(speeds**2, ACCELERATION_M_S2 / (np.linalg.norm(bends, axis=1) + 1e-9))
    # No speed is more than can be reached from, or braked to, that at any other point.
    squares = (squares + 2 * ACCELERATION_M_S2 * np.abs(arcs[:, None] - arcs)).min(axis=1)
    speeds = np.sqrt(squares).clip(SLOWEST_M_S / 3)
    times_s = np.r_[0.0, np.cumsum(2 * np.diff(arcs) / (speeds[1:] + speeds[:-1]))]
    wanted = np.linspace(0, times_s[-1], int(times_s[-1] / PATH_STEP_S) + 2)
    return np.column_stack([np.interp(wanted, times_s, each) for each in points.T])


def rerouted(way: Way, points: Array, *, ends_elsewhere: bool) -> Skill:
    """The way's skill along (K, 7) points, each a state and the row that it stands for. It expects
    there what it did at that row."""
    skill, states, rows = way.skill, points[:, :N_STATES].copy(), points[:, N_STATES]
    path = Path(states, np.full(len(states), TUBE_M), fading(states), skill.path.reach_m, False)
    measured = at_rows(way.expected(), rows)[:, N_STATES:]
    spreads = np.sqrt(at_rows(skill.variances, rows)[:, N_STATES:])
    along = Trajectory(way.poses(states), measured, spreads, skill.gripper, TUBE_M)
    envelope = replace(
        skill.envelope,
        mixture=mixture_along(states, path.slopes(states), along, may_return=False),
        log_density_floor=NEVER_AMONG_RECORDINGS,
        tube=None,
        longest_s=None,
    )

    def later(time_s: float) -> float:
        return PATH_STEP_S * int(
            np.maximum.accumulate(rows)
            .searchsorted(time_s / PATH_STEP_S - 1e-6)
            .clip(max=len(rows) - 1)
        )

    lead, load = skill.lead, skill.load
    return replace(
        skill,
        path=path,
        motion=PathMotion(measured[:, :6].copy()),
        gripper=tuple(
            replace(a, start_s=later(a.start_s), end_s=later(a.end_s)) for a in skill.gripper
        ),
        envelope=envelope,
        monitor=kind_named(Monitor, "gmr")(),
        subgoal=replace(skill.subgoal, state=states[-1].copy()),
        object_effects=() if ends_elsewhere else skill.object_effects,
        load=load and replace(load, offsets=at_rows(load.offsets, rows)),
        lead=lead
        and replace(
            lead, offsets=at_rows(lead.offsets, rows), wrenches=at_rows(lead.wrenches, rows)
        ),
        follows_s=later(skill.follows_s),
        surfaces=None if skill.surfaces is None else skill.surfaces[rows.round().astype(int)],
    )


def at_rows(values: Array, rows: Array) -> Array:
    """(K, D) the (M, D) values at (K,) fractional rows."""
    return np.column_stack([np.interp(rows, np.arange(len(values)), each) for each in values.T])
