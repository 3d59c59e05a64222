import pytest

from benchmarks.fuzzing import READERS, fuzz


@pytest.mark.parametrize("kind", READERS)
def test_damaged_files_are_read_or_refused(kind):
    assert set(fuzz(kind, most=150)) == {"read", "refused"}
