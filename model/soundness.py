"""Whether the parts of a task fit together. Each check raises ValueError if not."""

import numpy as np

from .channels import EVIDENCE
from .diagnoser import HmmDiagnoser
from .dynamics import Dynamics
from .frozen import Array, Frozen
from .gaussians import Gaussians
from .graph import END, START
from .hsmm import Conditions, HsmmMotion
from .limits import LONGEST_STEP_S, MOST_CHANNELS, MOST_DURATION_S, MOST_NESTING, SLOWEST_M_S
from .pose import FURTHEST_M, Pose
from .skill import Mixture, PathMotion, Skill, Span
from .task import Branching, Composition, Drawing, Edit, Initial, Recovery, Refinement, Shown, Task
from .world import Effect, World
from .written import WrittenMotion

LARGEST = 1e30
"""Products of numbers below this do not overflow."""


def check_part(part: Frozen) -> None:
    """Its arrays have the shapes that their class declares, and no number is absurd."""
    sizes: dict[str, int] = {}
    for name, wanted in part.shapes.items():
        shape = np.shape(getattr(part, name))
        bound = [
            want if isinstance(want, int) else sizes.setdefault(want, max(size, 1))
            for want, size in zip(wanted, shape, strict=False)
        ]
        _require(len(shape) == len(wanted) and [*shape] == bound, f"{name} has the shape {shape}")
    for name in part.__struct_fields__:
        value = getattr(part, name)
        value = (value,) if isinstance(value, Pose) else value
        for each in (
            value.values()
            if isinstance(value, dict)
            else value
            if isinstance(value, tuple)
            else [value]
        ):
            if isinstance(each, Frozen):
                check_part(each)
            elif isinstance(each, Pose):
                _require_poses(each)
            elif isinstance(each, np.ndarray | float | int):
                _require(
                    bool(np.all(np.abs(np.asarray(each, dtype=np.float64)) < LARGEST)),
                    f"{name} is out of range",
                )
    if isinstance(part, Dynamics):
        chances = np.vstack([part.start, part.transitions])
        _require(
            chances.min() >= 0 and np.allclose(chances.sum(axis=1), 1), "chances do not add up"
        )
        _require(bool(np.isfinite(part.log_scales).all()), "a mode has no noise")
    if isinstance(part, Gaussians | Conditions):
        _require(
            bool((np.linalg.eigvalsh(part.precisions) > 0).all()), "a Gaussian has no precision"
        )
        _require_poses(*part.means.reshape(-1, 7))
    if isinstance(part, Mixture):
        _require(bool((part.weights > 0).all()), "a mixture has a weight of zero")
        part.regressor()


def check_sources(task: Task) -> None:
    """All that `rebuild` relies on."""
    for take in task.takes:
        t, channels = take.recording.t, take.recording.channels
        _require(len(channels) <= MOST_CHANNELS, f"a recording has over {MOST_CHANNELS} channels")
        _require(
            bool((np.diff(t) >= 0).all()) and t[-1] - t[0] <= MOST_DURATION_S,
            f"a recording runs backwards, or for more than {MOST_DURATION_S / 3600:g} hours",
        )
    kinds = [isinstance(lesson, Initial | Composition) for lesson in task.lessons]
    _require(
        kinds[:1] == [True] and sum(kinds) == 1, "the lessons do not begin with an initial one"
    )
    drawn_ids = {END}
    for lesson in task.lessons:
        if isinstance(lesson, Edit):
            drawn_ids |= {max(drawn_ids) + 1} if lesson.action == "split" else set()
        elif isinstance(lesson, Composition):
            drawn_ids |= set(range(len(lesson.steps) + 1))
        elif not isinstance(lesson, Refinement) and lesson.drawn is not None:
            drawn_ids |= lesson.drawn.outlines.keys()
            _check_drawing(task, lesson.drawn, drawn_ids)
        match lesson:
            case Initial():
                _require_motions(task, *lesson.recordings)
                _require(
                    len(lesson.labels) in (0, len(lesson.recordings)) and all(lesson.labels),
                    "a recording lacks labels",
                )
            case Composition():
                _check_composition(task, lesson)
            case Branching():
                _require_spans(task, [Span(lesson.recording, lesson.start_s, lesson.stop_s)])
            case Refinement():
                _require_spans(task, [span for _, span in lesson.passes])
            case Recovery():
                evidence = task.takes[lesson.evidence :][:1] if lesson.evidence >= 0 else ()
                _require(
                    [take.recording.channels for take in evidence] == [EVIDENCE],
                    "evidence is missing",
                )
                if lesson.demonstration is not None:
                    _require_motions(task, lesson.demonstration)
            case Edit():
                if lesson.action in ("move", "split"):
                    _require_motions(task, lesson.recording)


