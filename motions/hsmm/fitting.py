"""Learning a task-parameterised hidden semi-Markov model (Rozo et al., §III and §V)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from scipy.spatial.distance import squareform

from ...cython_ext import markov
from ...fitting import Examples
from ...fitting.calibration import PRIOR_THRESHOLD, recorded
from ...fitting.frames import choose_frame, frame_warnings, least_spread
from ...fitting.gripper import widest_opening
from ...fitting.paths import M_PER_OPENING
from ...fitting.pieces import Piece
from ...fitting.subgoals import AT_REST_M_S
from ...fitting.symmetry import AIM_M
from ...model import Skill
from ...model.channels import (
    GRASP,
    GRIPPER,
    LEVER_M,
    OPENING,
    ORIENTATION,
    RATE_COLUMNS,
    SIGNAL_FLOORS,
)
from ...model.frozen import Array
from ...model.objects.frame import Frame
from ...model.skills.gripper import GripperAction
from ...model.skills.path import PATH_STEP_S, travelled_share
from ...model.statistics.gaussians import Gaussians, log_map
from ..trajectory import skill_along
from .conditions import fit_conditions, moved_in
from .examples import Example, differences, grouped, names_of
from .gaussians import candidates, choose_frames, fit_gaussians, fit_places, miss_m
from .planning import usual_stage
from .tracking import tracked
from .variants import Variant, VariantMotion

COUNTS = (2, 3, 5, 8, 12, 18, 27)
"""The numbers of components that are tried."""
ROWS_PER_COMPONENT, EM_STEPS = 6, 5
"""The fewest rows of the shortest example for each component, and the number of EM iterations."""
PARAMETERS = 14
"""The parameters that a component counts for in the information criterion: a mean and a spread in
each of its seven dimensions. Its correlations and its other frames follow from the same stretch of
path."""
DURATION_SHARE = 0.25
"""The least standard deviation of a component's duration, as a share of its mean."""
SCATTERED_M = 0.012
FEWEST_EXAMPLES = 3
_OPENING = OPENING.columns.start - RATE_COLUMNS.stop


class Chain(NamedTuple):
    """A left-to-right sequence of components, fitted to the examples of one variant."""

    components: Gaussians
    paths: list[np.ndarray]
    """For each example, (N,) the component of each of its rows."""
    criterion: float
    """Half the Bayesian information criterion. Lower is better."""


CONTACT_SHARE = 0.05
"""A contact force is not repeated more exactly than this share of itself."""


def needs_several_frames(pieces: Sequence[Piece], contacts: Sequence[str]) -> bool:
    """Whether the pieces end far apart in every single frame, but where the frames together
    predict."""
    if len(pieces) < FEWEST_EXAMPLES or least_spread(pieces, contacts) < SCATTERED_M + AIM_M:
        return False
    examples = [Example.of(piece, 1.0) for piece in pieces]
    frames = candidates(examples, contacts)
    fixed = [frame for frame in frames if not frame.from_tool]
    if len(fixed) < 2 or len(grouped(differences(examples, frames))) > 1:
        return False
    return 2 * miss_m(examples, fixed) < min(miss_m(examples, [frame]) for frame in fixed)


def learn_hsmm(kind: type[VariantMotion], given: Examples) -> Skill:
    """Learns a skill as an HSMM: groups the examples into variants, chooses frames, and fits each
    variant.

    If the single frame that suits the skill best is an object which the demonstrations never moved,
    and is not chosen anyway, it takes the place of the base.
    """
    spans, pieces, contacts = given.spans, given.pieces, given.contacts
    nearest, given.frame = choose_frame(given.shown, contacts), Frame()
    even = pieces[0].track.even
    widest = max(widest_opening(piece.track.even) for piece in pieces)
    examples = [Example.of(piece, widest) for piece in pieces]
    taught = [index for index, span in enumerate(spans) if span.teaches]
    frames = candidates(examples, contacts)
    distances = squareform(differences(examples, frames))
    groups = [
        [taught[i] for i in each] for each in grouped(squareform(distances[np.ix_(taught, taught)]))
    ]
    demonstrated = [[examples[index] for index in each] for each in groups]
    excused: list[list[Example]] = [[] for _ in groups]
    for index in sorted(set(range(len(spans))) - set(taught)):
        excused[int(np.argmin([distances[index, each].min() for each in groups]))].append(
            examples[index]
        )

    frames = choose_frames(demonstrated, frames)
    warnings = []
    if nearest.object not in (None, *moved_in(examples), *(frame.object for frame in frames)):
        frames[0], warnings = nearest, frame_warnings(pieces, nearest)
    first = [
        [examples[i] for i in each if spans[i].role == "shown"] or own
        for each, own in zip(groups, demonstrated, strict=True)
    ]
    variants = tuple(
        _fit_variant(called, len(own) / len(taught), own, more, frames, widest)
        for called, own, more in zip(names_of(first), demonstrated, excused, strict=True)
    )
    thresholds = {
        each.name: given.threshold((), PRIOR_THRESHOLD[each.name]) for each in recorded(even)
    }
    drift_n = round(max(piece.track.drift_n for piece in pieces), 3)
    motion, usual = kind(tuple(frames), variants), examples[0].before
    variant = min(variants, key=lambda each: each.before.misfit(usual))
    skill = skill_along(
        tracked([usual_stage(motion, variant, usual)], usual.tool),
        given,
        motion,
        thresholds,
        lever_m=LEVER_M if even.has(*ORIENTATION) else 0.0,
        widest_opening=widest,
        drift_n=drift_n,
    )
    return replace(skill, warnings=(*warnings, *_too_few_warning(variants, demonstrated)))


