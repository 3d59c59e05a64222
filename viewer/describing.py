"""Describes a task as the JSON that the page draws."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..engine import compile_task
from ..engine.outline import outline
from ..fitting.pieces import Piece
from ..fitting.track import Track
from ..learning import Segment
from ..leaves import Cycle
from ..model import Pose, Recording, Skill, Task
from ..model.channels import FORCE, GRIPPER, POSITION
from ..model.describing.achievements import achievement
from ..model.describing.advice import standing
from ..model.frozen import Array
from ..model.tasks.lessons import Branching, Composition, Edit, Initial, Recovery, Refinement
from ..runtime.rejoining import rejoin_entries
from ..runtime.state import RunState, Setup

Json = dict[str, Any]

POINTS_PER_CURVE, POINTS_PER_SIGNAL, MOST_CURVES = 50, 1200, 8
POINTS_PER_PATH = 24


def describe_task(task: Task) -> Json:
    """A task's tree, graph, skills and demonstrations, as JSON for the page."""
    if not task.lessons:
        return {"name": task.name, "skills": [], "flow": [], "demonstrations": []}
    track, root = cache(lambda index: Track.of(task.takes[index])), compile_task(task, Cycle())
    demonstrated = sorted(index for solution in task.solutions for index in solution)
    return {
        "name": task.name,
        "lessons": len(task.lessons),
        "lastLesson": task.last_lesson,
        "standing": standing(task) if task.has_pose else [],
        "changed": _changed_skills(task),
        "tree": outline(root),
        "fullTree": outline(root, full=True),
        "warnings": task.warnings,
        "flow": [skill.id for skill in task.flow],
        "edges": [
            [
                e.kind,
                e.source,
                e.target,
                task.describe_branch(e.source, e.target) if e.kind == "decision" else e.anomaly,
            ]
            for e in task.edges
            if not (task.unordered and e.kind == "next" and e.source in task.graph.sources)
        ],
        "rejoins": list(_rejoins(task, track)),
        "skills": [
            _skill(skill, [track(span.recording) for span in skill.spans]) for skill in task.skills
        ],
        "demonstrations": [
            _demonstration(
                task.takes[index].recording,
                sorted(
                    (
                        (s.id, span.start_s, span.end_s)
                        for s in task.flow
                        for span in s.spans
                        if span.recording == index
                    ),
                    key=lambda each: each[1],
                ),
            )
            | {"recording": index}
            for index in demonstrated
        ],
    }


def describe_segments(recordings: Sequence[Recording], found: Sequence[Sequence[Segment]]) -> Json:
    """Segmented recordings that no task was learned from, as JSON for the page."""
    names = dict.fromkeys(each.skill for segments in found for each in segments)
    numbers = {name: number for number, name in enumerate(names, 1)}
    return {
        "name": "Segments",
        "skills": [{"id": number, "name": name} for name, number in numbers.items()],
        "demonstrations": [
            _demonstration(
                recording, [(numbers[each.skill], each.start_s, each.end_s) for each in segments]
            )
            for recording, segments in zip(recordings, found, strict=True)
        ],
    }


def _changed_skills(task: Task) -> list[int]:
    """The ids of the skills that the last lesson added or changed."""
    match lesson := task.lessons[-1]:
        case Initial() | Composition():
            return []
        case Refinement():
            return lesson.skills
        case Recovery():
            edges = (
                task.answers(task.skill(lesson.skill), "recovery") if lesson.demonstration else []
            )
            firsts = [task.skill(edge.target) for edge in edges if edge.anomaly == lesson.kind]
            return [lesson.skill, *(skill.id for first in firsts for skill in task.chain(first))]
        case Branching():
            return [
                s.id
                for s in task.flow
                if any(span.recording == lesson.recording for span in s.spans)
            ]
        case Edit():
            changes_next_too = lesson.action in ("move", "split")
            return [
                skill.id for skill in task.chain(task.skill(lesson.skill))[: 1 + changes_next_too]
            ]


