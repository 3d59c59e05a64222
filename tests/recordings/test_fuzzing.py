import numpy as np
import pandas as pd
import pytest
from twins import T, poses

from benchmarks.fuzzing import READERS, fuzz
from kinetree.model import RecordingError
from kinetree.recordings import from_arrays, read_recording


@pytest.mark.slow("tries many generated inputs")
@pytest.mark.parametrize("kind", READERS)
def test_damaged_files_are_read_or_refused(kind):
    assert set(fuzz(kind, most=150)) == {"read", "refused"}


def test_a_position_that_is_zero_in_all_samples_but_one():
    assert len(from_arrays({"t": T, "position": np.eye(len(T), 3) * [1, 0, 0]})) == len(T)


def test_a_row_name_with_a_control_character(tmp_path):
    rows = "".join(f"{n}\x1f,{n / 100},1,2,{n / 50}\n" for n in range(20))
    (tmp_path / "demo.csv").write_text(f"t,x,y,z\n{rows}")
    assert read_recording(tmp_path / "demo.csv").column("z")[-1] == 0.38


@pytest.mark.parametrize(("offset", "value"), [(1, 0x49), (0, 0x16)])
def test_no_damage_to_a_parquet_footer_aborts_the_process(tmp_path, offset, value):
    pd.DataFrame({"t": T[:12], "position": poses()[:12, :3].tolist()}).to_parquet(
        file := tmp_path / "a"
    )
    content = file.read_bytes()
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    refused = 0
    for at in (i for i in range(footer, len(content) - 9) if content[i] in (0x19, 0x29)):
        file.write_bytes(content[: at + offset] + bytes([value]) + content[at + offset + 1 :])
        try:
            read_recording(file)
        except RecordingError:
            refused += 1
    assert refused
