import numpy as np
import pytest
from numpy.testing import assert_allclose
from sketches import corner

from kinetree.model import RecordingError
from kinetree.recordings import read_recording, write_recording

CLEAN = "t,x,y,z,label\n" + "".join(f"{5 + i / 100},{i / 8},0.5,-0.25,up\n" for i in range(12))


def read(tmp_path, content, **options):
    file = tmp_path / "demo.csv"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(file, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("t,x,y,z", "T,X,Y,Z"),
        "Monday's demo\n# arm 2\n\n" + CLEAN + "\n\n",
    ],
)
def test_ordinary_ways_of_saving_a_file_read_alike(tmp_path, content):
    recording = read(tmp_path, content)
    assert recording.channels == ("x", "y", "z")
    assert_allclose(recording.t, np.arange(12) / 100, atol=1e-12)
    assert recording.values[-1].tolist() == [1.375, 0.5, -0.25]
    assert recording.ground_truth == {"label": ("up",) * 12}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x00\x01\x02", "is not text"),
        (CLEAN.replace("t,x,y,z", "t,x,y,h"), "has no column z.*Add or rename"),
        (CLEAN.replace("label", "qw"), "has no column qx, qy, qz"),
        (CLEAN.replace("label", "cup.x"), "has no column cup.y, cup.z"),
        (CLEAN.replace("label", "x"), "two columns 'x'"),
        (CLEAN.replace("t,x", "sample,x"), "sample, which rises.*--map t=sample"),
        (CLEAN.replace("5.03", "#DIV/0!"), "line 5: t is '#DIV/0!'"),
        (CLEAN.replace("0.375", "").replace("0.625", "nan"), "line 5: x has no number.*delete the"),
        (CLEAN.replace("0.375,", ""), "line 5: 4 cells under a header of 5"),
        (CLEAN.replace("5.03", "5.001"), r"line 5: time runs backwards \(5.001 s after 5.02 s\)"),
        ("\n".join(CLEAN.splitlines()[:3]), "has 2 rows.*at least 10"),
        ("t,x,y,z\n" + "0,1,2,3\n" * 12, "t never advances"),
        (
            "t,x,y,z\n" + "".join(f"{i},1,2,3\n" for i in range(12)),
            "counts in ones.*time_unit.*--rate",
        ),
        (
            "t,x,y,z,qw,qx,qy,qz\n" + "".join(f"0.{i},1,2,3,0,0,0,0\n" for i in range(10)),
            "line 2.*unit quaternion",
        ),
    ],
)
def test_a_bad_file_gets_the_cause_and_the_way_out(tmp_path, content, message):
    with pytest.raises(RecordingError, match=f"(?s)demo.csv.*{message}"):
        read(tmp_path, content)


def test_a_rate_gives_the_times_of_a_file_without_any(tmp_path):
    assert read(tmp_path, CLEAN.replace("t,x", "sample,x"), rate_hz=50).duration_s == 0.22
    with pytest.raises(RecordingError, match="impossible"):
        read(tmp_path, CLEAN, rate_hz=0)


def test_what_is_written_is_read_back(tmp_path):
    write_recording(original := corner(), tmp_path / "new" / "demo.csv")
    again = read_recording(tmp_path / "new" / "demo.csv")
    assert again.channels == original.channels
    assert_allclose(again.values, original.values, atol=1e-7)
