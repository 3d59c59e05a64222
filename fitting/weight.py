"""The tool's weight and gravity's direction, from evenly sampled recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Recording
from ..model.channels import FORCE, POSITION, TORQUE, WRENCH
from ..model.frozen import Array
from ..model.measurements.scale import Scale
from ..model.measurements.tool import DOWN, GRAVITY_M_S2, Direction, ToolWeight, downwards
from ..recordings.sampling.signals import RATE_HZ, smooth
from .sensor import LIFTED_M, ZEROING_ROWS, in_base, nothing_grasped

LEAST_TILT_RAD = 0.15
"""A smaller turn of the tool shows no weight, and a smaller slant of a load shows no mounting."""
REWEIGHTINGS = 20


class _Turns(NamedTuple):
    """The N samples in which the empty tool has turned since its recording began."""

    changes: Array
    """(N, 6) the wrench's change since then, in N and Nm."""
    matrices: Array
    """(N, 3, 3) maps a weight in the base frame to the change of force that it would make."""
    owners: Array
    """(N,) the index of each sample's recording."""

    def misses_n(self, weight: Array) -> Array:
        """(N,) the force that the weight (3,), in N in the base frame, leaves unexplained."""
        return np.asarray(np.linalg.norm(self.changes[:, :3] - self.matrices @ weight, axis=1))

    def tilting(self, down: Array) -> "_Turns":
        """The samples in which the tool has turned away from the unit vector `down`."""
        return self.where(np.linalg.norm(self.matrices @ down, axis=1) > LEAST_TILT_RAD)

    def where(self, chosen: NDArray[np.bool_]) -> "_Turns":
        return _Turns(*(each[chosen] for each in self))


def fit_tool_weight(evens: Sequence[Recording], scale: Scale) -> ToolWeight | None:
    """The tool's mass and centre of mass, and gravity's direction.

    They follow from how the wrench changes as the empty tool turns, and from where a carried load
    pulls. The mass is zero if only a load tells anything. None for an upright arm without either.
    """
    if not evens[0].has(*FORCE):
        return None
    turns, has_torque = _turns(evens), evens[0].has(*TORQUE)
    tool = _weighed(turns, scale, None, has_torque)
    pull = _pull_of_loads(evens, tool, scale)
    if pull is None:
        return tool
    if np.linalg.norm(pull - DOWN) < LEAST_TILT_RAD:
        return _weighed(turns, scale, np.array(DOWN), has_torque)
    weightless = ToolWeight(0.0, (0.0, 0.0, 0.0), _rounded(pull))
    return _weighed(turns, scale, pull, has_torque) or weightless


def _turns(evens: Sequence[Recording]) -> _Turns:
    parts = []
    for index, even in enumerate(evens):
        wrenches = smooth(even.wrenches, 0.1 * RATE_HZ)
        to_tool = np.stack(
            [downwards(even.poses()[:, 3:], axis) for axis in np.eye(3).tolist()], axis=2
        )
        changes = wrenches - np.median(even.wrenches[:ZEROING_ROWS], axis=0)
        turns = _Turns(changes, to_tool - to_tool[0], np.full(len(even), index))
        # A turn by a small angle has a Frobenius norm of √2 times that.
        turned = np.linalg.norm(turns.matrices, axis=(1, 2)) > np.sqrt(2) * LEAST_TILT_RAD
        parts.append(turns.where(turned & nothing_grasped(even)))
    return _Turns(*map(np.concatenate, zip(*parts, strict=True)))


def _weighed(
    turns: _Turns, scale: Scale, pull: Array | None, has_torque: bool
) -> ToolWeight | None:
    """The weight along `pull`, by default the base's -z, unless another direction is clearly
    better. None unless the wrench does change, and a weight explains most of that in each
    recording."""
    if len(turns.owners) < RATE_HZ:
        return None
    expected = np.array(DOWN) if pull is None else pull
    usual = _fit_along(turns, expected, scale, has_torque)
    vector = _weight_vector(turns, pull, scale)
    usual_n = usual.mass_kg * GRAVITY_M_S2 if usual else 0.0
    if not len((free := turns.where(turns.misses_n(vector) < scale.untouched_n)).owners):
        return usual
    before_n, after_n = (free.misses_n(each).mean() for each in (usual_n * expected, vector))
    size_n = float(np.linalg.norm(vector))
    if size_n < scale.untouched_n or before_n < max(2 * after_n, scale.untouched_n / 10):
        return usual
    down = vector / (-size_n if pull is not None and vector @ pull < 0 else size_n)
    # A bias that is fixed in the base frame looks like a weight, but no load pulls that way.
    if pull is not None and np.linalg.norm(down - pull) > 2 * LEAST_TILT_RAD:
        return usual
    return _fit_along(turns, down, scale, has_torque) or usual