def _too_few_warning(
    variants: Sequence[Variant], demonstrated: Sequence[Sequence[Example]]
) -> list[str]:
    """A warning that names the variants with too few demonstrations, if there are any."""
    few = [
        variant.name
        for variant, own in zip(variants, demonstrated, strict=True)
        if len(own) < FEWEST_EXAMPLES
    ]
    what = ", ".join(few) if len(variants) > 1 else "it"
    warning = (
        f"fewer than three demonstrations show {what}, which cannot settle the frames that it "
        "follows; show it again with the objects elsewhere"
    )
    return [warning] if few else []


def _fit_variant(
    name: str,
    share: float,
    demonstrated: Sequence[Example],
    excused: Sequence[Example],
    frames: Sequence[Frame],
    widest: float,
) -> Variant:
    """Fits one variant. Excused runs only widen its signals' spreads and its precondition."""
    chain, everyone = _best_chain(demonstrated, excused, frames), [*demonstrated, *excused]
    count = len(chain.components)
    stays_s = PATH_STEP_S * np.array(
        [np.bincount(path, minlength=count) for path in chain.paths[: len(demonstrated)]]
    )
    usual_s = np.maximum(stays_s.mean(axis=0), PATH_STEP_S)
    durations_s = np.column_stack(
        [usual_s, np.maximum(stays_s.std(axis=0), DURATION_SHARE * usual_s)]
    )
    measured, spreads = _signal_statistics(everyone, chain.paths, len(demonstrated), count)

    moved = moved_in(demonstrated)
    objects = sorted({*moved, *(frame.object for frame in frames if frame.object)})
    ends = [
        np.array([each.after.tool, *(each.after.objects[name] for name in moved)])
        for each in demonstrated
    ]
    speeds = [
        np.linalg.norm(each.piece.track.twists[each.piece.last_row, :3]) for each in demonstrated
    ]
    return Variant(
        name=name,
        share=share,
        components=chain.components,
        durations_s=durations_s,
        measured=measured,
        spreads=spreads,
        gripper=_gripper(demonstrated, stays_s, usual_s),
        stops=fit_places(demonstrated, frames, [each.stops for each in demonstrated]),
        at_rest=bool(np.median(speeds) < AT_REST_M_S),
        before=fit_conditions([each.before for each in everyone], objects, demonstrated[0].held[0]),
        after=fit_conditions(
            [each.after for each in demonstrated], objects, demonstrated[0].held[1]
        ),
        moved=tuple(moved),
        effects=fit_places(demonstrated, frames, ends),
    )


def _best_chain(
    demonstrated: Sequence[Example], excused: Sequence[Example], frames: Sequence[Frame]
) -> Chain:
    """The chain with as many components as the Bayesian information criterion favours."""
    most = min(len(each.rows) for each in (*demonstrated, *excused)) // ROWS_PER_COMPONENT
    chains: list[Chain] = []
    for count in [count for count in COUNTS if count <= most] or [1]:
        chains.append(_fit_chain(demonstrated, excused, frames, count))
        if np.argmin([chain.criterion for chain in chains]) < len(chains) - 2:
            break
    return min(chains, key=lambda chain: chain.criterion)


