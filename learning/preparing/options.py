"""Refusing options that are impossible, or that do not suit the demonstrations."""

from ...model import KinetreeError, Recording, RecordingError
from ...model.channels import GRASP, GRIPPER
from ...model.limits import MOST_SKILLS
from ...model.skills.kinds import Monitor, Motion, kind_named
from ...model.tasks.lessons import Initial


def check_options(
    options: Initial, *, use_labels: bool, size_m: float | None, contact_n: float | None, seed: int
) -> None:
    """Raises if an option of `learn` is impossible, whatever the demonstrations."""
    if not 0 < options.false_alarm_rate <= 0.5:
        raise KinetreeError(
            f"The false-alarm rate is {options.false_alarm_rate:g}. Give the share of good runs "
            "that may be stopped, above 0 and up to 0.5, such as 0.01."
        )
    for what, value, unit in (("size", size_m, "metres"), ("contact force", contact_n, "newtons")):
        if value is not None and not 1e-3 <= value <= 1e3:
            raise KinetreeError(f"The {what} is {value:g}. Give it in {unit}, from 0.001 to 1000.")
    check_counts(seed, options.skills, options.solutions, use_labels)
    if options.classifier not in ("svm", "hmm"):
        raise KinetreeError(f"There is no classifier {options.classifier!r}. Choose svm or hmm.")
    if options.motion != "auto" and not kind_named(Motion, options.motion).shown:
        raise KinetreeError(f"{options.motion} is a step of a task file. Choose another motion.")
    if options.motion == "touch" and (use_labels or options.segmenter not in ("auto", "contact")):
        raise KinetreeError(
            "Touches are found by their contacts. Leave out --segmenter and --use-labels."
        )


def check_suitable(options: Initial, first: Recording, count: int, *, use_labels: bool) -> None:
    """Raises if `count` demonstrations with the channels of `first` cannot serve these options."""
    if options.motion == "hsmm" and count < 2:
        raise RecordingError(
            "One demonstration cannot show which frames matter. Give --motion hsmm two or more."
        )
    if options.motion in ("hsmm", "touch") and not first.has_pose:
        raise RecordingError(f"{first.name} has no pose, so no motion. Leave out --motion.")
    check_monitor(options.monitor, first)
    require_pose_or_labels(first, use_labels)
    if first.has(GRASP) and not first.has(GRIPPER):
        raise RecordingError(
            f"{first.name} has grasp but no gripper, so how far to open cannot be "
            "learned. Add the opening as a column gripper; two levels are enough."
        )


def check_counts(seed: int, skills: int | None, solutions: int | None, use_labels: bool) -> None:
    """Raises if the seed or a count is out of range, or a count is given along with labels."""
    if seed < 0:
        raise KinetreeError(f"The seed is {seed}. Give a whole number from 0 up.")
    for what, count in (("skills", skills), ("solutions", solutions)):
        if count is not None and not 1 <= count <= MOST_SKILLS:
            raise KinetreeError(f"There cannot be {count} {what}. Give a number from 1 up.")
        if count is not None and use_labels:
            raise KinetreeError(
                f"Your labels decide the {what}. Leave out --{what} or --use-labels."
            )


def require_pose_or_labels(recording: Recording, use_labels: bool) -> None:
    if not (recording.has_pose or use_labels):
        raise RecordingError(
            f"{recording.name} has no tool pose, so only its labels can split it. Give "
            "--use-labels, or name its position with --map position=A,B,C."
        )


def check_monitor(name: str, recording: Recording | None) -> None:
    """Raises if there is no such kind of monitor, or it needs a pose that the recording lacks."""
    if name != "auto":
        kind_named(Monitor, name)
    if name == "gmr" and recording is not None and not recording.has_pose:
        raise RecordingError(
            f"{recording.name} has no pose, which the gmr monitor needs. Choose hmm."
        )