def _weight_vector(turns: _Turns, pull: Array | None, scale: Scale) -> Array:
    """(3,) the weight in N in the base frame, by least absolute errors.

    Turns about a single axis say nothing of the part along that axis. It is taken from the
    direction `pull` if there is one, and is zero otherwise.
    """
    grams = np.einsum("nij,nik->njk", turns.matrices, turns.matrices)
    squares, axes = np.linalg.eigh(grams.mean(axis=0))
    axes = axes[:, squares > (LEAST_TILT_RAD / 2) ** 2]
    design, shares = turns.matrices @ axes, np.ones(len(grams))
    for _ in range(REWEIGHTINGS):
        rows = (design * shares[:, None, None]).reshape(3 * len(design), axes.shape[1])
        forces = turns.changes[:, :3] * shares[:, None]
        weight: Array = axes @ np.linalg.lstsq(rows, forces.ravel(), rcond=None)[0]
        shares = np.maximum(turns.misses_n(weight), scale.untouched_n / 10) ** -0.5
    if pull is None or np.linalg.norm(seen := axes @ (pull @ axes)) < 2 * LEAST_TILT_RAD:
        return weight
    return np.asarray(weight + (pull - seen) * (weight @ seen) / (seen @ seen))


def _fit_along(turns: _Turns, down: Array, scale: Scale, has_torque: bool) -> ToolWeight | None:
    """The mass and centre for gravity along the unit vector `down`, if they explain the wrench."""
    change, matrices, owners = turns.tilting(down)
    if len(tilt := matrices @ down) < RATE_HZ:
        return None
    weight_n = float(np.median((change[:, :3] * tilt).sum(axis=1) / np.square(tilt).sum(axis=1)))
    misses_n = np.linalg.norm(change[:, :3] - weight_n * tilt, axis=1)
    free = misses_n < scale.untouched_n
    if any(free[owners == each].mean() < 0.5 for each in np.unique(owners)):
        return None
    change, tilt = change[free], tilt[free]
    weight_n = float((change[:, :3] * tilt).sum() / np.square(tilt).sum())
    explained_n = abs(weight_n) * np.sqrt(np.square(tilt).sum(axis=1).mean())
    if explained_n < max(2 * np.median(misses_n), scale.untouched_n / 4):
        return None
    levers = np.stack([np.cross(axis, weight_n * tilt).ravel() for axis in np.eye(3)], axis=1)
    # A tilt about one axis says nothing of how far along that axis the centre lies.
    centre = np.linalg.lstsq(levers, change[:, 3:].ravel(), rcond=0.02)[0] * has_torque
    return ToolWeight(round(weight_n / GRAVITY_M_S2, 6), _rounded(centre), _rounded(down))


def _pull_of_loads(
    evens: Sequence[Recording], tool: ToolWeight | None, scale: Scale
) -> Array | None:
    """(3,) the unit vector in the base frame along which loads pull, if most recordings agree."""
    pulls = np.array([p for each in evens if (p := _pull_of_load(each, tool, scale)) is not None])
    if 2 * len(pulls) <= len(evens):
        return None
    mean: Array = pulls.mean(axis=0)
    agree = np.linalg.norm(pulls - mean, axis=1).max() < LEAST_TILT_RAD
    return mean / np.linalg.norm(mean) if agree else None


def _pull_of_load(even: Recording, tool: ToolWeight | None, scale: Scale) -> Array | None:
    """(3,) the direction of the force while something is held, if that force is a weight.

    A weight stays the same while the tool moves against it, with it and across it. Friction, a
    spring and a surface that is pressed on do not.
    """
    if (held := ~nothing_grasped(even)).sum() < RATE_HZ:
        return None
    wrenches = even.wrenches - (tool.wrenches(even.poses()[:, 3:]) if tool else 0.0)
    zeroed = even.with_columns(WRENCH, wrenches - np.median(wrenches[:ZEROING_ROWS], axis=0))
    forces = in_base(zeroed)[held]
    steps = np.gradient(smooth(even.columns(POSITION), 0.1 * RATE_HZ), axis=0)[held]
    travelled_m = np.linalg.norm(steps, axis=1).cumsum()
    evenly = travelled_m.searchsorted(np.linspace(0, travelled_m[-1], 200, endpoint=False))
    weight = np.median(forces[evenly], axis=0)
    if (size_n := np.linalg.norm(weight)) < scale.untouched_n:
        return None
    steady = np.linalg.norm(forces - weight, axis=1) < max(scale.untouched_n / 2, size_n / 10)
    along_m = steps[steady] @ (pull := weight / size_n)
    across_m = np.linalg.norm(np.cross(steps[steady], pull), axis=1).sum()
    least_m = min(along_m.clip(min=0).sum(), -along_m.clip(max=0).sum(), across_m)
    return pull if steady[evenly].mean() > 0.5 and least_m > LIFTED_M * scale.length else None


def _rounded(vector: Array) -> Direction:
    x, y, z = (np.round(vector, 6) + 0.0).tolist()
    return x, y, z
