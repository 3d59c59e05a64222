"""Reads columns as poses, and does arithmetic on arrays of poses.

A pose is seven numbers: a position in m, and a unit quaternion in the order w, x, y, z.
"""

import numpy as np

from ...model import RecordingError
from ...model.frozen import Array
from ..tables.mapping import Mapping
from ..tables.names import abbreviated, says
from ..tables.questions import Question
from ..tables.table import DROPOUT_SHARE, Block, Rows, Table
from .guessing import likelier_angles, likelier_order
from .vectors import PoseColumns

FURTHEST_M, WIDEST_M = 20.0, 5.0
"""Positions that reach further from the base, or span more, are probably not in metres."""
FURTHEST_CM = 150.0
"""Positions whose numbers reach this far are likelier in millimetres than in centimetres."""
NEAREST_M = 0.005
"""If a stated unit puts every position this near the base, they were in metres already."""
_EULER = frozenset({"euler", "rpy"})


def read_poses(
    table: Table, columns: PoseColumns, mapping: Mapping, *, plausible: bool = True
) -> Block:
    """Reads (n, 7) poses, or (n, 3) positions in m if the columns have no orientation.

    With `plausible`, positions that seem to be in another unit cause a question, an error or a
    warning.
    """
    rows, values = table.block(columns.position + columns.rotation)
    # Before its first measurement, a driver publishes zeros. Angles may be zero, but a
    # quaternion or a matrix never is.
    if values.shape[1] > 6 and not (is_set := values[:, 3:].any(axis=1)).all():
        if not is_set.any() and values.shape[1] == 7 and table.arrival_s is not None:
            columns = columns._replace(rotation=())
        elif table.arrival_s is not None or np.mean(~is_set) < DROPOUT_SHARE:
            table.warnings.append(
                f"{(~is_set).sum()} samples of {columns.name} are unset, and left out."
            )
            rows, values = rows[is_set], values[is_set]
    if not len(rows):
        return Block(rows, np.empty((0, 7)))
    position = columns.position
    if len(position) > 3:
        matrices = values.reshape(len(rows), -1, 4)
        if len(position) == 16 and np.abs(matrices[:, 3, :3]).max() > 1e-6:
            matrices = matrices.transpose(0, 2, 1)
        values = np.hstack([matrices[:, :3, 3], matrices[:, :3, :3].reshape(-1, 9)])
        columns, position = columns._replace(rotation=position, form="matrix"), position[3:12:4]
    positions = _metres(table, position, values[:, :3], mapping, plausible)
    if not columns.rotation:
        return Block(rows, positions)
    quaternions = _quat_wxyz(table, columns, rows, values[:, 3:], mapping)
    return Block(rows, np.vstack([positions.T, quaternions.T]).T)


def compose(a: Array, b: Array) -> Array:
    """Composes two (n, 7) arrays of poses row by row, as `a @ b` does for `Pose`."""
    (aw, av), (bw, bv) = ((poses[:, 3:4], poses[:, 4:]) for poses in (a, b))
    scalar = aw * bw - (av * bv).sum(axis=1, keepdims=True)
    return np.hstack(
        [a[:, :3] + rotate_vectors(a, b[:, :3]), scalar, aw * bv + bw * av + np.cross(av, bv)]
    )


def inverse(poses: Array) -> Array:
    """The (n, 7) inverses of (n, 7) poses."""
    back: Array = poses * [1, 1, 1, 1, -1, -1, -1]
    back[:, :3] = -rotate_vectors(back, poses[:, :3])
    return back


def rotate_vectors(poses: Array, vectors: Array) -> Array:
    """Rotates (n, 3) vectors by the orientations of (n, 7) poses, row by row."""
    twice = 2 * np.cross(poses[:, 4:], vectors)
    return np.asarray(vectors + poses[:, 3:4] * twice + np.cross(poses[:, 4:], twice))


def as_full_poses(poses: Array) -> Array:
    """Pads (n, 3) positions in m to (n, 7) poses without rotation. Full poses stay as they are."""
    rest = np.array([0.0, 0, 0, 1, 0, 0, 0])[poses.shape[1] :]
    return np.hstack([poses, np.tile(rest, (len(poses), 1))])


def _metres(
    table: Table, names: tuple[str, ...], numbers: Array, mapping: Mapping, plausible: bool
) -> Array:
    """Converts the (n, 3) `numbers` of the position columns `names` to m."""
    factors = [table.si_factor(name, "length", mapping) for name in names]
    stated = next(filter(None, factors), None)
    metres: Array = numbers * [each or stated or 1.0 for each in factors]
    low, high = metres.min(axis=0), metres.max(axis=0)
    furthest, widest = max(-low.min(), high.max()), (high - low).max()
    if not plausible:
        return metres
    if stated is None and (furthest > FURTHEST_M or widest > WIDEST_M):
        unit = "cm" if furthest < FURTHEST_CM else "mm"
        caveat = f"The positions reach {furthest:.4g}, which is far for metres"
        # ROS prescribes metres.
        if table.arrival_s is None:
            raise Question(f"{caveat}: length_unit is mm, cm, in or m.", {"length_unit": unit})
        table.warnings.append(f"{caveat}. If they are not, give --map length_unit={unit}.")
    if "length_unit" in mapping and stated != 1.0 and 0 < furthest < NEAREST_M:
        raise RecordingError(
            f"{table.source}: in {mapping['length_unit']}, {names[0]} and the other axes stay "
            f"within {1000 * furthest:.2g} mm of the base. If they are metres, give "
            "--map length_unit=m."
        )
    return metres


