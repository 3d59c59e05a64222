"""The twin saved in every way that we know of reads as itself, or says what is missing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import EPOCH_S, T, assert_twin, matrices, poses, rotations, wrenches

from kinetree.model import RecordingError
from kinetree.model.channels import ORIENTATION, POSE, POSITION, WRENCH
from kinetree.recordings import from_arrays, read_recording

ROS_POSE = [*(f"pose.position.{a}" for a in "xyz"), *(f"pose.orientation.{a}" for a in "wxyz")]
ROS_WRENCH = [f"wrench.{half}.{axis}" for half in ("force", "torque") for axis in "xyz"]
MIDNIGHT = pd.Timestamp("2024-12-31 23:59:59") + pd.to_timedelta(np.arange(200) * 10, "ms")


def clean():
    return pd.DataFrame(np.column_stack([T, poses(), wrenches()]), columns=["t", *POSE, *WRENCH])


def named(text):
    return clean().set_axis(text.split(","), axis=1)


def timed(name, values):
    return clean().assign(t=values).rename(columns={"t": name})


def turned(names, values):
    return (
        clean()
        .drop(columns=list(ORIENTATION))
        .assign(**dict(zip(names.split(","), values.T, strict=True)))
    )


def scaled(names, by, pattern="{}"):
    frame = clean()
    frame[list(names)] *= by
    return frame.rename(columns={name: pattern.format(name) for name in names})


def text(frame=None, **options):
    return (clean() if frame is None else frame).to_csv(**{"index": False, **options})


def rostopic():
    frame = named(
        ",".join(["field.header.stamp", *(f"field.{name}" for name in ROS_POSE + ROS_WRENCH)])
    )
    stamps = EPOCH_S * 10**9 + np.arange(200) * 10**7
    frame["field.header.stamp"] = stamps
    frame.insert(0, "%time", stamps + np.arange(200) % 7 * 10**6)
    return frame.assign(**{"field.header.seq": range(200), "field.header.frame_id": ""})


def plotjuggler():
    def topic(name, fields, t, values):
        columns = [f"{name}/{field.replace('.', '/')}" for field in fields]
        return pd.DataFrame(values, index=EPOCH_S + t, columns=columns)

    t = np.arange(-0.0513, 2.05, 1 / 240)
    parts = [topic("/ee_pose", ROS_POSE, T, poses()), topic("/ft", ROS_WRENCH, t, wrenches(t))]
    parts[0]["/ee_pose/pose/orientation/yaw"] = 0.0
    return pd.concat(parts).sort_index().to_csv(index_label="__time")


def read(tmp_path, content, **options):
    content = text(content) if isinstance(content, pd.DataFrame) else content
    (file := tmp_path / "demo.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return read_recording(file, **options)


FORMS = {
    "spaces": lambda: text(sep=" "),
    "aligned": lambda: clean().to_string(index=False, float_format="%.9f"),
    "bars": lambda: text(sep="|"),
    "german": lambda: "sep=;\n" + text(sep=";", decimal=","),
    "quoted decimal commas": lambda: text(decimal=",", quoting=1),
    "tabs and decimal commas": lambda: text(sep="\t", decimal=","),
    "utf-16 without a mark": lambda: text().encode("utf-16-le"),
    "utf-32": lambda: text().encode("utf-32"),
    "latin": lambda: ("Prüfung, Arm 2\n" + text()).encode("cp1252"),
    "savetxt": lambda: "# " + text(sep=" "),
    "comments": lambda: "# it's 5\" wide, 1, 2\n" + text().replace("\n1.0,", "\n# half way\n1.0,"),
    "padded title": lambda: "Trial,3,Operator,A" + "," * 10 + "\n" + "," * 13 + "\n" + text(),
    "units row": lambda: text(scaled(POSITION, 1000)).replace(
        "tz\n", "tz\ns,mm,mm,mm,-,-,-,-,N,N,N,Nm,Nm,Nm\n"
    ),
    "pandas index": lambda: text(index=True),
    "pandas index twice": lambda: text(clean().reset_index(names="Unnamed: 0"), index=True),
    "pandas dates as index": lambda: text(
        clean().drop(columns="t").set_index(MIDNIGHT), index=True
    ),
    "two header rows": lambda: (
        "t,position,,,orientation,,,,force,,,torque,,\n" + text(named(",x,y,z,w,x,y,z,x,y,z,x,y,z"))
    ),
    "newest first": lambda: clean()[::-1],
    "capitals": lambda: named("Time,X,Y,Z,QW,QX,QY,QZ,Fx,Fy,Fz,Mx,My,Mz"),
    "prefixes": lambda: named(
        "timestamp,ee_pos_x,ee_pos_y,ee_pos_z,ee_quat_w,ee_quat_x,ee_quat_y,ee_quat_z,"
        "force_x,force_y,force_z,torque_x,torque_y,torque_z"
    ),
    "dotted": lambda: named(",".join(["time", *ROS_POSE, *ROS_WRENCH])),
    "rostopic": rostopic,
    "plotjuggler": plotjuggler,
    "scalar last": lambda: clean()[["t", *POSITION, "qx", "qy", "qz", "qw", *WRENCH]],
    "named order": lambda: turned(
        ",".join(f"quat_xyzw_{i}" for i in range(4)), rotations().as_quat()
    ),
    "rotation vector": lambda: turned("rx,ry,rz", rotations().as_rotvec()),
    "mm in brackets": lambda: scaled(POSITION, 1000, "{} [mm]"),
    "cm as a suffix": lambda: scaled(POSITION, 100, "{}_cm"),
    "Nmm": lambda: scaled(("tx", "ty", "tz"), 1000, "{} (N·mm)"),
    "ms": lambda: timed("Time (ms)", np.arange(200) * 10),
    "ms unnamed": lambda: timed("t", np.arange(200) * 10),
    "thousands": lambda: timed("t [µs]", [f"{10**4 * i:,}" for i in range(200)]),
    "german thousands": lambda: text(
        timed("t [µs]", [f"{10**4 * i:_}".replace("_", ".") for i in range(200)]),
        sep=";",
        decimal=",",
    ),
    "µs": lambda: timed("t / µs", np.arange(200) * 10**4),
    "ns": lambda: timed("time_ns", np.arange(200) * 10**7),
    "epoch s": lambda: timed("t", EPOCH_S + T),
    "epoch ms": lambda: timed("t", EPOCH_S * 1000 + np.arange(200) * 10),
    "epoch ns": lambda: timed("stamp", EPOCH_S * 10**9 + np.arange(200) * 10**7),
    "iso": lambda: timed("t", MIDNIGHT.strftime("%Y-%m-%dT%H:%M:%S.%f+05:30")),
    "american": lambda: timed("Date", MIDNIGHT.strftime("%m/%d/%Y %I:%M:%S.%f %p")),
    "time of day": lambda: timed("time", MIDNIGHT.strftime("%H:%M:%S,%f")),
    "timedelta": lambda: timed("elapsed", pd.to_timedelta(np.arange(200) * 10, "ms")),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_its_twin(tmp_path, form):
    assert_twin(read(tmp_path, FORMS[form]()))


AMBIGUOUS = {
    "far for metres": (lambda: scaled(POSITION, 1000), {"length_unit": "mm"}),
    "which order": (lambda: turned("q0,q1,q2,q3", rotations().as_quat()), {"rotation": "xyzw"}),
    "which convention": (
        lambda: turned("yaw,pitch,roll", rotations().as_euler("ZYX")),
        {"rotation": "rpy"},
    ),
    "degrees": (
        lambda: turned("euler_1,euler_2,euler_3", rotations().as_euler("ZYZ", degrees=True)),
        {"angle_unit": "deg", "rotation": "euler-ZYZ"},
    ),
    "by which convention": (
        lambda: turned("rx [°],ry [°],rz [°]", rotations().as_euler("ZYX", degrees=True)[:, ::-1]),
        {"rotation": "euler-ZYX"},
    ),
    "column_0..13": (lambda: text(header=False), {"rotation": "wxyz", "wrench": "column_8..13"}),
    "Zeit .s., which rises": (lambda: timed("Zeit [s]", T), {"t": "Zeit"}),
    "no known unit": (lambda: scaled(POSITION, 1000, "{} [Strich]"), {"length_unit": "mm"}),
    "D,E,F,G hold a unit quaternion": (
        lambda: named("t,A,B,C,D,E,F,G,H,I,J,K,L,M"),
        {
            "pose": "A,B,C,D,E,F,G",
            "rotation": "wxyz",
            "wrench": list("HIJKLM"),
        },
    ),
}


@pytest.mark.parametrize("cause", AMBIGUOUS)
def test_an_ambiguous_form_names_its_cause_and_the_flag_that_settles_it(tmp_path, cause):
    content, mapping = AMBIGUOUS[cause]
    with pytest.raises(RecordingError, match=f"(?s){cause}.*--map '?{next(iter(mapping))}="):
        read(tmp_path, content())
    assert_twin(read(tmp_path, content(), mapping=mapping))


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"length_unit": "feet"}, "Choose m, mm"),
        ({"rotation": "euler-xxy"}, "Choose wxyz"),
        ({"encoding": "rot13"}, "Give an encoding"),
        ({"lenght_unit": "mm"}, "meant as a setting, those are .*length_unit"),
        ({"x": "depth"}, "no column depth for x. Choose from t, x"),
        ({"position": "x,y"}, "position takes 3 columns, not 2"),
        ({"length_unit": "mm"}, "If they are metres"),
        ({"time_unit": "ms"}, "no rate for a motion"),
    ],
)
def test_a_wrong_mapping_is_explained(tmp_path, mapping, message):
    with pytest.raises(RecordingError, match=message):
        read(tmp_path, clean(), mapping=mapping)


def test_workbooks_and_packed_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "demo.xlsx") as book:
        pd.DataFrame({"notes": ["went well"]}).to_excel(book, sheet_name="About")
        timed("Time", MIDNIGHT).to_excel(book, sheet_name="One", startrow=2, startcol=1)
    assert_twin(read_recording(tmp_path / "demo.xlsx"))
    with pd.ExcelWriter(tmp_path / "demo.xlsx", mode="a") as book:
        clean().to_excel(book, sheet_name="Two", index=False)
    with pytest.raises(RecordingError, match=r"About, One, Two.*--map sheet="):
        read_recording(tmp_path / "demo.xlsx")
    assert_twin(read_recording(tmp_path / "demo.xlsx", mapping={"sheet": "Two"}))
    clean().to_csv(tmp_path / "demo.csv.gz")
    assert_twin(read_recording(tmp_path / "demo.csv.gz"))


def test_arrays_from_python():
    position = poses()[:, :3]
    for arrays in (
        clean(),
        clean().drop(columns="t").set_index(MIDNIGHT),
        clean().to_records(index=False),
        {"t": T, "position": position, "quat_xyzw": rotations().as_quat(), "wrench": wrenches()},
        {
            "t": T.tolist(),
            "pose": matrices(),
            "force": wrenches()[:, :3],
            "torque": wrenches()[:, 3:],
        },
    ):
        assert_twin(from_arrays(arrays))
    with_cup = from_arrays({"position": position, "cup.position": 2 * position}, rate_hz=100)
    assert_allclose(with_cup.poses("cup")[:, :3], 2 * position)
    with pytest.raises(RecordingError, match="differ in length"):
        from_arrays({"t": T, "position": position.T})
    with pytest.raises(RecordingError, match="have no names"):
        from_arrays(position)


def spoiled(rows, columns, value):
    frame = clean()
    frame.loc[rows, columns] = value(frame.loc[rows, columns])
    return frame


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (lambda: clean().drop(range(51, 90)), "gap in the poses from 0.50 to 0.90 s"),
        (
            lambda: spoiled(slice(101, 149), list(WRENCH), lambda _: np.nan),
            "gap in the wrench from 1.00 to 1.50",
        ),
        (lambda: spoiled([7], list(POSE), lambda _: np.nan), "1 rows lack the pose"),
        (lambda: spoiled(slice(20, 90), list(WRENCH), lambda _: 1.0), "stuck from 0.20 to 0.90 s"),
        (
            lambda: spoiled(slice(120, None), "y", lambda y: y + 0.05),
            "jumps by 51 mm and 0° at 1.20 s",
        ),
        (lambda: spoiled([120], "y", lambda y: y + 0.05), "jumps by 51 mm"),
        (lambda: text()[:-60], "line 201, the last, is cut short"),
        (FORMS["ms unnamed"], "taken for ms, which makes 100 Hz"),
        (FORMS["rotation vector"], "taken for a rotation vector"),
    ],
)
def test_flaws_and_guesses_are_reported(tmp_path, content, warning):
    assert read(tmp_path, clean()).provenance.warnings == ()
    assert warning in " ".join(read(tmp_path, content()).provenance.warnings)


def test_limits_are_stated(tmp_path):
    wide = "\n".join([",".join(f"c{i}" for i in range(10_001)), *[",".join("1" * 10_001)] * 3])
    with pytest.raises(RecordingError, match="10001 columns, and the limit is 10000"):
        read(tmp_path, wide)
    with pytest.raises(RecordingError, match=r"line 201: time leaps.*24 hours"):
        read(tmp_path, spoiled([199], "t", lambda _: 1e9))


PIECES = [
    *',;\t "#\n\r.-e0\0[]é',
    "nan",
    "inf",
    "1e999",
    "9" * 400,
    "x",
    "qw",
    "cup.x",
    "12:30:00",
    "",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 400) | st.integers(0, 4000), st.integers(0, 12), st.sampled_from(PIECES)
    ),
    max_size=4,
)
SAVED = {}


@pytest.mark.slow("tries many generated inputs")
@settings(max_examples=400)
@given(st.sampled_from(sorted(FORMS)), EDITS, st.integers(0, 6000))
def test_any_file_gives_a_recording_or_our_own_error(tmp_path_factory, form, edits, cut):
    if form not in SAVED:
        content = FORMS[form]()
        content = text(content) if isinstance(content, pd.DataFrame) else content
        SAVED[form] = content.encode() if isinstance(content, str) else content
    content = SAVED[form][: 9000 - cut] if cut else SAVED[form]
    for at, length, piece in edits:
        content = content[:at] + piece.encode() + content[at + length :]
    try:
        recording = read(tmp_path_factory.getbasetemp(), content)
    except RecordingError as error:
        assert "demo.csv" in str(error)
    else:
        assert np.isfinite(recording.values).all() and (np.diff(recording.t) >= 0).all()
        assert recording.values.shape == (len(recording.t), len(recording.channels))


def test_seconds_and_nanoseconds_make_one_time():
    ticks = np.round(T * 1e9).astype(int)
    table = clean().drop(columns="t").assign(secs=ticks // 10**9 + 5, nsecs=ticks % 10**9)
    recording = from_arrays(table)
    assert_allclose(recording.t - recording.t[0], T, atol=1e-9)
    assert not recording.extras


def test_a_translation_is_told_from_a_torque_by_the_moments_beside_it():
    recording = from_arrays(named("t,tx,ty,tz,qw,qx,qy,qz,Fx,Fy,Fz,Mx,My,Mz"))
    assert_allclose(recording.poses(), poses(), atol=1e-9)
    assert_allclose(recording.wrenches, wrenches())


@pytest.mark.parametrize(("names", "axes"), [("A,B,C", "ZYX"), ("W,P,R", "xyz")])
def test_the_flags_in_a_warning_about_unread_angles_read_them(names, axes):
    table = turned(names, rotations().as_euler(axes))
    (warning,) = from_arrays(table).provenance.warnings
    flags = dict(each.strip(" .").split("=") for each in warning.split("--map")[1:])
    quaternions = from_arrays(table, mapping=flags).poses()[:, 3:]
    assert_allclose(np.abs((quaternions * poses()[:, 3:]).sum(axis=1)), 1)


def test_what_is_left_unread_is_named():
    columns = ["t", *(f"ee_{name}" for name in POSE), *(f"O_F_ext_{i}" for i in range(6))]
    table = clean().set_axis(columns, axis=1).assign(gripper_closed=1.0, cube_x=0.5)
    provenance = from_arrays(table).provenance
    assert [each.partition(".")[0] for each in provenance.warnings] == [
        "There is no wrench",
        "There is no gripper",
    ]
    assert any("Not read" in each and "cube_x" in each for each in provenance.assumed)


def with_cell(name, row, value):
    frame = clean().astype(object)
    frame.loc[row, name] = value
    return frame


@pytest.mark.slow("writes and reads many files")
@pytest.mark.parametrize("name", ["t", "fz", "y", "qx"])
@pytest.mark.parametrize("value", ["NaN", "", "inf", "#DIV/0!"])
def test_one_missing_number_costs_at_most_its_sample(tmp_path, name, value):
    recording = read(tmp_path, with_cell(name, 100, value))
    assert "line 102" in recording.provenance.warnings[0] and len(recording) >= 199
    assert_allclose(recording.wrenches, wrenches(recording.t), atol=1e-9)
    assert_allclose(recording.poses(), poses(recording.t), atol=1e-9)


def test_a_first_row_of_zeros_is_left_out(tmp_path):
    recording = read(tmp_path, with_cell(list(clean()), 0, 0))
    assert_allclose(recording.values, clean().to_numpy()[1:, 1:], atol=1e-9)


def test_a_gripper_in_words(tmp_path):
    recording = read(tmp_path, clean().assign(gripper=["Open"] * 50 + ["closed"] * 150))
    assert recording.column("gripper").tolist() == [1] * 50 + [0] * 150


def test_row_names_and_a_repeated_header(tmp_path):
    assert_twin(read(tmp_path, text(index=True, index_label=False)))
    assert_twin(read(tmp_path, text(clean()[:90]) + text(clean()[90:])))


def test_a_dot_among_decimal_commas_groups_thousands(tmp_path):
    rows = [
        f"{i / 100:.2f};X;100,5;300,5".replace(".", ",").replace("X", f"1.{200 + i}")
        for i in range(20)
    ]
    recording = read(tmp_path, "\n".join(["t;x [mm];y [mm];z [mm]", *rows]))
    assert recording.column("x")[1] == pytest.approx(1.201)
    assert "group thousands" in recording.provenance.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "first", "rows"), [("ee_T_{}{}", 0, 4), ("T[{}][{}]", 0, 3), ("H_{}_{}", 1, 4)]
)
def test_a_pose_as_the_entries_of_a_matrix(tmp_path, pattern, first, rows):
    entries = {
        pattern.format(i + first, j + first): matrices()[:, i, j]
        for j in range(4)
        for i in range(rows)
    }
    assert_twin(read(tmp_path, pd.DataFrame({**entries, "time": T})), POSE)


@pytest.mark.parametrize("pattern", ["ROT_R{}{}", "r{}{}", "tcp.m{}{}"])
def test_an_orientation_as_the_entries_of_a_matrix(tmp_path, pattern):
    names = ",".join(pattern.format(i, j) for i in "123" for j in "123")
    assert_twin(read(tmp_path, turned(names, rotations().as_matrix().reshape(-1, 9))))


def test_an_orientation_under_other_names_is_pointed_out(tmp_path):
    frame = turned("a,b,c,d,e,f,g,h,i", rotations().as_matrix().reshape(-1, 9))
    assert "--map orientation=a,b,c,d,e,f,g,h,i" in read(tmp_path, frame).provenance.warnings[0]
    assert_twin(read(tmp_path, frame, mapping={"orientation": "a,b,c,d,e,f,g,h,i"}))


def test_arrays_within_cells(tmp_path):
    arrays = {"position": poses()[:, :3].tolist(), "quat_wxyz": list(poses()[:, 3:])}
    assert_twin(read(tmp_path, pd.DataFrame({"t": T, **arrays})), POSE)


def test_a_column_of_episodes_splits_a_table_whose_time_begins_again(tmp_path):
    pd.concat([clean().assign(episode=n) for n in (7, 8)]).to_csv(tmp_path / "all.csv", index=False)
    assert_twin(read_recording(f"{tmp_path}/all.csv#8"))
    with pytest.raises(RecordingError, match=r"demonstrations 7, 8.*all.csv#7"):
        read_recording(tmp_path / "all.csv")


@pytest.mark.parametrize(
    "spell",
    [
        lambda v: f"({-v})" if v < 0 else v,
        lambda v: f"{-v}-" if v < 0 else v,
        lambda v: f"{1000 * v:.4f} mm",
        lambda v: f"{v:.7f}".translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789.-"}),
    ],
)
def test_other_spellings_of_numbers(tmp_path, spell):
    assert_twin(read(tmp_path, clean().assign(**{c: clean()[c].map(spell) for c in "xyz"})))


def test_a_row_of_units_that_is_mostly_dashes_and_a_missing_first_time(tmp_path):
    header, _, rest = text(scaled("x", 1000).assign(t=[np.nan, *T[1:]])).partition("\n")
    assert_twin(read(tmp_path, f"{header}\n-,mm,m,m{',-' * 10}\n{rest}"))
