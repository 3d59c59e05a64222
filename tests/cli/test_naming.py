import io

import pytest
from sketches import corner

from kinetree.learning import Recogniser
from kinetree.model import save_task
from kinetree.recordings import write_recording
from kinetree.sim.contacts import shown

OWN = "--recogniser", "own.json"


@pytest.fixture
def push(kinetree):
    write_recording(shown(["push"], 3003), "push.csv")


def names(outcome):
    return [each["skill"] for each in outcome.json["recordings"][0]["segments"]]


@pytest.mark.slow("simulates and names contacts")
def test_record_names_the_skills_and_a_review_trains_the_recogniser(kinetree, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("pick\n\nfeel\n"))
    outcome = kinetree("record", "--robot", "sim:stack", "-o", "demo.csv", "--review", *OWN)
    assert "close → move → touch → move → touch → move → open → move → pick" in outcome.out
    assert "1 touch (" in outcome.err and "Choose another name" in outcome.err
    assert [each.name for each in Recogniser.load("own.json").examples] == ["touch", "feel"]


@pytest.mark.slow("learns a task or a lesson")
def test_the_users_own_recogniser_names_from_then_on(kinetree, push, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr("sys.stdin", io.StringIO("shove\n"))
    assert names(kinetree("recognise", "push.csv", "--json")) == ["move", "push", "move"]
    assert kinetree("recognise", "push.csv", "--review").status == 0
    assert "It names shove" in kinetree("train", "push.csv", "--name", "shove", "--alone").out
    assert names(kinetree("recognise", "push.csv", "--whole", "--json")) == ["shove"]
    assert (
        names(kinetree("segment", "push.csv", "--segmenter", "contact", "--json"))[1] == "2 shove"
    )
    assert "2 shove" in kinetree("learn", "push.csv", "--segmenter", "contact", "-o", "task").out

    (tmp_path / "kinetree" / "recogniser.json").unlink()
    assert "identical" in kinetree("rebuild", "task").out


def test_train_takes_labels_and_changes_nothing_if_a_file_is_bad(kinetree, push, tmp_path):
    assert "1 example" in kinetree("train", "push.csv", *OWN).out
    before = (tmp_path / "own.json").read_bytes()
    write_recording(corner(), "bare.csv")
    outcome = kinetree("train", "push.csv", "bare.csv", "--name", "other", *OWN)
    assert outcome.status == 2 and "bare.csv has no force" in outcome.err
    assert (tmp_path / "own.json").read_bytes() == before
    assert "cannot be read" in kinetree("recognise", "push.csv", "--recogniser", "typo.json").err


def test_a_task_file_is_shown_run_and_composed(kinetree, tmp_path):
    (tmp_path / "wave.yaml").write_text("steps:\n  - move: [0.4, 0, 0.3]\n  - wait: 1e-1\n")
    assert "2 wait 0.1 s" in kinetree("show", "wave.yaml").out
    assert kinetree("run", "wave.yaml", "--robot", "free", "--record", "run.csv").status == 0
    assert (
        "kinetree compose"
        in kinetree("run", "wave.yaml", "--robot", "sim:cap", "--teacher", "scripted").err
    )
    assert (
        kinetree("compose", "wave.yaml", "-o", "wave", "--json").json["skills"][0]["motion"]
        == "written"
    )
    assert kinetree("check", "wave", "run.csv").status == 0
    assert kinetree("report", "wave", "run.csv", "-o", "wave.html").status == 0


def test_run_takes_a_goal(kinetree, cap):
    save_task(cap, "cap")
    keeping = "--json", "--log"
    result = kinetree("run", "cap", "--robot", "sim:cap", "--goal", "cap=bin", *keeping, "a.mcap")
    assert result.status == 0
    assert result.json["decisions"][0]["branch"] == "plan: 1 grasp (side) → 4 drop"
    assert kinetree("check", "cap", "a.mcap", "--goal", "cap=bin").status == 0
    result = kinetree("run", "cap", "--robot", "sim:cap", "--goal", "cap=0,0,1", *keeping, "b.mcap")
    assert "ended before the robot moved" in kinetree("inspect", "b.mcap").err
    assert (result.status, result.json["ticks"]) == (1, 1)
    assert "cannot be reached" in result.json["outcome"]
