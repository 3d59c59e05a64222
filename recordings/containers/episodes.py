"""Splits the arrays of one file into the demonstrations that it holds."""

import re
from collections import Counter, defaultdict

import numpy as np

from ..names import EPISODE, FORCES, OBJECT, POSITIONS, ROTATIONS, TOOL, words
from .contents import Contents

_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_SIDES = frozenset({"left", "right", "leader", "follower", "obs", "observations", "action"})
_PARTS = (
    _SIDES
    | {word for word in TOOL | OBJECT | POSITIONS | ROTATIONS | FORCES if len(word) > 1}
    | {"pose", "wrench", "torque", "ft", "joint", "joints", "robot", "arm", "sensor", "camera"}
)
"""Similar groups with these words in their names are parts of one demonstration, not several."""
LONGEST_CHANNEL_AXIS = 16
"""An axis that is longer than this is taken to count samples or demonstrations, not channels."""


def episodes(contents: Contents) -> dict[str, Contents]:
    """Each demonstration's arrays by its label, which is empty if there is only one."""
    found = _by_path(contents) or _by_index(contents) or _by_axis(contents)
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
    return {label: shared | arrays for label, arrays in found.items() if _length(arrays) > 4}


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
        for key, members in families.items():
            if isinstance(key, frozenset):
                lengths = {_length(children[step]) for step in members}
                stems = {re.sub(r"\d+", "", step) for step in members}
                are_parts = all(not _PARTS.isdisjoint(words(stem)) for stem in stems)
                differ = len(lengths) > 1 and (len(stems) == 1 or not are_parts)
                differ |= len(stems) == 1 < len(members) and not are_parts
                is_episodes = differ and len(members) >= n_long > 0
            else:
                is_episodes = len(members) > 1 and n_numbered == 1
                is_episodes &= bool(parent) or key[1:] != ((),)  # type: ignore[index]
            if is_episodes:
                labels |= {(*parent, step): label for step, label in members.items()}
    return labels


def _by_index(contents: Contents) -> dict[str, Contents]:
    """Splits demonstrations laid end to end, by an array that numbers them or gives their ends."""
    for name, array in contents.items():
        spelled, array = words(name.rpartition("/")[2]), array.squeeze()
        if array.ndim != 1:
            continue
        if spelled == ("episode", "ends") and array.dtype.kind in "iu":
            total, edges = int(array[-1]), [0, *array.tolist()]
            labels = list(map(str, range(len(array))))
        elif is_episode_index(name) and len(array) == _length(contents):
            total, edges = (
                len(array),
                [0, *(np.flatnonzero(array[1:] != array[:-1]) + 1), len(array)],
            )
            labels = [str(array[first]).removesuffix(".0") for first in edges[:-1]]
        else:
            continue
        if len(set(labels)) == len(labels) <= total / 5:
            return {
                label: {
                    key: np.moveaxis(each, each.shape.index(total), 0)[first:stop]
                    if total in each.shape
                    else each
                    for key, each in contents.items()
                    if key != name
                }
                for label, first, stop in zip(labels, edges, edges[1:], strict=False)
            }
    return {}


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