def _rejoins(task: Task, track: Callable[[int], Track]) -> Iterator[tuple[int, int, int, str]]:
    """Where each recovery rejoins the flow, judged from the end of its demonstration.

    Yields the ids of the skill that it answers, of its own last skill and of the skill at which the
    task goes on, and then its kind.
    """
    state = RunState(Setup(), driven=False)
    state.task = task
    for edge in (each for each in task.edges if each.kind == "recovery"):
        last = task.chain(task.skill(edge.target))[-1]
        for span in last.spans[:1]:
            row = (recovery_track := track(span.recording)).row_at(span.end_s)
            (state.observation,) = recovery_track.observations(slice(row, row + 1))
            state.anchors = recovery_track.anchors_at(row)
            for entry in rejoin_entries(state, task.skill(edge.source), vouched=False)[:1]:
                yield edge.source, last.id, entry.skill.id, edge.anomaly or ""


def _skill(skill: Skill, tracks: Sequence[Track]) -> Json:
    """A skill as JSON. `tracks` has the track of each of its spans.

    Each curve is (3, POINTS_PER_CURVE) positions in m, in the skill's frame. The subgoal is an
    ellipsoid there, with a (3,) centre and (3, 3) axes in m.
    """
    curves, origins = [], []
    for span, track in list(zip(skill.spans, tracks, strict=True))[:MOST_CURVES]:
        piece = Piece(track, track.row_at(span.start_s), track.row_at(span.end_s))
        rows = np.linspace(piece.first_row, piece.last_row, POINTS_PER_CURVE).astype(np.intp)
        origins.append(piece.origin(skill.frame) if skill.motion.shown else Pose())
        chart = skill.chart(origins[-1])
        states, _ = chart.trace(track.even.rows(rows).poses(), track.twists[rows], 0)
        curves.append({"role": span.role, "points": _columns(states[:, :3])})
    factor = np.linalg.inv(skill.subgoal.whitener).astype(np.float64)
    return {
        "id": skill.id,
        "name": skill.name,
        "frame": skill.frame_name,
        "achieves": achievement(skill),
        "motion": skill.motion_name,
        "ways": skill.variants,
        "laidOut": not skill.motion.fixed_path,
        "monitor": skill.monitor_name,
        "seconds": skill.path.duration_s,
        "feelsForce": "force" in skill.envelope.thresholds,
        "doubts": skill.warnings,
        "curves": curves,
        **_path_and_placement(skill, origins[0] if origins else Pose()),
        "subgoal": {"centre": skill.subgoal.state[:3].tolist(), "axes": _columns(factor[:3, :3].T)},
    }


def _path_and_placement(skill: Skill, first_origin: Pose) -> Json:
    """A skill's path, and where to draw it until a run has placed the skill's frame.

    The path is (POINTS_PER_PATH, 4): x, y and z in that frame and the tube's radius, all in m.
    """
    path, frame = skill.path, skill.frame
    rows = np.linspace(0, len(path.states) - 1, POINTS_PER_PATH).astype(np.intp)
    plain = not (frame.from_tool or frame.sideways)
    return {
        "path": np.column_stack([path.states[rows, :3], path.radii_m[rows]]).round(4).tolist(),
        "origin": [round(each, 4) for each in first_origin],
        "follows": frame.object if plain else None,
        "turns": frame.oriented,
        "fromTool": frame.from_tool,
    }


def _demonstration(recording: Recording, segments: list[tuple[int, float, float]]) -> Json:
    """A recording's thinned signals as JSON, with its segments: skill id, start and end in s."""
    thinned = recording.rows(slice(None, None, -(-len(recording) // POINTS_PER_SIGNAL)))
    channels = [channel for channel in (*POSITION, *FORCE, GRIPPER) if recording.has(channel)]
    return {
        "name": recording.name,
        "t": thinned.t.round(3).tolist(),
        "signals": dict(zip(channels, _columns(thinned.columns(channels)), strict=True)),
        "segments": segments,
    }


def _columns(rows: Array) -> list[list[float]]:
    """An (n, k) array as k lists of n numbers, in the same units, rounded to four decimals."""
    columns: list[list[float]] = rows.T.round(4).tolist()
    return columns
