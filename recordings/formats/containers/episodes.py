"""Splits the arrays of one file into the demonstrations that it holds."""

import re
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from ...columns.clocks import is_time
from ...tables.names import EPISODE, FORCES, OBJECT, POSITIONS, ROTATIONS, TOOL, says, words
from .contents import LONGEST_CHANNEL_AXIS, Contents

_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_SIDES = frozenset({"left", "right", "leader", "follower", "obs", "observations", "action"})
_DEVICES = OBJECT | {"robot", "arm", "sensor", "camera"}
_PARTS = (
    _SIDES
    | _DEVICES
    | {word for word in TOOL | POSITIONS | ROTATIONS | FORCES if len(word) > 1}
    | {"pose", "wrench", "torque", "ft", "joint", "joints"}
)
"""Similar groups with these words in their names are parts of one demonstration, not several."""
_LAST_STEPS = frozenset(
    {"done", "dones", "terminal", "terminals", "terminated", "truncated", "timeouts", "last"}
)
_WITH_NUMBER = re.compile(r"(\D*)(\d{1,9})(\D*)")
FEWEST_SAMPLES = 5
"""Anything shorter is taken for settings, not for a demonstration."""


def episodes(contents: Contents) -> dict[str, Contents]:
    """Each demonstration's arrays by its label, which is empty if there is only one."""
    found = _by_path(contents) or _by_name(contents) or _by_index(contents) or _by_axis(contents)
    if len(found) < 2:
        return {"": next(iter(found.values()), contents)}
    return dict(sorted(found.items(), key=lambda each: (len(each[0]), each[0])))


def _by_path(contents: Contents) -> dict[str, Contents]:
    """Splits by groups or arrays such as `demo_3`, at any depth. Arrays outside them go to each."""
    paths = {name: name.split("/") for name in contents}
    labels = _labels(contents, paths)
    found: dict[str, Contents] = defaultdict(dict)
    shared: Contents = {}
    for name, steps in paths.items():
        own = [labels.get(tuple(steps[: depth + 1])) for depth in range(len(steps))]
        rest = "/".join(step for step, label in zip(steps, own, strict=True) if label is None)
        if label := ".".join(filter(None, own)):
            found[label][rest or "data"] = contents[name]
        elif len(shared) < 100:
            shared[name] = contents[name]
    return {
        label: shared | arrays
        for label, arrays in found.items()
        if _length(arrays) >= FEWEST_SAMPLES
    }


def _labels(contents: Contents, paths: dict[str, list[str]]) -> dict[tuple[str, ...], str]:
    """The label of each path that leads to a demonstration, or to a part of one."""
    below: dict[tuple[str, ...], dict[str, Contents]] = defaultdict(lambda: defaultdict(dict))
    for name, steps in paths.items():
        for depth in range(len(steps)):
            below[tuple(steps[:depth])][steps[depth]]["/".join(steps[depth + 1 :])] = contents[name]
    labels: dict[tuple[str, ...], str] = {}
    for parent, children in below.items():
        families: dict[object, dict[str, str]] = defaultdict(dict)
        for step, arrays in children.items():
            numbered = _NUMBERED.fullmatch(step)
            if numbered and EPISODE.issuperset(words(numbered[1])):
                # One demonstration's arrays may be numbered too, but then they differ in width.
                widths = _widths(arrays[""]) if "" in arrays else None
                families[numbered[1], widths][step] = str(int(numbered[2]))
            elif "" not in arrays and _SIDES.isdisjoint(words(step)) and len(arrays) > 1:
                families[frozenset((n, _widths(a)) for n, a in arrays.items())][step] = step
        n_long = sum(_length(arrays) > LONGEST_CHANNEL_AXIS for arrays in children.values())
        n_numbered = sum(isinstance(key, tuple) for key in families)
        # Within a demonstration, groups of one length such as `cube_1` are the things in it.
        holds_things = says("/".join(parent), OBJECT) or any(
            parent[:depth] in labels for depth in range(1, len(parent) + 1)
        )
        for key, members in families.items():
            if isinstance(key, frozenset):
                lengths = {_length(children[step]) for step in members}
                stems = {re.sub(r"\d+", "", step) for step in members}
                are_parts = all(not _PARTS.isdisjoint(words(stem)) for stem in stems)
                differ = len(lengths) > 1 and (len(stems) == 1 or not are_parts)
                differ |= len(stems) == 1 < len(members) and not (are_parts or holds_things)
                is_episodes = differ and len(members) >= n_long > 0
            else:
                is_episodes = len(members) > 1 and n_numbered == 1
                is_episodes &= bool(parent) or key[1:] != ((),)  # type: ignore[index]
            if is_episodes:
                labels |= {(*parent, step): label for step, label in members.items()}
    return labels