def _quat_wxyz(
    table: Table, columns: PoseColumns, rows: Rows, numbers: Array, mapping: Mapping
) -> Array:
    """(n, 4) unit quaternions, scalar first, from orientations in any form.

    Args:
        rows: (n,) the table's rows, for messages.
        numbers: (n, 4) quaternions, (n, 3) angles or (n, 9) matrices, as the file has them.
    """
    names, stated = _own_names(table, columns.rotation[:4]), mapping.get("rotation", "")
    if numbers.shape[1] != 4:
        return _from_other_forms(table, columns, numbers, mapping)
    if columns.form and stated in ("wxyz", "xyzw"):
        # One flag serves all of a command's files, and kinetree's own have named quaternions.
        in_file = [name for name in table.columns if name in columns.rotation]
        if columns.form[columns.rotation.index(in_file[0])] != stated[0]:
            table.warnings.append(
                f"rotation={stated} is not applied to {names}, which name their order. If they "
                f"are named wrongly, add --map orientation={','.join(in_file)}."
            )
    if (order := columns.form or stated) not in ("wxyz", "xyzw"):
        raise Question(
            f"{names} do not say in which order they hold a quaternion: rotation is wxyz if the "
            "scalar comes first, or xyzw as in ROS.",
            {"rotation": likelier_order(numbers)},
        )
    norms = np.sqrt(np.einsum("ij,ij->i", numbers, numbers))
    if len(bad := np.flatnonzero(np.abs(norms - 1) > 0.05)):
        raise table.error(
            rows[bad[0]],
            f"{names} has length {norms[bad[0]]:.3g}, so it is not an orientation. "
            "These columns must hold a unit quaternion.",
        )
    exact = np.abs(norms - 1) < 1e-5
    unit = numbers if exact.all() else numbers / np.where(exact, 1.0, norms)[:, None]
    return unit if order == "wxyz" else _scalar_first(unit)


def _from_other_forms(
    table: Table, columns: PoseColumns, numbers: Array, mapping: Mapping
) -> Array:
    """(n, 4) quaternions, scalar first, from (n, 9) rotation matrices, or from (n, 3) rotation
    vectors or Euler angles in the file's unit."""
    from scipy.spatial.transform import Rotation  # Slow to import, and most files do not need it.

    names = _own_names(table, columns.rotation[:3])
    convention = mapping.get("rotation", "").replace("rpy", "euler-xyz")
    if numbers.shape[1] == 9:
        matrices = numbers.reshape(-1, 3, 3)
        if convention == "columns" and (
            not columns.form or table.overrules(mapping, "rotation", names)
        ):
            matrices = matrices.transpose(0, 2, 1)
        elif not columns.form and convention != "rows":
            table.warnings.append(
                f"{_own_names(table, columns.rotation)} are taken for a matrix by rows, as NumPy "
                "stores it. --map rotation=rows confirms that, and --map rotation=columns is for "
                "Eigen's and MATLAB's."
            )
        skew = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max()
        if skew > 0.05 or (np.linalg.det(matrices) < 0).any():
            raise RecordingError(
                f"{table.source}: {names} and so on hold no rotation matrix. "
                "Name the right columns with --map pose=COLUMNS."
            )
        return _scalar_first(Rotation.from_matrix(matrices).as_quat())

    scale = next(
        filter(None, [table.si_factor(n, "angle", mapping) for n in columns.rotation]), None
    )
    if columns.form == "rotvec" and not (
        convention.startswith("euler") and table.overrules(mapping, "rotation", names)
    ):
        convention = "rotvec"
    if scale is None and np.abs(numbers).max() > 2 * np.pi + 0.01:
        raise Question(
            f"{names} reach {np.abs(numbers).max():.4g}, which looks like degrees: angle_unit is "
            "deg, or rad if they are radians after all.",
            {"angle_unit": "deg"},
        )
    if not convention and columns.form == "axes" and scale in (None, 1.0):
        convention = "rotvec"
        table.warnings.append(
            f"{names} are taken for a rotation vector. --map rotation=rotvec confirms that, and "
            "--map rotation=euler-xyz or the like says that they are Euler angles."
        )
    if not convention.startswith(("euler", "rotvec")):
        is_euler = columns.form or scale not in (None, 1.0) or says(names, _EULER)
        raise Question(
            f"{names} do not say by which convention they are angles: rotation is rpy (as in ROS), "
            "rotvec, euler-xyz (about fixed axes, in any order) or euler-ZYX (about moving ones).",
            {"rotation": "rpy" if is_euler else likelier_angles(numbers)},
        )
    if scale is None:
        table.assumed.append(f"{names} are in radians.")
    radians = numbers * (scale or 1.0)
    if convention == "rotvec":
        return _scalar_first(Rotation.from_rotvec(radians).as_quat())
    axes = convention.removeprefix("euler-")
    if columns.form and len(set(axes)) == 3:
        radians = radians[:, ["xyz".index(axis) for axis in axes.lower()]]
    return _scalar_first(Rotation.from_euler(axes, radians).as_quat())


def _own_names(table: Table, columns: tuple[str, ...]) -> str:
    return abbreviated([table.origins.get(name, name) for name in columns])


def _scalar_first(quat_xyzw: Array) -> Array:
    """Reorders (n, 4) quaternions from x, y, z, w to w, x, y, z."""
    return np.roll(quat_xyzw, 1, axis=1)
