import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from kinetree.cython_ext.cells import scan


def scanned(text, separator=b",", mark=b".", wordy=(False, False)):
    return scan(text, 0, len(text), separator, mark, wordy)


@settings(max_examples=300)
@given(st.floats(-1e30, 1e30), st.sampled_from(["", ".7g", "+.6f", ".18E", ".40f"]))
def test_numbers_are_pythons(number, spec):
    spelled = format(number, spec)
    found = scanned(f"{spelled},1\n".encode())[0][0, 0]
    assert_allclose(found, float(spelled), rtol=3e-16, atol=1e-300)
    if spec == ".7g" and 1e-9 < abs(number) < 1e6:
        assert found == float(spelled)


def test_blanks_quotes_and_words():
    text = b'1,5; "a;b" ;\r\n\n"-2";c;NaN;;\n'.replace(b'" ;', b'";')
    numbers, bounds = scanned(text, b";", b",", (False, True, False))
    assert_array_equal(numbers[[0, 2]], [[1.5, -2], [np.nan, np.nan]])
    assert [text[first:last] for first, last in bounds[0]] == [b"a;b", b"c"]


@pytest.mark.parametrize(
    "line", ["1", "1,2,3", "1,x", "1,2e", "1,-", "1,1.2.3", ",", "#1,2", "1,2\0"]
)
def test_an_irregular_line_is_left_to_the_caller(line):
    assert scanned(f"1,2\n{line}\n3,4".encode()) is None


def test_a_short_line_between_spaces_is_not_padded():
    assert scanned(b" 1 \t2 \n3  4", b" ")[0].tolist() == [[1, 3], [2, 4]]
    assert scanned(b"1 2\n3 \n", b" ") is None
