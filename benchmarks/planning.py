"""skills with several frames and variants, planned towards a goal"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from msgspec.structs import replace

from kinetree.cython_ext import semimarkov
from kinetree.engine import Executor, run
from kinetree.learning import learn
from kinetree.model import Pose, Skill, Task
from kinetree.model.objects.anchors import Anchors
from kinetree.model.skills.path import PATH_STEP_S
from kinetree.model.statistics.gaussians import Gaussians
from kinetree.motions.hsmm.motion import HsmmMotion
from kinetree.motions.hsmm.planning import Cascade, cascade, plan, sequence, stages
from kinetree.motions.hsmm.tracking import tracked
from kinetree.motions.hsmm.variants import Variant
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.story import Story

from .figures import UNSEEN, Figure, microseconds, on_all_cores, out_of, real
from .motion import TASKS, dry_run

PAPERS_SEQUENCE = (
    ("1 grasp", 7, 105),
    ("2 reorient", 6, 175),
    ("1 grasp", 7, 105),
    ("3 attach", 6, 136),
)
"""Each skill with the components in each of its variants, and its steps, as in their tables I to
III."""


def planned(task: Task, seed: int) -> tuple[bool, bool]:
    """Whether the cap stands at first, and whether the goal is met without an alarm."""
    result = run(task, cell := open_cell("cap", seed))
    return cell.case == "top", result.succeeded and cell.goal_met and not result.anomalies


def greedy(alone: dict[str, Task], seed: int) -> tuple[bool, bool]:
    """Told the right sequence and stopped by no alarm, it takes each likeliest variant."""
    cell = open_cell("cap", seed)
    for name in ["grasp", "reorient"] * (cell.case != "top") + ["grasp", "attach"]:
        Executor(alone[name], cell, supervised=True).run()
    return cell.case == "top", cell.goal_met


def dense_search(model: Cascade, steps: int) -> tuple[list[int], float]:
    """Equation 3 over the whole transition matrix. Only the loop over time is not vectorised."""
    count, most = model.durations.shape
    into = np.full((count, count), -np.inf)
    into[model.edges[:, 1], model.edges[:, 0]] = model.weights
    backwards, work = model.durations.T[::-1].copy(), np.empty_like(into)
    entering = np.full((most + steps + 1, count), -np.inf)
    delta = np.full((steps + 1, count), -np.inf)
    entering[most] = model.start
    for t in range(1, steps + 1):
        (entering[t : t + most] + backwards).max(axis=0, out=delta[t])
        np.add(into, delta[t], out=work).max(axis=1, out=entering[most + t])
    states = [int((delta[steps] + model.goal).argmax())]
    t = steps
    while True:
        t += int((entering[t : t + most, states[-1]] + backwards[:, states[-1]]).argmax()) - most
        if t == 0:
            break
        states.append(int((into[states[-1]] + delta[t]).argmax()))
    return states[::-1], float((delta[steps] + model.goal).max())


def figures() -> Iterator[Figure]:
    task = list(islice(Story("cap").teach(), 2))[-1]
    seeds = iter(range(100))
    parts = {
        name: learn(
            [demonstrate(open_cell(f"cap/{name}", next(seeds))) for _ in range(times)],
            name=name,
            motion="hsmm",
            skills=1,
        )
        for name, times in open_cell("cap").parts.items()
    }
    for title, attempt, given, target in (
        ("cap, simulated: goal met, no alarm", planned, task, "95"),
        ("each skill's likeliest variant: goal met", greedy, parts, ""),
    ):
        tried = on_all_cores(attempt, [(given, UNSEEN + seed) for seed in range(100)])
        yield Figure(title, out_of(met for _, met in tried), target)
        for state, stands in (("standing", True), ("lying", False)):
            yield Figure(
                f"    {state}", out_of(met for standing, met in tried if standing == stands)
            )
    yield from _speed(task)
    yield from _real()


def _speed(task: Task) -> Iterator[Figure]:
    situation = Anchors().situation(open_cell("cap", 1).read())
    assert task.composition is not None
    goals = task.composition.goals
    skills = [_as_in_the_paper(task.skill(name), *size) for name, *size in PAPERS_SEQUENCE]
    model = cascade(skills, situation, ())
    (steps, longest), found = model.horizon, stages(model)
    ours = semimarkov.search(*model[:5], steps, steps)
    theirs = dense_search(model, steps)
    assert (
        steps == longest
        and ours is not None
        and ours[0] == theirs[0]
        and np.isclose(ours[2], theirs[1])
    )
    starts = [situation.tool, *(Pose(*tracked([each], situation.tool).poses[-1]) for each in found)]
    composing, searching, dense, tracking, everything = microseconds(
        lambda: cascade(skills, situation, ()),
        lambda: semimarkov.search(*model[:5], steps, steps),
        lambda: dense_search(model, steps),
        lambda: [tracked(found[i:], starts[i]) for i in range(len(found))],
        lambda: tracked(
            plan(sequence(task.flow, situation, goals), situation, goals), situation.tool
        ),
        rounds=7,
    )
    yield Figure(
        f"{len(model.start)} states, {steps} steps: composing", f"{composing / 1e3:.1f} ms"
    )
    yield Figure(
        f"    searching, {searching / 1e3:.2f} ms: times faster than dense NumPy",
        f"{dense / searching:.0f}",
        "50",
    )
    yield Figure("    tracking", f"{tracking / 1e3:.1f} ms")
    yield Figure(
        "a lying cap: sequence, cascade, search and first skill together",
        f"{everything / 1e3:.1f} ms",
    )


def _as_in_the_paper(skill: Skill, count: int, steps: int) -> Skill:
    """With so many components and steps in each variant, and no precondition that prunes."""

    def resized(variant: Variant) -> Variant:
        some = np.linspace(0, len(variant.components) - 1, count).astype(int)
        means_s = PATH_STEP_S * np.diff(np.linspace(0, steps, count + 1).round())
        return replace(
            variant,
            components=Gaussians(
                variant.components.means[some], variant.components.precisions[some]
            ),
            durations_s=np.column_stack([means_s, means_s / 4]),
            measured=variant.measured[some],
            spreads=variant.spreads[some],
            before=replace(
                variant.before, precisions=variant.before.precisions / 1e4, holding=None
            ),
        )

    assert isinstance(skill.motion, HsmmMotion)
    return replace(
        skill, motion=replace(skill.motion, variants=tuple(map(resized, skill.motion.variants)))
    )


def _real() -> Iterator[Figure]:
    misses_m = []
    for name in TASKS:
        demos = [real(f"robottasks9/{name}/demo_{number}") for number in range(1, 10)]
        task = learn(demos[:3], motion="hsmm")
        for demo in demos[3:]:
            succeeded, positions = dry_run(task, demo)
            misses_m.append(
                np.linalg.norm(positions[-1] - demo.poses()[-1, :3]) if succeeded else np.inf
            )
    yield Figure(
        "RoboTasks9 with --motion hsmm: runs within 1 cm of the goal",
        out_of(m < 0.01 for m in misses_m),
        "all",
    )
    yield Figure("    the worst miss", f"{1e3 * max(misses_m):.1f} mm")
