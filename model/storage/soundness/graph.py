"""Checks that a task's skills, edges and forks fit together."""

import numpy as np

from ...limits import MOST_NESTING
from ...skills.skill import Skill
from ...statistics.diagnoser import HmmDiagnoser
from ...tasks.graph import END, START
from ...tasks.task import Task
from .parts import require
from .sources import check_effect, require_spans


def check_graph(task: Task) -> None:
    """Raises ValueError unless the task's skills, edges, forks and diagnoser are consistent."""
    ids = {skill.id for skill in task.skills}
    ends = {
        end
        for edge in task.edges
        for end in (edge.source, edge.target)
        if end != END or edge.kind != "decision"
    }
    require(bool(ids) and ends <= ids and END not in ids, "a skill is missing")
    names = {skill.name for skill in task.skills}
    require(len(ids) == len(names) == len(task.skills), "two skills have one number or name")
    for skill in task.skills:
        _check_skill(task, skill)
    require(
        not task.unordered or all(each.motion.plans for each in task.flow),
        "a skill cannot be planned",
    )
    _check_forks(task)
    _check_recoveries(task)
    for edge in task.edges:
        if edge.kind == "retry":
            earlier = task.leading_to(task.skill(edge.source))
            require(task.skill(edge.target) in earlier, "a retry does not lead back")
    if isinstance(diagnoser := task.diagnoser, HmmDiagnoser):
        require(
            len(diagnoser.kinds) == len(diagnoser.models) == len(diagnoser.floors) > 0,
            "a kind has no model",
        )
    elif diagnoser is not None:
        svm, count = diagnoser.svm, len(diagnoser.kinds)
        require(set(svm.labels) == set(range(count)), "a kind has no example")
        wanted = (count * (count - 1) // 2, len(svm.examples) + 1)
        require(svm.coefficients.shape == wanted, "a classifier is missing")


def _check_forks(task: Task) -> None:
    graph = task.graph
    flow_edges = [edge for edge in task.edges if edge.kind in ("next", "decision")]
    for edge in flow_edges:
        targets = graph.targets[edge.source]
        require(
            len(set(targets)) == len(targets) and (len(targets) > 1) == (edge.kind == "decision"),
            f"the edges out of skill {edge.source} disagree",
        )
    sources = sorted({edge.source for edge in flow_edges if edge.kind == "decision"})
    require(sorted(fork.source for fork in task.forks) == sources, "a fork is missing")
    require(
        END not in graph.targets[START] and set(sources) <= graph.place.keys(),
        "a fork is out of place",
    )
    for fork in task.forks:
        targets = [rule.target for rule in fork.rules]
        require(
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
        require(depths[number] <= MOST_NESTING, f"forks are nested more than {MOST_NESTING} deep")
    # Only a fork has a bound, so a loop without one would never end.
    onward = {e.source: e.target for e in flow_edges if e.kind == "next"}
    for edge in flow_edges:
        if (
            edge.kind == "next"
            and edge.source in graph.sources
            and graph.loops(edge.source, edge.target)
        ):
            require(task.chain(task.skill(edge.target))[-1].id not in onward, "a loop has no exit")


def _check_recoveries(task: Task) -> None:
    """Checks that the recoveries hang from the flow as trees, and that every skill is reachable."""
    flow, onward = task.graph.sources, dict[int, list[tuple[int, bool]]]()
    for edge in task.edges:
        if edge.kind == "recovery" or (edge.kind == "next" and edge.source not in flow):
            onward.setdefault(edge.source, []).append((edge.target, edge.kind == "recovery"))
    seen, waiting = set(), [(number, 0) for number in flow]
    while waiting:
        number, depth = waiting.pop()
        require(number not in seen, f"two edges lead to skill {number}")
        require(depth <= MOST_NESTING, f"recoveries are nested more than {MOST_NESTING} deep")
        seen.add(number)
        waiting += [(target, depth + deeper) for target, deeper in onward.get(number, ())]
    require(len(seen) == len(task.skills), "no edge leads to one of the skills")


def _check_skill(task: Task, skill: Skill) -> None:
    if skill.spans or skill.motion.shown:
        require_spans(task, list(skill.spans))
    if skill.motion.shown:
        shown = task.takes[skill.spans[0].recording]
        require(skill.objects <= {*shown.recording.objects, *shown.placed}, "an object is missing")
    check_effect(task.world, skill.effect)
    require(len(skill.path.states) >= 2, f"{skill.name} has no path")
    require(abs(float(np.linalg.norm(skill.centre_wxyz)) - 1) < 1e-3, f"{skill.name} has no centre")
    envelope = skill.envelope
    require(
        envelope.thresholds.keys() <= envelope.worst_nominal.keys(),
        f"{skill.name} lacks a threshold",
    )
    require(task.has_pose or skill.monitor.needs_examples, f"{skill.name} has no monitor")
    rows = {len(each.offsets) for each in (skill.load, skill.lead) if each is not None}
    rows |= set() if envelope.tube is None else {len(envelope.tube)}
    require(rows <= {len(skill.path.states)}, f"{skill.name} has a table of another length")
    windows = filter(None, skill.path.fades)
    require(all(0 <= a < b <= 1 for a, b in windows), f"{skill.name} has an invalid fade window")
    skill.motion.check(skill)
    skill.monitor.check(skill)
