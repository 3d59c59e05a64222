"""Telling force that belongs to a task from that of the hand which guides it."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ..model.channels import WRENCH_COLUMNS
from ..model.frozen import Array
from ..model.skills.path import PATH_STEP_S
from ..recordings.sampling.signals import RATE_HZ, smooth
from .paths import Typical
from .traces import Trace

CHANCE, SURE = 3.0, 8.0
"""A mean force is chance up to an F statistic of `CHANCE`, and surely repeats from `SURE` on."""
BLEND_S = 0.2
MOVING_M_S = 0.02
HELP_S = 2.0
"""A person who helps the tool past a hard place pushes for about this long at most."""


def repeating_share(forces: Array) -> Array:
    """(M,) how surely the mean of (traces, M, 3) forces in N would recur, from 0 to 1."""
    if len(forces) < 2:
        return np.ones(forces.shape[1])
    scatter = smooth(forces.var(axis=0, ddof=1).sum(axis=1)[:, None], BLEND_S / PATH_STEP_S)[:, 0]
    # A few forces agree here and there by chance.
    scatter = np.maximum(scatter, np.median(scatter)) + 1e-12
    statistic = len(forces) * np.square(forces.mean(axis=0)).sum(axis=1) / scatter
    share = np.interp(statistic, (CHANCE, SURE), (0.0, 1.0))
    return smooth(share[:, None], BLEND_S / PATH_STEP_S / 2)[:, 0]


def wrench_without_hand(typical: Typical, traces: Sequence[Trace]) -> Array:
    """(M, 6) the typical wrench in N and Nm where it repeats, less the force that drives the tool.

    The driving force is the hand's, working against the arm's friction, so it repeats as well as
    the motion does.
    """
    track, rows = typical.medoid.piece.track, np.rint(typical.medoid_rows).astype(int)
    to_tool = Rotation.from_quat(track.even.poses()[rows][:, [4, 5, 6, 3]]).inv()
    velocities = smooth(to_tool.apply(track.twists[rows, :3]), BLEND_S / PATH_STEP_S)
    speeds = np.maximum(np.linalg.norm(velocities, axis=1), MOVING_M_S * track.scale.length)
    ahead = velocities / speeds[:, None]
    driving_n = np.maximum((typical.forces.mean(axis=0) * ahead).sum(axis=1), 0.0)
    forces = typical.forces - driving_n[:, None] * ahead
    mean, usual_n = forces.mean(axis=0), max(trace.piece.track.take.hand_n for trace in traces)
    # What the hand commonly does by itself is no evidence of a contact.
    beyond = np.interp(np.linalg.norm(mean, axis=1), (usual_n, 1.5 * usual_n), (0.0, 1.0))
    share = (repeating_share(forces) * beyond)[:, None]
    return np.asarray(share * np.hstack([mean, typical.wrenches[:, 3:]]))


def wrench_without_help(trace: Trace) -> Array:
    """(N, 6) a supervised run's wrench in N and Nm, with each brief easing of a contact bridged.

    Where a hand is in the wrench, the robot reads only its own effort, which falls while a person
    pushes with it. A run that nobody helps has to make that effort too.
    """
    wrenches, least_n = trace.signals[:, WRENCH_COLUMNS], trace.piece.track.scale.contact_n
    sizes_n = np.linalg.norm(wrenches[:, :3], axis=1)
    easing_n = ndimage.grey_closing(sizes_n, round(HELP_S * RATE_HZ)) - sizes_n
    own = np.ones(len(sizes_n), bool)
    for (rows,) in ndimage.find_objects(ndimage.label(easing_n > 0)[0]):
        own[rows] = not (easing_n[rows].max() > least_n and sizes_n[rows].min() > least_n / 2)
    rows = np.arange(len(own))
    return np.column_stack([np.interp(rows, rows[own], each[own]) for each in wrenches.T])
