import subprocess
import sys
from pathlib import Path

import pytest

from kinetree.model import save_task


@pytest.mark.slow("starts processes")
def test_a_run_is_debugged_by_typed_lines(pick_place, tmp_path):
    def told(words):
        return next(line for line in process.stderr if words in line)

    def typed(line):
        print(line, file=process.stdin, flush=True)

    save_task(pick_place, tmp_path / "task")
    command = [Path(sys.executable).with_name("kinetree"), "run", "task", "--teacher", "terminal"]
    flags = ["--robot", "sim:pick-place", "--seed", "30", "--break", "2"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command + flags, cwd=tmp_path, text=True, **pipes) as process:
        try:
            assert "Next: 2 move" in told("Paused")
            for line, answer in (
                ("v fast", "as a number"),
                ("b 5", "Breakpoints: 2 move down to cube, 5 carry cube to tray."),
                ("g 6", "Refused: it cannot go on with 6"),
                ("s", "Next: 3 grasp"),
                ("c", "Next: 5 carry"),
            ):
                typed(line)
                assert told(answer)
            out, _ = process.communicate("c\n", timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0 and "The simulated goal is met" in out


def test_a_breakpoint_needs_someone_who_can_go_on(kinetree, corner_task):
    save_task(corner_task, "task")
    outcome = kinetree("run", "task", "--robot", "free", "--break", 2)
    assert outcome.status == 2 and "With --break, nothing could start the run" in outcome.err
