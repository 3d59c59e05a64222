"""A flag overrules a header, a guess is said aloud, and a flag that is offered is right."""

import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from sketches import corner
from twins import T, assert_same_poses, poses, rotations, wrenches

from kinetree.learning import learn
from kinetree.model import Observation, Pose, RecordingError
from kinetree.recordings import from_arrays, from_observations, read_recording, write_recording

XYZ, WXYZ = poses()[:, :3], poses()[:, 3:]


def table(file, header, *columns):
    np.savetxt(file, np.column_stack(columns), delimiter=",", header=header, comments="")
    return file


def said(recording):
    return " ".join([*recording.provenance.warnings, *recording.provenance.assumed])


@pytest.mark.parametrize(
    ("header", "columns", "flag"),
    [
        ("t [s],x,y,z,qw,qx,qy,qz", (1000 * T, XYZ, WXYZ), {"time_unit": "ms"}),
        ("t,x [m],y [m],z [m],qw,qx,qy,qz", (T, 1000 * XYZ, WXYZ), {"length_unit": "mm"}),
        (
            "t,x,y,z,rotvec_x [rad],rotvec_y [rad],rotvec_z [rad]",
            (T, XYZ, rotations().as_rotvec(degrees=True)),
            {"angle_unit": "deg"},
        ),
        (
            "t,x,y,z,rotvec_x,rotvec_y,rotvec_z",
            (T, XYZ, rotations().as_euler("xyz")),
            {"rotation": "rpy"},
        ),
    ],
)
def test_a_flag_overrules_a_header_and_says_so(tmp_path, header, columns, flag):
    read = read_recording(table(tmp_path / "a.csv", header, *columns), mapping=flag)
    assert_allclose(read.t, T, atol=1e-6)
    assert_same_poses(read.poses(), poses())
    assert "overrules" in said(read)


def test_a_quaternion_that_is_named_wrongly_is_offered_the_flag_that_reads_it(tmp_path):
    file = table(tmp_path / "a.csv", "t,x,y,z,qw,qx,qy,qz", T, XYZ, np.roll(WXYZ, -1, axis=1))
    words = said(read_recording(file, mapping={"rotation": "xyzw"}))
    flags = {"rotation": "xyzw", "orientation": re.search(r"orientation=([\w,]+)", words)[1]}
    assert_same_poses(read_recording(file, mapping=flags).poses(), poses())


def test_a_task_overrules_only_the_headers_that_it_had_to(tmp_path):
    shown = corner()

    def task_from(header):
        file = table(tmp_path / "shown.csv", header, shown.t, 1000 * shown.poses()[:, :3])
        return learn([read_recording(file, mapping={"length_unit": "mm"})])

    later = table(tmp_path / "later.csv", "t,x [m],y [m],z [m]", T, 1000 * XYZ)
    assert_allclose(read_recording(later, task=task_from("t,x [m],y [m],z [m]")).values, XYZ)
    assert_allclose(read_recording(later, task=task_from("t,x,y,z")).values, 1000 * XYZ)


def test_nine_numbers_are_read_by_rows_with_a_word_on_the_order():
    by_columns = rotations().as_matrix().transpose(0, 2, 1).reshape(-1, 9)
    arrays = {
        "t": T,
        "ee_position": XYZ,
        "ee_orientation": by_columns,
        "ext_forces_moments": wrenches(),
    }
    assert "rotation=columns" in (words := said(from_arrays(arrays))) and "no wrench" in words
    told = from_arrays(arrays, mapping={"rotation": "columns"})
    assert_same_poses(told.poses(), poses())
    assert "by rows" not in said(told)


def test_a_force_that_rises_is_not_the_clock_and_no_wrong_flag_is_offered(tmp_path):
    near_unit = np.outer(np.linspace(1, 1.02, len(T)), [2.3, 0.98, -0.19])
    forces = np.outer(1 + 4 * T, [1, -2, 3, 0.1, 0.2, 0.3])
    twists = np.tile([0.05, 0.02, 0, 0, 0, 0], (len(T), 1))
    np.save(
        file := tmp_path / "a.npy", np.column_stack([XYZ, near_unit, twists, forces, T + 1.7e9])
    )
    read = read_recording(file, mapping={"position": "data_0..2"})
    assert_allclose(read.t, T, atol=1e-5)
    assert "t=COLUMN picks another" in said(read)
    offered = re.findall(r"--map (?:wrench|orientation)=([\w,]+)", said(read))
    assert sorted(offered) == ["A,B,C", "COLUMNS"]


@pytest.mark.parametrize("link", ["base_link_inertia", "linear_rail", "d435_link"])
def test_a_frame_of_tf_may_be_named_like_a_rate(link):
    from kinetree.recordings.columns.vectors import Vectors

    owner = f"/tf/base/{link}/transform"
    columns = [f"{owner}/translation/{axis}" for axis in "xyz"]
    assert [pose.name for pose in Vectors(columns).poses()] == [owner]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=8))
@example("a\nb")
@example('[/bold] "q" \\')
@example("force")
@example("velocity")
@example("action")
@example("cup_")
@example("&#10;")
@example("=1+1")
@example("my cup")
def test_any_name_comes_back_from_a_csv(tmp_path_factory, name):
    turned = Pose(0.1, 0.2, 0.3, *np.roll(Rotation.from_rotvec([0, 0, 1]).as_quat(), 1))
    seen = [
        Observation(t, Pose(x=0.3 + t), objects={name: turned}, extras={"a  \tb": 1.0})
        for t in T[:12]
    ]
    file = tmp_path_factory.getbasetemp() / "named.csv"
    write_recording(written := from_observations(seen, "named"), file)
    read = read_recording(file)
    assert read.channels == written.channels
    assert_allclose(read.values, written.values, atol=1e-6)
    assert name != "my cup" or "my cup.x" in file.read_text()


def test_an_unknown_order_of_a_matrix_is_refused():
    with pytest.raises(RecordingError, match="rows or columns"):
        from_arrays({"t": T, "position": XYZ}, mapping={"rotation": "eigen"})
