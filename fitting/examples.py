"""The recordings of one skill, and what every motion and monitor learns from them."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from msgspec.structs import replace
from scipy.spatial.distance import cdist

from ..cython_ext.alignment import warp
from ..model import Recording, Skill
from ..model.channels import (
    FORCE,
    FORCES,
    LEVER_M,
    SPIN,
    TARGETS,
    TORQUES,
    VELOCITY,
    WRENCH_COLUMNS,
)
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.objects.frame import Frame
from ..model.skills.envelope import Envelope
from ..model.skills.gripper import GripperAction
from ..model.skills.kinds import Monitor, Motion, Sample, kind_named
from ..model.skills.path import Path, travelled_share
from ..model.skills.skill import OWN_ROLES, PRACTISED, Span
from ..model.skills.written import BehaviourStep, WrittenStep
from ..model.statistics.mixture import Mixture
from ..model.tasks.lessons import FALSE_ALARM_RATE, Marks, Shown
from ..recordings.sampling.signals import RATE_HZ, smooth
from .calibration import contact_share, draft_envelope, drift_of, fit_envelope
from .effects import fit_effects, follows_s
from .gripping import fit_gripper, opening_slack
from .guides import is_guided
from .leads import fit_lead
from .loads import fit_load
from .mixtures import Samples, choose_count, fit_mixture
from .paths import Typical, detour_m, typical_path
from .pieces import Piece
from .repeating import repeating_share, wrench_without_hand, wrench_without_help
from .replaying import samples_of
from .subgoals import fit_subgoal, reaching_to
from .surfaces import fit_surfaces
from .thresholds import HEADROOM, Evidence
from .traces import Coordinates, Trace
from .tubes import fit_tube
from .weighing import envelope_rows, spread_over_tube, weights_of

MOST_ROWS = 300
"""The most rows fitted per recording. Neighbouring samples add time to a fit, and little else."""

T = TypeVar("T")


@dataclass
class Examples:
    """The recordings of one skill, as the `fit` of a motion or a monitor is given them.

    Each property is computed when it is first read. A motion's `learn` may change `pieces` and
    `frame` before that, and the monitor then sees the same.
    """

    id: int
    name: str
    source: Shown | WrittenStep | BehaviourStep
    spans: Sequence[Span]
    pieces: Sequence[Piece]
    """The rows of each span in its track."""
    cases: Sequence[Hashable]
    """For each span, the branch that its recording goes on to. Only runs of the same case overrule
    a demonstration."""
    frame: Frame
    contacts: Sequence[str]
    """The names of the contact points that earlier touches find."""
    demonstrations: Sequence[Recording]
    """The whole demonstrations, not cut to this skill."""
    false_alarm_rate: float = FALSE_ALARM_RATE
    skills: int = 1
    """The number of skills in the task, which share `false_alarm_rate`."""
    suspects: Collection[int] = ()
    """The recordings that look wrong, by their index in `Task.takes`."""
    marks: Sequence[Marks] = ()
    """How the skill's earlier good passes did, whose recordings it no longer learns from."""

    @property
    def scale(self) -> Scale:
        return self.pieces[0].track.scale if self.pieces else Scale()

    @property
    def has_hand_force(self) -> bool:
        """Whether a guiding hand's force is in the wrench of every recording to learn from."""
        return bool(self.pieces) and all(trace.piece.track.take.hand_n for trace in self._taught)

    @property
    def hand_spread_n(self) -> float:
        """The standard deviation of the guiding hand's force, or 0 if a recording has none."""
        return max(p.track.hand_spread_n for p in self.pieces) if self.has_hand_force else 0.0

    @cached_property
    def evidence(self) -> Evidence:
        """How much is known of the skill, which decides how far its limits leave their priors."""
        roles = [self._good[index][0] for index in self.current if index < len(self._good)]
        count = len(roles) + len(self.marks)
        own = count if set(roles) <= set(OWN_ROLES) else 0
        return Evidence(count, own, self.false_alarm_rate, self.skills)

    @cached_property
    def current(self) -> list[int]:
        """The indices of the traces that the skill's checks go by: all, but for the demonstrations
        of a case that the robot has run often enough itself."""
        runs = Counter(case for role, case in self._good if role in OWN_ROLES)
        replaced = [role not in OWN_ROLES and runs[case] >= PRACTISED for role, case in self._good]
        return [n for n in range(len(self.traces)) if not any(replaced[n : n + 1])]

    def threshold(self, scores: Sequence[float], least: float) -> float:
        """A monitor's threshold, from its worst score in each held-out recording and a prior."""
        return self.evidence.threshold(FORCES.name, scores, least)

    @property
    def path(self) -> Path:
        """The skill's typical path: `states` (M, 6) in m, over `duration_s`."""
        return self._typical.path

    @cached_property
    def wrenches(self) -> Array:
        """(M, 6) the repeatable part of the wrench measured along the path, in N and Nm."""
        if self.has_hand_force:
            return wrench_without_hand(self._typical, self._taught)
        return self._typical.wrenches * self._repeating[:, None]

    def samples(self, skill: Skill) -> list[list[Sample]]:
        """For each recording, what a monitor of `skill` would have been given, 10 ms apart."""
        pairs = zip(self.traces, self.drifts(skill), strict=True)
        return [samples_of(skill, trace, drift) for trace, drift in pairs]

    @property
    def extras(self) -> list[str]:
        """The names of the extra channels that every piece has."""
        names = [name for name in self.demonstrations[0].extras if name not in TARGETS]
        return [name for name in names if all(each.track.even.has(name) for each in self.pieces)]

    @property
    def shown(self) -> list[Piece]:
        """The pieces in which a person guided the robot."""
        return [p for p, span in zip(self.pieces, self.spans, strict=True) if span.role == "shown"]

    @cached_property
    def traces(self) -> list[Trace]:
        """Each piece's states and signals: those that the motion learns from, then confirmed runs,
        and last the excused alarms."""
        pairs = sorted(
            zip(self.spans, self.pieces, strict=True),
            key=lambda p: (not p[0].teaches, p[0].role == "excused"),
        )
        return self._coordinates.traces([piece for _, piece in pairs]) if pairs else []

    @cached_property
    def gripper(self) -> tuple[GripperAction, ...]:
        """The gripper's actions along the path."""
        return fit_gripper(self._typical)

    @cached_property
    def mixture(self) -> Mixture:
        """The mixture over states and signals that a motion regresses on.

        Pauses are left out, and each recording contributes rows in proportion to its force weight.
        """
        weights = weights_of(self._roles)[1]
        driven = [
            self._samples(along, trace, trace.piece.active_rows, share, commanded=True)
            for along, trace, share in zip(
                self._typical.indices, self._taught, weights / weights.max(), strict=True
            )
        ]
        return fit_mixture(Samples.joined(driven), self._envelope_samples[1], self.scale)

    @property
    def most_force_n(self) -> float:
        """A force limit in N that every piece stays under, with headroom."""
        smoothed = [
            smooth(p.track.even.columns(FORCE)[p.rows], 0.05 * RATE_HZ) for p in self.pieces
        ]
        peaks_n = (HEADROOM * float(np.linalg.norm(each, axis=1).max()) for each in smoothed)
        return round(max(peaks_n, default=0.0), 1)

    def skill(self, motion: Motion) -> Skill:
        """The skill that follows the typical path with `motion`. It is not calibrated yet."""
        (watched, _), coordinates = self._envelope_samples, self._coordinates
        traces, indices = self.of_current(self.traces), self.of_current(self._indices)
        envelope = replace(
            self._draft_envelope(self.of_current(watched)),
            tube=fit_tube(self.path, traces, indices, self.scale, self.evidence),
        )
        subgoal = fit_subgoal(self._taught, self.path, coordinates.widest_opening, self.gripper)
        return Skill(
            id=self.id,
            name=self.name,
            spans=tuple(self.spans),
            **coordinates._asdict(),
            path=self.path,
            motion=motion,
            gripper=self.gripper,
            envelope=envelope,
            monitor=kind_named(Monitor, "gmr")(),
            subgoal=reaching_to(
                subgoal, self.traces[len(self._roles) :], coordinates.widest_opening
            ),
            scale=self.scale,
        )

    def calibrated(self, skill: Skill) -> Envelope:
        """The envelope of a skill that `skill()` made, with its thresholds and its slack."""
        watched, refit = self._envelope_samples[0], self._draft_envelope
        traces, parts = self.of_current(self.traces), self.of_current(watched)
        roles = self.of_current(self._good)
        envelope = fit_envelope(skill, traces, parts, refit, roles, self.evidence, self.marks)
        # A person who is unsteady anywhere in the task may be so in this skill too.
        unsteady_m_s = max(trace.piece.track.unsteadiness_m_s for trace in traces)
        slack = dict.fromkeys((VELOCITY.name, SPIN.name), unsteady_m_s / 2)
        slack |= opening_slack([trace.piece for trace in self._taught])
        mixture = envelope.mixture.widened({**slack, **self._sensing_slack()})
        return replace(envelope, mixture=mixture)

    def _draft_envelope(self, parts: Sequence[Samples]) -> Envelope:
        drift_n, share = self._drift_n, contact_share(self.evidence)
        track, first, last = self.pieces[0]
        down = np.array(track.tool_at((first + last) // 2).inverse().rotated(track.take.down))
        return draft_envelope(parts, self._envelope_samples[1], drift_n, self.scale, share, down)

    @cached_property
    def _drift_n(self) -> float:
        return round(max(piece.track.drift_n for piece in self.pieces), 3)

    def _sensing_slack(self) -> dict[str, Array]:
        """(3,) each for force in N and torque in Nm: the wrench's error beyond its noise floors.

        It is measured in the robot's own runs, when a guiding hand hid it in the demonstrations.
        """
        tracks = [piece.track for piece in self.pieces]
        own = [track.free_errors for track in tracks if not track.take.hand_n]
        if not 0 < len(own) < len(tracks):
            return {}
        floors = self.scale.signal_floors[WRENCH_COLUMNS]
        excess = np.sqrt(np.maximum(np.max(own, axis=0) ** 2 - floors**2, 0.0))
        return {FORCES.name: excess[:3], TORQUES.name: excess[3:]}

    def handling(self, skill: Skill, *, checked: bool) -> Skill:
        """The skill with its effects on objects, its load and its lead fitted.

        If a skill's effects differ with each pass, it is not `checked` and gets none.
        """
        typical, taught = self._typical, self._taught
        load, good = fit_load(taught, typical), self.of_current(self.traces[: len(self._good)])
        excused = self.traces[len(self._good) :]
        effects = fit_effects(good, excused, load, self.evidence) if checked else ()
        gripped = any(action.grasp for action in skill.gripper[:1])
        guided = gripped and any(is_guided(self.shown, each.object) for each in effects)
        return replace(
            skill,
            object_effects=effects,
            guided=guided,
            load=load,
            lead=fit_lead(taught, typical),
            surfaces=fit_surfaces(taught, typical) if checked and not guided else None,
            follows_s=follows_s(skill, taught, typical) if checked else 0.0,
        )

    def drifts(self, skill: Skill) -> list[Array]:
        """For each trace, (3,) the force sensor's constant offset in N."""
        if not skill.motion.fixed_path:
            return [np.zeros(3)] * len(self.traces)
        envelope = skill.envelope
        return [drift_of(envelope, part.rows, self.scale) for part in self._envelope_samples[0]]

    def progress(self, skill: Skill) -> list[Array]:
        """For each trace, (N,) the share of the path that is done at each row of its track."""
        if skill.motion.fixed_path:
            return [skill.path.travelled[np.rint(each).astype(int)] for each in self._indices]
        own = [(np.arange(len(each.states)), each.piece.rows, each.states) for each in self.traces]
        return [
            np.interp(all_, all_[rows], travelled_share(states[rows])) for all_, rows, states in own
        ]

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates.fitting(self.pieces, self.frame)

    @cached_property
    def _roles(self) -> list[tuple[str, Hashable]]:
        pairs = zip(self.spans, self.cases, strict=True)
        return [(span.role, case) for span, case in pairs if span.teaches]

    @cached_property
    def _good(self) -> list[tuple[str, Hashable]]:
        """The role and the case of each trace that is not excused."""
        pairs = zip(self.spans, self.cases, strict=True)
        return self._roles + [(s.role, case) for s, case in pairs if s.role == "confirmed"]

    def of_current(self, each: Sequence[T]) -> list[T]:
        return [each[index] for index in self.current if index < len(each)]

    @property
    def _taught(self) -> list[Trace]:
        return self.traces[: len(self._roles)]

    @cached_property
    def _typical(self) -> Typical:
        weights, force_weights = weights_of(self._roles)
        by_hand = np.array([bool(trace.piece.track.take.hand_n) for trace in self._taught])
        force_weights *= by_hand.all() | ~by_hand
        return typical_path(self._taught, weights, force_weights, self._leader)

    @property
    def _leader(self) -> int | None:
        """The index of the trace that is the most direct demonstration of the whole task.

        None once the robot has run the skill under supervision, or if the skill serves two cases.
        """
        if not self._are_alike:
            return None
        spans = [span for span in self.spans if span.teaches]
        costs = [
            (span.recording in self.suspects, round(detour_m(trace.piece.track), 4))
            for span, trace in zip(spans, self._taught, strict=True)
        ]
        return costs.index(min(costs))

    @property
    def _are_alike(self) -> bool:
        """Whether all recordings to learn from are demonstrations of one case."""
        return set(self._roles) == {("shown", self._roles[0][1])}

    @cached_property
    def _repeating(self) -> Array:
        """(M,) the share of the force that repeats between the demonstrations.

        Runs and cases differ for a reason, so recordings are not compared if there are any.
        """
        return repeating_share(self._typical.forces[: None if self._are_alike else 1])

    @cached_property
    def _indices(self) -> list[np.ndarray]:
        """For each trace, (N,) the fractional index into the path at each row of its track."""
        found = list(self._typical.indices)
        for trace in self.traces[len(self._roles) : len(self._good)]:
            rows = trace.piece.active_rows[::3]
            pairs, _ = warp(self.path.states, trace.states[rows])
            found.append(np.interp(np.arange(len(trace.states)), rows[pairs[:, 1]], pairs[:, 0]))
        excused = self.traces[len(self._good) :]
        return found + [cdist(trace.states, self.path.states).argmin(axis=1) for trace in excused]

    @cached_property
    def _envelope_samples(self) -> tuple[list[Samples], int]:
        """Each trace's samples for fitting the envelope, and the number of mixture components."""
        watched = [
            self._samples(along, trace, envelope_rows(trace), 1.0, commanded=False)
            for along, trace in zip(self._indices, self.traces, strict=True)
        ]
        count = choose_count(self.of_current(watched[: len(self._good)]), self.scale)
        unlike = 0 if len({case for _, case in self._good}) > 1 else len(self._good)
        everyone = self.of_current(watched)
        watched[unlike:] = [spread_over_tube(part, everyone) for part in watched[unlike:]]
        return watched, count

    def _may_be_helped(self, trace: Trace) -> bool:
        """Whether the trace is of a supervised run, on an arm that measures a person's hand too."""
        role = next(
            s.role for s, p in zip(self.spans, self.pieces, strict=True) if p is trace.piece
        )
        return role == "supervised" and any(piece.track.take.hand_n for piece in self.pieces)

    def _samples(
        self, indices: np.ndarray, trace: Trace, rows: np.ndarray, share: float, *, commanded: bool
    ) -> Samples:
        """Samples of an evenly spaced `share` of a trace's rows.

        A guiding hand's force is not expected, but a monitor has to tolerate it.

        Args:
            indices: (N,) the index into the path at each row of the trace's track.
            rows: (n,) the rows to choose from.
            commanded: True for a motion, which commands only the force that repeats.
        """
        rows = rows[:: math.ceil(len(rows) / max(share * min(MOST_ROWS, len(rows)), 1))]
        along, signals = np.rint(indices[rows]).astype(int), trace.signals[rows]
        if trace.piece.track.take.hand_n:
            signals[:, WRENCH_COLUMNS] = self.wrenches[along]
        elif self._may_be_helped(trace):
            signals[:, WRENCH_COLUMNS] = wrench_without_help(trace)[rows]
        elif commanded:
            signals[:, WRENCH_COLUMNS] *= self._repeating[along, None]
        unrepeated = np.square(trace.signals[rows] - signals) * (not commanded)
        for modality, lever_m in ((FORCES, 1.0), (TORQUES, LEVER_M / 2)):
            least = (lever_m * self.hand_spread_n * (not commanded)) ** 2
            mean = unrepeated[:, modality.columns].mean(axis=1)
            unrepeated[:, modality.columns] = np.maximum(mean, least)[:, None]
        values = np.hstack([trace.states[rows], signals])
        return Samples(values, self.path.travelled[along], self.path.radii_m[along], unrepeated)
