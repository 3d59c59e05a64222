import os

import pytest

from kinetree.cli.keyboard import ThreadedReader, read_line


@pytest.mark.parametrize("read", [read_line, ThreadedReader().read_line], ids=["native", "thread"])
def test_a_timeout_loses_no_line(read, monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(reading) as stdin:
        with os.fdopen(writing, "w") as keyboard:
            monkeypatch.setattr("sys.stdin", stdin)
            assert read(0) == read(0.01) == ""
            print("first", file=keyboard, flush=True)
            assert read(30) == "first\n"
            assert read(0) == ""
            print("second", file=keyboard, flush=True)
            assert read(None) == "second\n"
        assert read(None) == ""
