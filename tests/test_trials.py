"""`make trials`, with small scripts in the place of the trials."""

import pytest

from benchmarks import trials

SCRIPT = """
import sys
TASKS = "lift", "push", "turn"
if __name__ == "__main__":
    for task in set(TASKS) & set(sys.argv):
        assert not (task == "turn" and "--seeds" in sys.argv)
        print(f"{task:9} runs 10 met 10 good {4 if '--replay' in sys.argv else 9:2} false  1")
"""


@pytest.fixture
def command(tmp_path, capsys):
    (tmp_path / "metaworld_trial.py").write_text(SCRIPT)

    def run(*words):
        status = trials.main(["--folder", str(tmp_path), "--logs", str(tmp_path), *words])
        return status, [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return run


def test_the_parts_are_summed_beside_their_baseline(command):
    status, lines = command("metaworld")
    assert status == 0
    assert lines[1:] == ["metaworld good runs 27/30 12/30", "metaworld false successes 3/30 3/30"]
    assert command("metaworld:push")[1][1] == "metaworld good runs 9/10 4/10"


def test_a_trial_that_crashes_in_one_part_gives_no_figures(command):
    status, lines = command("metaworld", "--seeds", "1")
    assert status == 1 and lines[1:] == ["metaworld FAILED – –"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["moon"], "There is no trial moon"),
        (["metaworld:pour"], "has no part pour"),
        (["workshop"], "cannot be loaded"),
        (["--folder", "nowhere"], "nowhere is missing"),
    ],
)
def test_what_cannot_run_is_explained(command, words, message):
    with pytest.raises(SystemExit, match=message):
        command(*words)
