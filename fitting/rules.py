"""Learning what decides at a fork: a decision tree that wants a clear margin at every split."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..model.channels import FORCE, GRASP, GRIPPER, POSITION, TORQUE
from ..model.tasks.fork import PASS, WINDOW_S, Clause, Fork, Rule, facts
from ..recordings.sampling.signals import RATE_HZ
from .gripper import NARROWEST
from .track import Track

CLEAR = 2.0
"""The gap between two branches must be this many times the noise and their spreads together."""
SPREADS, GAP_SHARE = 4.0, 0.5
"""A value resembles a branch's examples up to this many spreads, or this share of the gap, beyond
them, whichever is more."""
HINT = 3.0
"""The factor by which a split on a channel that raised the alarm is preferred."""
PLACE_NOISE_M, ANGLE_NOISE = 0.04, 15.0
"""The noise of positions, and of angles in degrees. Objects lie anywhere, so a few examples often
differ by less than this by chance alone."""

Facts = dict[str, float]
"""The values that a fork may decide on, by channel."""


class Example(NamedTuple):
    """One pass of a recording through a fork: the facts there, and the skill that came next."""

    facts: Facts
    target: int
    recording: int = 0


class _Cut(NamedTuple):
    """A candidate split of the examples on one channel. Of two, the greater tuple is the better."""

    keeps_branches_whole: bool
    clarity: float
    channel: str
    threshold: float
    gap: float


def fit_fork(
    source: int, examples: Sequence[Example], guides: Sequence[int] = (), hints: Sequence[str] = ()
) -> Fork:
    """Fits the rules of the fork after the skill `source`. `hints` are channels to prefer.

    If no measurement tells the branches apart, the fork counts passes and does as one recording
    did: the first of `guides` that passes it.
    """
    most = max(example.facts[PASS] for example in examples)
    rules = _rules(examples, examples, {}, hints)
    if rules is None:
        recordings = {example.recording for example in examples}
        guide = next((each for each in guides if each in recordings), examples[0].recording)
        rules = _by_pass([example for example in examples if example.recording == guide])
    return Fork(source, tuple(rules), max(2 * most, most + 2))


def separates(first: Sequence[Facts], second: Sequence[Facts]) -> bool:
    """Whether a decision tree can tell two groups of facts apart with a clear margin."""
    examples = [Example(each, side) for side, half in enumerate((first, second)) for each in half]
    return _rules(examples, examples, {}, ()) is not None


def facts_at(track: Track, row: int) -> Facts:
    """The facts that a fork would see at a row of a track, with the wrench averaged up to it."""
    recent = track.even.rows(slice(max(row - round(WINDOW_S * RATE_HZ), 0), row + 1))
    (observation,) = track.observations(slice(row, row + 1))
    sensed = row > 0 and observation.wrench is not None
    return facts(observation, tuple(recent.wrenches.mean(axis=0).tolist()) if sensed else None)


def _rules(
    examples: Sequence[Example],
    all_examples: Sequence[Example],
    path: dict[str, tuple[Clause, float]],
    hints: Sequence[str],
) -> list[Rule] | None:
    """A rule for each leaf of the tree over `examples`, or None if some cannot be told apart.

    `all_examples` is all of the fork's examples. `path` has each condition so far, with its gap.
    """
    if len({example.target for example in examples}) == 1:
        return [
            Rule(
                examples[0].target,
                tuple(_resembling(*each, examples, all_examples) for each in path.values()),
            )
        ]
    if (cut := max(_cuts(examples, all_examples, hints), default=None)) is None:
        return None
    before, gap = path.get(cut.channel, (Clause(cut.channel, 0.0, 0.0), np.inf))
    sides = []
    for condition in (replace(before, below=cut.threshold), replace(before, above=cut.threshold)):
        side = [each for each in examples if condition.holds(each.facts[cut.channel])]
        sides.append(
            _rules(side, all_examples, path | {cut.channel: (condition, min(gap, cut.gap))}, hints)
        )
    if sides[0] is None or sides[1] is None:
        return None
    usual = Counter(example.target for example in all_examples)
    return sorted(sides[0] + sides[1], key=lambda rule: -usual[rule.target])


def _cuts(
    examples: Sequence[Example], all_examples: Sequence[Example], hints: Sequence[str]
) -> Iterator[_Cut]:
    """Yields each split of the examples that has a clear gap and separates some branches."""
    targets = np.array([example.target for example in examples])
    for channel in sorted(set.intersection(*(set(each.facts) for each in examples)) - {PASS}):
        values = np.array([example.facts[channel] for example in examples])
        ordered = np.sort(values)
        noise = _noise(channel, all_examples)
        for index in np.flatnonzero(np.diff(ordered) >= CLEAR * noise):
            gap, threshold = ordered[index + 1] - ordered[index], ordered[index : index + 2].mean()
            sides = values <= threshold, values > threshold
            branches = [set(targets[side].tolist()) for side in sides]
            spread = sum(
                max(values[side & (targets == t)].std() for t in own)
                for side, own in zip(sides, branches, strict=True)
            )
            if (clarity := gap / (noise + spread)) >= CLEAR and branches[0] != branches[1]:
                weight = HINT if channel in hints else 1.0
                yield _Cut(
                    branches[0].isdisjoint(branches[1]),
                    float(weight * clarity),
                    channel,
                    round(float(threshold), 6),
                    float(gap),
                )


def _resembling(
    condition: Clause, gap: float, examples: Sequence[Example], all_examples: Sequence[Example]
) -> Clause:
    """The condition, with the range of values that resemble these examples."""
    values = np.array([example.facts[condition.channel] for example in examples])
    margin = max(
        SPREADS * max(_noise(condition.channel, all_examples) / 2, float(values.std())),
        GAP_SHARE * gap,
    )
    return replace(
        condition,
        least=round(float(values.min()) - margin, 6),
        most=round(float(values.max()) + margin, 6),
    )


def _by_pass(examples: Sequence[Example]) -> list[Rule]:
    """Rules that repeat one recording's choices, by the count of passes alone."""
    runs = [
        [e.facts[PASS] for e in same] + [target]
        for target, same in groupby(examples, lambda each: each.target)
    ]
    if len(runs) == 1:
        return [Rule(examples[0].target, ())]
    return [
        Rule(
            int(run[-1]),
            (
                Clause(
                    PASS,
                    run[0],
                    run[-2],
                    None if run is runs[0] else run[0] - 0.5,
                    None if run is runs[-1] else run[-2] + 0.5,
                ),
            ),
        )
        for run in runs
    ]


def _noise(channel: str, examples: Sequence[Example]) -> float:
    """The difference in a channel that may be chance, in the channel's unit."""
    if channel == GRIPPER:
        return 0.04 * max(NARROWEST, *(abs(each.facts.get(GRIPPER, 0.0)) for each in examples))
    if channel.rpartition(".")[2] in POSITION:
        return PLACE_NOISE_M
    # A torque often says the same as a force, and less plainly.
    return {GRASP: 0.01, **dict.fromkeys(FORCE, 0.5), **dict.fromkeys(TORQUE, 0.15)}.get(
        channel, ANGLE_NOISE
    )
