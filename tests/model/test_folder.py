import errno
import json

import pytest
from msgspec.structs import replace
from sketches import contents

from kinetree.model import TaskError, files, history, load_task, save_task, undo


@pytest.fixture
def folder(tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task", "first")
    return tmp_path / "task"


def test_a_task_comes_back_whole(tmp_path, taught_pick_place):
    save_task(taught_pick_place, tmp_path / "task")
    loaded = load_task(tmp_path / "task")
    assert loaded.edges == taught_pick_place.edges
    assert loaded.diagnoser.kinds == ("drop", "bump", "no-object", "wall")
    assert save_task(loaded, tmp_path / "task") is False


def test_a_task_cannot_be_changed_in_place(folder):
    skill = load_task(folder).skills[0]
    with pytest.raises(ValueError, match="read-only"):
        skill.path.states[0, 0] = 1.0
    with pytest.raises(AttributeError):
        skill.name = "other"


def test_undo_goes_back_one_revision_at_a_time(folder, corner_task):
    first = (folder / "task.json").read_bytes()
    save_task(replace(corner_task, name="second"), folder, "renamed")
    assert [(each.number, each.summary) for each in history(folder)] == [
        (1, "first"),
        (2, "renamed"),
    ]
    assert undo(folder).summary == "renamed"
    assert (folder / "task.json").read_bytes() == first
    with pytest.raises(TaskError, match="nothing to undo"):
        undo(folder)


@pytest.mark.parametrize("writes", range(4))
def test_a_full_disk_leaves_things_as_they_were(folder, box_lock, monkeypatch, writes):
    before, left = (folder / "task.json").read_bytes(), iter(range(writes))

    def fsync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", fsync)
    for target in (folder, folder.with_name("new")):
        with pytest.raises(TaskError, match="No space left"):
            save_task(box_lock, target, overwrite=True)
    assert (folder / "task.json").read_bytes() == before
    assert load_task(folder).name == "corner"
    assert [path.name for path in folder.parent.iterdir()] == ["task"]
    assert not list(folder.rglob("*.partial"))


def test_lessons_saved_by_someone_else_are_not_written_over(
    tmp_path, pick_place, taught_pick_place
):
    save_task(pick_place, tmp_path)
    assert save_task(taught_pick_place, tmp_path)
    with pytest.raises(TaskError, match="lessons that this task does not build on"):
        save_task(pick_place, tmp_path)
    assert len(load_task(tmp_path).lessons) == 5


def test_a_folder_of_other_things_is_left_alone(tmp_path, corner_task):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(TaskError, match="is not a task"):
        save_task(corner_task, tmp_path)
    assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_a_damaged_model_is_named(folder):
    model = next((folder / "models").iterdir())
    model.write_bytes(model.read_bytes()[:-9])
    with pytest.raises(TaskError, match=f"{model.name} is damaged.*kinetree rebuild"):
        load_task(folder)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda manifest: manifest.update(format=4), "format 4.*Upgrade"),
        (lambda manifest: manifest.pop("edges"), "missing required field `edges`"),
        (lambda manifest: manifest["skills"].pop(), "a skill is missing"),
        (
            lambda manifest: manifest["skills"][0].update(arrays="../x.npz"),
            "does not name an array file",
        ),
    ],
)
def test_a_manifest_that_is_off_is_explained(folder, edit, message):
    manifest = json.loads((folder / "task.json").read_text())
    edit(manifest)
    (folder / "task.json").write_text(json.dumps(manifest))
    with pytest.raises(TaskError, match=message):
        load_task(folder)