def _by_name(contents: Contents) -> dict[str, Contents]:
    """Splits by a number in the name of every long array, as in `demo3_pos` or `pos_3`.

    Numbers may also count joints or arms. So the names must speak of demonstrations, or each
    number must have a length or a clock of its own.
    """
    shared = {n: a for n, a in contents.items() if max(a.shape, default=0) <= LONGEST_CHANNEL_AXIS}
    found: dict[str, Contents] = defaultdict(dict)
    are_named = True
    for name in (name for name in contents if name not in shared):
        if not (parts := _WITH_NUMBER.fullmatch(name)):
            return {}
        before = words(parts[1])[-1:]
        if not (_DEVICES | TOOL).isdisjoint(before):
            return {}
        is_named = not (EPISODE - {"data", "arr"}).isdisjoint(before)
        stem = parts[1][: parts[1].lower().rindex(before[0])] if is_named else parts[1]
        rest = "_".join(filter(None, (stem.strip("_-. "), parts[3].strip("_-. "))))
        found[str(int(parts[2]))][rest.strip("/") or "data"] = contents[name]
        are_named &= is_named
    layouts = {frozenset((n, _widths(a)) for n, a in each.items()) for each in found.values()}
    if len(layouts) != 1 or len(found) < 2 or len(shared) > 100:
        return {}
    have_clocks = any(is_time(name) for name, _ in layouts.pop())
    if not (are_named or have_clocks or len(set(map(_length, found.values()))) > 1):
        return {}
    return {label: shared | arrays for label, arrays in found.items()}


