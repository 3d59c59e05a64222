"""A task survives kills and other writers, and one from elsewhere can do no harm."""

import io
import json
import os
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from sketches import contents

from benchmarks.kills import kills
from kinetree.engine import Executor, FreeRobot, show
from kinetree.learning import edit
from kinetree.model import KinetreeError, TaskError, history, load_task, save_task
from kinetree.model.storage.packing import digest

STORED = Path(__file__).parents[1] / "stored" / "format-1" / "task"


@pytest.fixture
def folder(tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task")
    return tmp_path / "task"


@pytest.mark.long
def test_a_kill_leaves_the_old_revision_or_the_new(tmp_path):
    done = list(kills(tmp_path, 8))
    assert all(kill.whole for kill in done)
    assert sum(kill.while_writing for kill in done) >= 3


def test_the_next_writer_clears_what_a_killed_one_left(folder, corner_task):
    (left := folder / "models" / f".{'a' * 32}.partial").write_bytes(b"half")
    save_task(corner_task, folder)
    assert not left.exists()


@pytest.mark.parametrize("target", ["task", "new"])
def test_of_writers_at_one_time_one_wins_and_the_others_are_told(folder, corner_task, target):
    def write(name):
        try:
            return save_task(edit(corner_task, "rename", 1, name=name), folder.with_name(target))
        except TaskError as error:
            assert "does not build on" in str(error)
            return False

    with ThreadPoolExecutor(6) as pool:
        won = list(pool.map(write, "abcdef"))
    assert won.count(True) == 1
    assert load_task(folder.with_name(target)).skills[0].name == "abcdef"[won.index(True)]
    assert len(history(folder.with_name(target))) == (2 if target == "task" else 1)


def test_a_damaged_manifest_is_restored_as_its_error_says(folder, corner_task):
    save_task(replace(corner_task, name="second"), folder)
    (folder / "task.json").write_text("{")
    with pytest.raises(TaskError, match=r"written last \(2: saved\): copy it") as raised:
        load_task(folder)
    shutil.copy(
        next(word for word in str(raised.value).split() if "revisions" in word),
        folder / "task.json",
    )
    assert load_task(folder).name == "second"


@pytest.mark.parametrize("name", ["task.json", "models", "recordings/*"])
def test_no_link_is_followed_out_of_the_folder(folder, corner_task, name):
    inside = next(folder.glob(name))
    inside.symlink_to(inside.rename(folder.with_name("outside")))
    for use in (load_task, lambda folder: save_task(corner_task, folder, overwrite=True)):
        with pytest.raises(TaskError, match="is a link"):
            use(folder)


def test_what_is_endless_huge_or_deep_is_refused_unread(folder):
    model = next(folder.glob("models/*"))
    os.truncate(model, 5 * 2**30)
    with pytest.raises(TaskError, match="limit is 4096 MiB"):
        load_task(folder)
    model.unlink()
    os.mkfifo(model)
    with pytest.raises(TaskError, match="not an ordinary file"):
        load_task(folder)
    (folder / "task.json").write_text('{"format": 1, "skills": ' + "[" * 10**5 + "]" * 10**5 + "}")
    with pytest.raises(TaskError, match="nested more than 32 deep"):
        load_task(folder)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def claiming_a_terabyte(file):
    with zipfile.ZipFile(file, "w") as archive, archive.open("array_0.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (2**37,)}
        )


@pytest.mark.parametrize(
    "write",
    [
        lambda file: np.savez(file, array_0=np.array([Trap()])),
        lambda file: np.savez_compressed(file, array_0=np.zeros(10**6)),
        claiming_a_terabyte,
        lambda file: file.write(b"no archive"),
    ],
)
def test_an_array_file_holds_plain_numbers_or_is_refused(folder, write, monkeypatch):
    monkeypatch.chdir(folder)
    write(file := io.BytesIO())
    manifest = json.loads(Path("task.json").read_text())
    manifest["skills"][0]["arrays"] = name = f"models/{digest(file.getvalue())}.npz"
    Path(name).write_bytes(file.getvalue())
    Path("task.json").write_text(json.dumps(manifest))
    with pytest.raises(TaskError, match=f"{name} is damaged"):
        load_task(folder)
    assert not Path("sprung").exists()


def test_a_task_that_could_not_be_opened_is_not_saved(folder):
    before = contents(folder)
    with pytest.raises(TaskError, match="a skill is missing"):
        save_task(load_task(folder, models=False), folder)
    assert contents(folder) == before


def places(value):
    """Every container and key in a manifest. A long list of names counts once."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in list(keys)[:12]:
        yield value, key
        yield from places(value[key])


ODD = [
    None,
    True,
    -1,
    0,
    1,
    2,
    7,
    10**20,
    1e-300,
    0.5,
    1e12,
    1e300,
    "",
    "array_1",
    "array_4",
    "../x",
    [],
    {},
]


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    return shutil.copytree(STORED, tmp_path_factory.mktemp("copy") / "task")


@pytest.mark.slow("tries many generated inputs")
@settings(max_examples=int(os.environ.get("EXAMPLES", 200)))
@given(st.randoms(use_true_random=True))
def test_any_manifest_gives_a_task_that_ticks_or_our_own_error(copy, random):
    manifest = json.loads((STORED / "task.json").read_text())
    container, key = random.choice(list(places(manifest)))
    if random.random() < 0.1:
        del container[key]
    else:
        container[key] = random.choice(ODD)
    (copy / "task.json").write_text(json.dumps(manifest))
    try:
        task = load_task(copy)
        assert task.skills[0].name in show(task) and task.last_lesson
        executor = Executor(task, FreeRobot(task.takes[0].recording))
        executor.listeners.append(
            lambda _: executor.cycle.t > float(os.environ.get("SECONDS", 0.2)) and executor.stop()
        )
        assert executor.run().outcome
    except KinetreeError as error:
        assert str(error)