def _fit_chain(
    demonstrated: Sequence[Example], excused: Sequence[Example], frames: Sequence[Frame], count: int
) -> Chain:
    """Fits `count` components by EM, starting from stretches that are about equal in distance and
    in time. Excused runs are only aligned."""
    everyone = [*demonstrated, *excused]
    poses = np.concatenate([each.seen_from(frames, each.poses) for each in everyone])
    openings = np.concatenate([each.measured[:, _OPENING] for each in everyone])
    sizes = [len(each.rows) for each in everyone]
    owners, taught = np.repeat(np.arange(len(sizes)), sizes), sum(sizes[: len(demonstrated)])
    weights = np.eye(count)[
        np.concatenate([_initial_components(each, count) for each in demonstrated])
    ]
    start = np.eye(count)[0]

    for _ in range(EM_STEPS):
        components = fit_gaussians(poses[:taught], weights, owners[:taught], for_product=False)
        totals = weights.sum(axis=0)
        means = openings[:taught] @ weights / totals
        squares = np.square(openings[:taught, None] - means)
        variances = (squares * weights).sum(axis=0) / totals + OPENING.floor**2
        # Every frame sees the same sample, so together they count once.
        likelihoods = components.log_densities(poses).mean(axis=2)
        likelihoods -= (np.square(openings[:, None] - means) / variances + np.log(variances)) / 2
        likelihoods[np.cumsum(sizes) - 1, :-1] = -1e6
        leaving = np.minimum(len(demonstrated) / totals, 0.9)
        transitions = np.diag(1 - leaving) + np.diag(leaving[:-1], 1)
        sequences = np.split(np.ascontiguousarray(likelihoods), np.cumsum(sizes)[:-1])
        passes = [
            markov.forward_backward(start, transitions, each)
            for each in sequences[: len(demonstrated)]
        ]
        weights = np.concatenate([responsibilities for _, responsibilities, _ in passes]) + 1e-12
    components = fit_gaussians(poses[:taught], weights, owners[:taught])
    paths = [markov.viterbi(start, transitions, each)[0] for each in sequences]
    return Chain(
        components, paths, PARAMETERS * count * np.log(taught) / 2 - sum(each[0] for each in passes)
    )


def _initial_components(example: Example, count: int) -> np.ndarray:
    """(N,) the component that each row starts in, dividing distance and time about equally."""
    states = np.column_stack(
        [log_map(example.poses[0], example.poses), M_PER_OPENING * example.measured[:, _OPENING]]
    )
    share = (travelled_share(states) + np.linspace(0, 1, len(states))) / 2
    return np.asarray(np.minimum((share * count).astype(int), count - 1))


def _signal_statistics(
    examples: Sequence[Example], paths: Sequence[np.ndarray], n_taught: int, count: int
) -> tuple[Array, Array]:
    """The (K, 8) means and (K, 8) standard deviations of the components' signals, in the units of
    `Example.measured`.

    Args:
        paths: For each example, (N,) the component of each of its rows.
        n_taught: How many of the examples, from the first on, count towards the means.
    """
    means, spreads = [], []
    for component in range(count):
        parts = [
            each.measured[path == component] for each, path in zip(examples, paths, strict=True)
        ]
        means.append(mean := np.concatenate(parts[:n_taught]).mean(axis=0))
        # No one example may raise an alarm, however many others differ from it.
        worst = np.max(
            [np.sqrt(np.square(part - mean).mean(axis=0)) for part in parts if len(part)], axis=0
        )
        spread = np.maximum(np.concatenate(parts).std(axis=0), worst / 2)
        spread[:6] += CONTACT_SHARE * np.linalg.norm(mean[:3]) * np.repeat([1.0, LEVER_M], 3)
        spreads.append(np.hypot(spread, SIGNAL_FLOORS[RATE_COLUMNS.stop :]))
    return np.array(means), np.array(spreads)


def _gripper(
    demonstrated: Sequence[Example], stays_s: Array, usual_s: Array
) -> tuple[GripperAction, ...]:
    """The examples' median gripper actions, timed as if each component took its mean duration.

    Args:
        stays_s: (examples, K) the time that each example spends in each component.
        usual_s: (K,) each component's mean duration.
    """
    if not (
        demonstrated[0].piece.track.even.has(GRIPPER) or demonstrated[0].piece.track.even.has(GRASP)
    ):
        return ()
    table = []
    for each, own_s in zip(demonstrated, stays_s, strict=True):
        track, first, _ = each.piece
        before = min([first, *(action.first_row for action in each.actions)])
        rows = np.array([(before, before), *(action[:2] for action in each.actions)])
        moments_s = np.interp(rows, each.rows, np.arange(len(each.rows)) * PATH_STEP_S)
        timed_s = np.interp(moments_s, np.cumsum([0, *own_s]), np.cumsum([0, *usual_s]))
        grasps = [track.timeline.holds_at(row) for row in rows[:, 1]]
        table.append(np.column_stack([timed_s, track.even.column(GRIPPER)[rows[:, 1]], grasps]))
    return tuple(
        GripperAction(start_s, end_s, opening, grasp > 0.5)
        for start_s, end_s, opening, grasp in np.median(table, axis=0).tolist()
    )
