"""Turns a recording of a skill into the samples that its monitor would get in a run."""

from msgspec.structs import replace

from ..cython_ext.watching import Tare
from ..model import Skill
from ..model.channels import FORCE, ZERO
from ..model.frozen import Array
from ..model.skills.kinds import Context, Sample
from ..recordings.sampling.signals import RATE_HZ
from ..runtime.attempt import Attempt
from ..runtime.comparison import Comparison
from .traces import Trace

LATE_S = 0.15
"""A replay that goes by the pose may leave a skill this much after its boundary."""


def late_rows(trace: Trace) -> int:
    """The number of rows past the piece's end that a replay may still count to the skill."""
    return round(LATE_S * RATE_HZ) if trace.piece.track.even.has_pose else 0


def samples_of(skill: Skill, trace: Trace, drift: Array) -> list[Sample]:
    """The trace's samples at familiar poses, with the sensor's `drift` (3,) in N subtracted."""
    track, first, last = trace.piece
    rows, anchors = slice(first, last + late_rows(trace)), track.anchors_at(first)
    steady = track.even.with_columns(FORCE, track.even.columns(FORCE) - drift)
    observations = replace(track, even=steady).observations(rows)
    start, origin = observations[0], trace.origin
    if not skill.motion.fixed_path:
        context = Context(anchors.situation(start), start.pose, ZERO, origin)
        context = context._replace(replayed=track.even.rows(rows), down=track.take.down)
        skill = skill.motion.plan(skill, context).skill
        origin = anchors.origin(skill.frame)
    attempt, tare = Attempt(skill, origin, start), Tare(ZERO)
    comparison, samples = Comparison(skill.envelope, attempt, tare), []
    for observation in observations:
        attempt.locate(observation)
        tare.measure(observation.wrench, 1 / RATE_HZ)
        sample = comparison.sample(observation, 1 / RATE_HZ)
        samples += [sample] * comparison.familiar
    return samples