def check_graph(task: Task) -> None:
    ids = {skill.id for skill in task.skills}
    ends = {
        end
        for edge in task.edges
        for end in (edge.source, edge.target)
        if end != END or edge.kind != "decision"
    }
    _require(bool(ids) and ends <= ids and END not in ids, "a skill is missing")
    names = {skill.name for skill in task.skills}
    _require(len(ids) == len(names) == len(task.skills), "two skills have one number or name")
    for skill in task.skills:
        _check_skill(task, skill)
    _require(
        not task.unordered or all(each.planned for each in task.flow), "a skill cannot be planned"
    )
    _check_forks(task)
    _check_recoveries(task)
    for edge in task.edges:
        if edge.kind == "retry":
            earlier = task.leading_to(task.skill(edge.source))
            _require(task.skill(edge.target) in earlier, "a retry does not lead back")
    if isinstance(diagnoser := task.diagnoser, HmmDiagnoser):
        _require(
            len(diagnoser.kinds) == len(diagnoser.models) == len(diagnoser.floors) > 0,
            "a kind has no model",
        )
    elif diagnoser is not None:
        svm, count = diagnoser.svm, len(diagnoser.kinds)
        _require(set(svm.labels) == set(range(count)), "a kind has no example")
        wanted = (count * (count - 1) // 2, len(svm.examples) + 1)
        _require(svm.coefficients.shape == wanted, "a classifier is missing")


def _check_drawing(task: Task, drawn: Drawing, known: set[int]) -> None:
    _require(min(drawn.outlines, default=END) > END, "a lesson has no skills")
    for outline in drawn.outlines.values():
        _require_spans(task, list(outline.spans))
        _require(any(span.role == "shown" for span in outline.spans), "a skill was never shown")
    _require(
        {end for *ends, _ in drawn.ways for end in ends} <= known, "a lesson's way leads nowhere"
    )


def _check_forks(task: Task) -> None:
    graph, ways = task.graph, [edge for edge in task.edges if edge.kind in ("next", "decision")]
    for edge in ways:
        targets = graph.targets[edge.source]
        _require(
            len(set(targets)) == len(targets) and (len(targets) > 1) == (edge.kind == "decision"),
            f"the edges out of skill {edge.source} disagree",
        )
    sources = sorted({edge.source for edge in ways if edge.kind == "decision"})
    _require(sorted(fork.source for fork in task.forks) == sources, "a fork is missing")
    _require(
        END not in graph.targets[START] and set(sources) <= graph.place.keys(),
        "a fork is out of place",
    )
    for fork in task.forks:
        targets = [rule.target for rule in fork.rules]
        _require(
            bool(targets) and set(targets) <= set(graph.targets[fork.source]),
            "a rule leads nowhere",
        )
    depths = {START: 0}
    for number in graph.order:
        forked = (
            len(graph.targets[above := graph.dominator[number]]) > 1
            and len(graph.sources[number]) == 1
        )
        depths[number] = depths[above] + forked
        _require(depths[number] <= MOST_NESTING, f"forks are nested more than {MOST_NESTING} deep")
    # Only a fork has a bound, so a loop without one would never end.
    onward = {e.source: e.target for e in ways if e.kind == "next"}
    for edge in ways:
        if (
            edge.kind == "next"
            and edge.source in graph.sources
            and graph.loops(edge.source, edge.target)
        ):
            _require(task.chain(task.skill(edge.target))[-1].id not in onward, "a loop has no exit")


def _check_recoveries(task: Task) -> None:
    """They hang from the flow like a tree."""
    flow, onward = task.graph.sources, dict[int, list[tuple[int, bool]]]()
    for edge in task.edges:
        if edge.kind == "recovery" or (edge.kind == "next" and edge.source not in flow):
            onward.setdefault(edge.source, []).append((edge.target, edge.kind == "recovery"))
    seen, waiting = set(), [(number, 0) for number in flow]
    while waiting:
        number, depth = waiting.pop()
        _require(number not in seen, f"two edges lead to skill {number}")
        _require(depth <= MOST_NESTING, f"recoveries are nested more than {MOST_NESTING} deep")
        seen.add(number)
        waiting += [(target, depth + deeper) for target, deeper in onward.get(number, ())]
    _require(len(seen) == len(task.skills), "no edge leads to one of the skills")


def _check_skill(task: Task, skill: Skill) -> None:
    if skill.spans or not skill.written:
        _require_spans(task, list(skill.spans))
    if not skill.written:
        shown = task.takes[skill.spans[0].recording]
        _require(skill.objects <= {*shown.recording.objects, *shown.placed}, "an object is missing")
    _check_effect(task.world, skill.effect)
    match motion := skill.motion:
        case PathMotion():
            _require(len(motion.wrenches) == len(skill.path.states), "a path lacks its wrenches")
        case HsmmMotion():
            _check_hsmm(motion)
        case WrittenMotion():
            _check_written(motion)
    _require(len(skill.path.states) >= 2, f"{skill.name} has no path")
    _require(
        abs(float(np.linalg.norm(skill.centre_wxyz)) - 1) < 1e-3, f"{skill.name} has no centre"
    )
    _require(skill.hmm is not None or task.has_pose, f"{skill.name} has no monitor")
    if (hmm := skill.hmm) is not None:
        zeros = np.zeros(len(hmm.channels))
        wanted = len(zeros) + hmm.paced, len(hmm.row(zeros, np.zeros(6), zeros, 0.0))
        _require(
            hmm.dynamics.whiteners.shape[1:] == wanted and hmm.scales.min() > 0,
            f"{skill.name}'s monitor is of other channels",
        )
    monitor = skill.monitor
    _require(monitor.limits.keys() <= monitor.worst_nominal.keys(), f"{skill.name} lacks a limit")


def _check_hsmm(motion: HsmmMotion) -> None:
    _require(bool(motion.ways), "a skill has no way")
    for way in motion.ways:
        wanted = len(way.felt), max(2 * len(way.gripper) - 1, 1), 1 + len(way.moved)
        shapes = [each.means.shape[:2] for each in (way.components, way.stops, way.effects)]
        _require(shapes == [(count, len(motion.frames)) for count in wanted], "a way lacks a part")
        _require(
            0 < way.durations_s.min() <= way.durations_s.max() < LONGEST_STEP_S,
            "a duration is absurd",
        )
        _require(way.spreads.min() > 0, "a way has no noise")


def _check_written(motion: WrittenMotion) -> None:
    slowest_m_s = min((leg.speed_m_s for leg in motion.legs), default=1.0)
    _require(
        motion.wait_s <= LONGEST_STEP_S and slowest_m_s >= SLOWEST_M_S, "a step takes too long"
    )
    searching = bool(motion.legs) and motion.legs[-1].relative and any(motion.legs[-1].to.position)
    _require(searching or not motion.touch_n, "a touch has no direction")


def _check_effect(world: World, effect: Effect | None) -> None:
    _require(
        effect is None or ("/" in effect.place and world.knows(effect.place)), "a place is missing"
    )


def _check_composition(task: Task, lesson: Composition) -> None:
    _require(bool(lesson.steps), "there are no steps")
    for storage in lesson.world.storages.values():
        _require(len(storage.places) == len(storage.holds) > 0, "a storage lacks places")
    for step in lesson.steps:
        _check_effect(lesson.world, step.effect)
        if isinstance(step.source, Shown):
            _require_spans(task, list(step.source.spans))
        elif isinstance(step.source, WrittenMotion):
            _check_written(step.source)


def _require_poses(*poses: Pose | Array) -> None:
    for pose in np.array(poses):
        unit = abs(np.linalg.norm(pose[3:]) - 1) < 1e-3
        _require(bool(unit and np.abs(pose[:3]).max() <= 2 * FURTHEST_M), "a pose is absurd")


def _require_spans(task: Task, spans: list[Span]) -> None:
    _require_motions(task, *(span.recording for span in spans))
    for span in spans:
        t = task.takes[span.recording].recording.t
        _require(
            t[0] - 1 <= span.start_s < min(span.end_s, t[-1]) and span.end_s <= t[-1] + 1,
            "a span lies outside its recording",
        )


def _require_motions(task: Task, *indices: int) -> None:
    known = [
        0 <= i < len(task.takes) and task.takes[i].recording.channels != EVIDENCE for i in indices
    ]
    _require(bool(known) and all(known), "a recording is missing")


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