def _by_index(contents: Contents) -> dict[str, Contents]:
    """Splits demonstrations laid end to end, by an array that numbers them or marks their ends."""
    index = next((n for n, a in contents.items() if _numbers_samples(n, a, contents)), None)
    if index is None:
        name, ends = _ends(contents)
        labels = list(map(str, range(len(ends))))
    else:
        name, numbers = index, contents[index].ravel()
        ends = [*(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(numbers)]
        labels = [str(numbers[end - 1]).removesuffix(".0") for end in ends]
    if not ends or not len(set(labels)) == len(labels) <= ends[-1] / FEWEST_SAMPLES:
        return {}
    return {
        label: {
            key: np.moveaxis(each, each.shape.index(ends[-1]), 0)[first:stop]
            if ends[-1] in each.shape
            else each
            for key, each in contents.items()
            if key != name
        }
        for label, (first, stop) in zip(labels, pairwise([0, *ends]), strict=True)
    }


def _numbers_samples(name: str, array: np.ndarray, contents: Contents) -> bool:
    """Whether an array gives each sample the number of its demonstration."""
    return is_episode_index(name) and array.squeeze().shape == (_length(contents),)


def _ends(contents: Contents) -> tuple[str, list[int]]:
    """The name of the array that ends each demonstration, and the sample after each one's last.

    It lists the ends or the lengths, or else flags such as `terminals` mark the last samples.
    """
    total = _length(contents)
    is_last = np.zeros(total, dtype=bool)
    for name, array in contents.items():
        spelled, array = words(name.rpartition("/")[2]), array.squeeze()
        if array.ndim != 1 or array.dtype.kind not in "biuf":
            continue
        if spelled == ("episode", "ends") and array.dtype.kind in "iu":
            return name, array.tolist()
        are_lengths = spelled[-1:] in (("lengths",), ("length",), ("lens",))
        if are_lengths and array.dtype.kind in "iu" and array.min() > 0 and array.sum() == total:
            return name, array.cumsum().tolist()
        if len(array) == total and not _LAST_STEPS.isdisjoint(spelled[-1:]):
            is_last |= array == 1
    ends = np.flatnonzero(is_last) + 1
    # A flag that stays set marks success, and a lone one in the middle may mark anything.
    fits = is_last[-1:].any() and np.diff(ends, prepend=0).min() >= FEWEST_SAMPLES
    return "", ends.tolist() if fits and len(ends) > 1 else []


def is_episode_index(name: str) -> bool:
    """Whether a name, such as `episode_index` or `demo_id`, is for numbering demonstrations."""
    spelled = [
        w for w in words(name.rpartition("/")[2]) if w not in ("index", "idx", "id", "number")
    ]
    return len(spelled) == 1 and spelled[0] in EPISODE - {"arr", "data"}


def _by_axis(contents: Contents) -> dict[str, Contents]:
    """Splits demonstrations of one length that are stacked along an axis."""
    stacks = {name: a for name, a in contents.items() if a.ndim > 2 and a.dtype.kind in "iuf"}
    axes = {name: axis for name, a in stacks.items() if (axis := _episode_axis(a)) is not None}
    counts = Counter(stacks[name].shape[axis] for name, axis in axes.items())
    if len(counts) != 1:
        return {}
    (count,) = counts
    if any(a.ndim == 2 and min(a.shape) > 2 and count not in a.shape for a in contents.values()):
        return {}
    axes = {n: a.shape.index(count) for n, a in contents.items() if count in a.shape} | axes
    return {
        str(index): {n: a.take(index, axes[n]) if n in axes else a for n, a in contents.items()}
        for index in range(count)
    }


def _episode_axis(array: np.ndarray) -> int | None:
    """The axis that counts demonstrations, in an array of three or more axes. None for matrices.

    It is the first or the last besides that of samples: demonstrations resemble each other, and
    channels do not.
    """
    sample_axis = _sample_axis(array)
    others = [axis for axis in range(array.ndim) if axis != sample_axis]
    if tuple(array.shape[axis] for axis in others) in ((4, 4), (3, 3), (3, 4)) and _is_rigid(array):
        return None
    means = (
        np.nan_to_num(array, posinf=0, neginf=0).clip(-1e15, 1e15).mean(sample_axis, dtype=float)
    )
    return others[0] if means.std(axis=0).mean() <= means.std(axis=-1).mean() else others[-1]


def _sample_axis(array: np.ndarray) -> int:
    """The axis that counts samples: the longest, unless another long one is far smoother."""
    longest = int(np.argmax(array.shape))
    long = [axis for axis, length in enumerate(array.shape) if length > LONGEST_CHANNEL_AXIS]
    if len(long) < 2:
        return longest
    values = np.nan_to_num(array.astype(float)).clip(-1e15, 1e15)
    roughness = {axis: np.abs(np.diff(values, 2, axis)).mean() for axis in long}
    smoothest = min(long, key=roughness.__getitem__)
    return smoothest if 0 < roughness[smoothest] < roughness[longest] / 3 else longest


def _widths(array: np.ndarray) -> tuple[int, ...]:
    """An array's shape, sorted, without its longest axis, which is taken for that of samples."""
    return tuple(sorted(array.shape)[:-1])


def _is_rigid(array: np.ndarray) -> bool:
    """Whether an array of n matrices, 3 × 3 to 4 × 4, holds a rotation at its middle sample."""
    matrices = np.moveaxis(array, int(np.argmax(array.shape)), 0)[:, :3, :3]
    middle = matrices[len(matrices) // 2].astype(float).clip(-2, 2)
    return bool(np.allclose(middle @ middle.T, np.eye(3), atol=0.05))


def _length(contents: Contents) -> int:
    """The longest axis of any of the arrays."""
    return max((max(array.shape, default=0) for array in contents.values()), default=0)
