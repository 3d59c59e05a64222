import pytest
from sketches import corner

from kinetree.engine import Executor, FreeRobot, RunLog, check, run, show
from kinetree.learning import correct, edit, learn, rebuild, recognise, refine, segment, teach
from kinetree.leaves.testing import example
from kinetree.model import KinetreeError, RecordingError, save_task
from kinetree.recordings import find_recordings, read_log, to_observations, write_recording
from kinetree.viewer import Viewer, write_report

MISTAKES = {
    "A Task is needed, not 'task'. `load_task`": [
        lambda task, demo: run("task", FreeRobot(demo)),
        lambda task, demo: check("task", demo),
        lambda task, demo: refine("task", [demo]),
        lambda task, demo: teach("task", demo, "jam"),
        lambda task, demo: edit("task", "rename", 1, name="go"),
        lambda task, demo: rebuild("task"),
        lambda task, demo: show("task"),
        lambda task, demo: save_task("task", task),
        lambda task, demo: example("task", 1),
        lambda task, demo: write_report("task", [], "page.html"),
        lambda task, demo: Viewer("task"),
    ],
    "A Recording is needed, not 'a.csv'. `read_recording`": [
        lambda task, demo: learn([demo, "a.csv"]),
        lambda task, demo: segment(["a.csv"]),
        lambda task, demo: recognise("a.csv"),
        lambda task, demo: check(task, "a.csv"),
        lambda task, demo: teach(task, demo, "jam", demonstration="a.csv", alarm=1.0),
        lambda task, demo: correct(task, demo, "a.csv"),
        lambda task, demo: FreeRobot("a.csv"),
        lambda task, demo: to_observations("a.csv"),
        lambda task, demo: write_recording("a.csv", demo),
    ],
    "A Recording or Run is needed, not 'a.mcap'. `read_log`": [
        lambda task, demo: refine(task, ["a.mcap"]),
        lambda task, demo: teach(task, "a.mcap", "jam"),
        lambda task, demo: write_report(task, ["a.mcap"], "page.html"),
    ],
    "A list is needed": [
        lambda task, demo: learn(demo),
        lambda task, demo: learn("demos"),
        lambda task, demo: refine(task, demo),
        lambda task, demo: write_report(task, demo, "page.html"),
        lambda task, demo: run(task, FreeRobot(demo), goals="cap=peg"),
    ],
    "A Goal is needed, not 'cap=peg'. `Goal.parse`": [
        lambda task, demo: run(task, FreeRobot(demo), goals=["cap=peg"])
    ],
    "A Robot is needed, not 'free'": [lambda task, demo: run(task, "free")],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_wrong_kind_of_argument_is_told_the_way_out(
    message, corner_task, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for mistake in MISTAKES[message]:
        with pytest.raises(KinetreeError, match=message):
            mistake(corner_task, corner())
    assert not any(tmp_path.iterdir())


def test_one_path_is_not_taken_for_a_list_of_letters(tmp_path):
    write_recording(corner(), file := tmp_path / "demo.csv")
    assert find_recordings(str(tmp_path)) == find_recordings(tmp_path) == [file]


def test_the_log_of_another_task_is_neither_shown_nor_learned_from(corner_task, tmp_path):
    with RunLog(tmp_path / "run.mcap", "another") as log:
        Executor(corner_task, FreeRobot(corner()), listeners=[log]).run()
    logged = read_log(tmp_path / "run.mcap")
    for use in (
        lambda: write_report(corner_task, [logged], tmp_path / "page.html"),
        lambda: Viewer(corner_task, logged),
        lambda: refine(corner_task, [logged]),
    ):
        with pytest.raises(RecordingError, match=f"a run of another, not of {corner_task.name}"):
            use()
