"""Makes takes of recordings, by finding their scale, sensor bias, tool weight and hand force."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..model import Recording, RecordingError
from ..model.arguments import expect_each
from ..model.channels import FORCE, POSITION, TARGETS
from ..model.measurements.scale import CONTACT_N, Scale
from ..model.objects.anchors import REACH_M
from ..model.tasks.lessons import Take, first_reading
from ..recordings.sampling.signals import RATE_HZ, resample, smooth
from .sensor import find_biases, hand_force_n
from .weight import fit_tool_weight

STANDARD_M = 0.5
"""The size of a task at the standard scale."""
STANDARD_NOISE_N, STANDARD_PEAK_N = 0.57, 40.0
"""A task has the standard force scale if its sensor is this noisy, or its peak force this high."""
QUIET_SHARE = 0.005
"""A sensor whose noise is under this share of the peak force is taken as filtered or simulated."""
SMALLEST_SCALE = 0.1
"""The least scale factor. Below it, the tremor of a tool at rest would be scaled up to a task."""
UNSCALED_WITHIN, FULLY_SCALED_BEYOND = 1.5, 4.0
"""Within the first factor of the standard a task counts as standard, and beyond the second it is
scaled in full. Much of what the constants stand for, such as a person's aim, is the same for all
tasks of about one size."""


def demonstration_takes(
    recordings: Sequence[Recording],
    *,
    like: Take | None = None,
    size_m: float | None = None,
    contact_n: float | None = None,
) -> tuple[Take, ...]:
    """A take for each recording, after checking that they all have the same channels.

    With `like`, they get that take's scale and tool weight. Otherwise both are estimated, though
    `size_m` (the task's size) and `contact_n` (the force that counts as contact) set the scale.
    """
    expect_each(recordings, Recording)
    if not recordings:
        raise RecordingError("There is nothing to learn from. Give at least one demonstration.")
    for recording in recordings[1:]:
        require_same_channels(recordings[0], recording)
    evens = [resample(each) for each in recordings]
    if like is None:
        scale = scale_of(evens, size_m, contact_n)
        tool = fit_tool_weight(evens, scale)
    else:
        scale, tool = like.scale, like.tool
    takes = [Take(even, (0.0,) * 6, tool=tool) for even in evens]
    if like is None and tool is not None:
        scale = scale_of([take.zeroed for take in takes], size_m, contact_n)
    biases = find_biases([take.zeroed for take in takes], scale, takes[0].down)
    takes = [replace(take, wrench_bias=bias) for take, bias in zip(takes, biases, strict=True)]
    hand_n = hand_force_n([take.zeroed for take in takes], scale, takes[0].down)
    usual = _usual_extras(recordings) if like is None else like.usual_extras
    return tuple(
        replace(
            take,
            recording=without_ground_truth(recording),
            scale=scale,
            hand_n=hand_n,
            extras_bias={
                n: first_reading(recording, n) - usual[n] for n in usual if recording.has(n)
            },
        )
        for take, recording in zip(takes, recordings, strict=True)
    )


def _usual_extras(recordings: Sequence[Recording]) -> dict[str, float]:
    """The mean first reading of each extra channel.

    Empty without a pose: such recordings may be of single skills, each begun in another state.
    """
    return {
        name: float(np.mean([first_reading(each, name) for each in recordings]))
        for name in recordings[0].extras
        if name not in TARGETS and all(each.has_pose and each.has(name) for each in recordings)
    }


def scale_of(evens: Sequence[Recording], size_m: float | None, contact_n: float | None) -> Scale:
    """The task's length and force scale: as given, or else the median over the recordings."""
    sizes_m = list(map(_size_m, evens))
    forces = []
    for even in evens:
        steady = smooth(read := even.columns(FORCE), 0.1 * RATE_HZ)
        noise_n = np.median(np.linalg.norm(read - steady, axis=1))
        peak_n = np.quantile(np.linalg.norm(steady - steady[0], axis=1), 0.99)
        factor = max(noise_n / STANDARD_NOISE_N, peak_n / STANDARD_PEAK_N)
        # A filtered or simulated sensor's errors do not show as noise, so its quiet proves nothing.
        quiet = np.quantile(np.linalg.norm(read - steady, axis=1), 0.25) < QUIET_SHARE * peak_n
        forces.append(max(factor, min(peak_n / CONTACT_N, 1.0)) if quiet else factor)
    return Scale(
        size_m / STANDARD_M
        if size_m
        else _towards_standard(float(np.median(sizes_m)) / STANDARD_M),
        contact_n / CONTACT_N if contact_n else _towards_standard(float(np.median(forces))),
    )


def _size_m(even: Recording) -> float:
    """The diagonal of the box around the tool's path, or more if the objects suggest so.

    A short motion is not a small task if it handles an object of the usual size.
    """
    tool = even.columns(POSITION)
    gaps_m = [np.linalg.norm(even.poses(name)[:, :3] - tool, axis=1).min() for name in even.objects]
    by_objects_m = STANDARD_M * min(2 * min(gaps_m, default=0.0) / REACH_M, 1.0)
    return max(float(np.linalg.norm(np.ptp(tool, axis=0))), float(by_objects_m))


def _towards_standard(factor: float) -> float:
    """A measured scale factor, pulled towards 1 if it is near. Zero, for no data, gives 1."""
    if factor < 1e-4:
        return 1.0
    share = np.interp(
        abs(np.log(factor)), np.log([UNSCALED_WITHIN, FULLY_SCALED_BEYOND]), (0.0, 1.0)
    )
    return float(f"{max(factor**share, SMALLEST_SCALE):.3g}")


def without_ground_truth(recording: Recording) -> Recording:
    """The recording without its ground truth, such as labels."""
    return replace(recording, ground_truth={})


def require_same_channels(first: Recording, second: Recording, more_allowed: bool = False) -> None:
    """Raises `RecordingError` if the channels differ. `more_allowed` lets `second` add some."""
    for richer, poorer in [(first, second), (second, first)][: 1 if more_allowed else 2]:
        if lacking := sorted(richer.measured - poorer.measured):
            raise RecordingError(
                f"{poorer.name} lacks {', '.join(lacking)}, which {richer.name} has. Recordings of "
                "one task need the same channels: leave that file out, or leave the channel out of "
                "all of them, as in --map wrench=none."
            )
