"""Every released name, parameter, command and flag still works. tests/released is never changed."""

import json
from pathlib import Path

import pytest
from surface import commands, look_up

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
each_release = pytest.mark.parametrize("file", RELEASES, ids=lambda file: file.stem)


def breaks(released, now):
    """The parameters by which a call that suited the `released` ones could fail `now`."""

    def positional(words):
        stars = [index for index, word in enumerate(words) if word.startswith("*")]
        return [word.rstrip("=") for word in words[: min(stars, default=len(words))]]

    order = positional(now)
    moved = [n for index, n in enumerate(positional(released)) if order[index : index + 1] != [n]]
    lost = [word for word in released if word != "*" and not {word, f"{word}="} & set(now)]
    required = [word for word in now if word[0] != "*" and word[-1] != "=" and word not in released]
    return sorted({word.rstrip("=") for word in (*moved, *lost, *required)})


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("a= b= c= d= * e=", ""),
        ("a * b= c=", "b"),
        ("b= a * c=", "a b"),
        ("a b * c=", "b"),
        ("a b=", "c"),
        ("a b= * c= d", "d"),
    ],
)
def test_a_change_that_breaks_a_call_is_told_from_one_that_does_not(now, broken):
    assert breaks(["a", "b=", "*", "c="], now.split()) == broken.split()


@each_release
def test_the_names_and_their_parameters_are_kept(file):
    faults = {}
    for name, released in json.loads(file.read_text())["names"].items():
        try:
            now = look_up(name)
        except (AttributeError, ImportError):
            faults[name] = "lost"
            continue
        if released is not None and (
            broken := "not callable" if now is None else breaks(released, now)
        ):
            faults[name] = broken
    assert faults == {}


@each_release
def test_the_commands_and_their_flags_are_kept(file):
    present = commands()
    for name, released in json.loads(file.read_text())["commands"].items():
        now = present[name]
        flags = {word.rstrip("!") for word in now}
        assert [w for w in released if w.startswith("-") and w.rstrip("!") not in flags] == [], name
        assert [w for w in now if w.startswith("-") and w.endswith("!") and w not in released] == []
        before, after = (
            [w for w in words if w.startswith("ARGUMENT")] for words in (released, now)
        )
        assert len(after) >= len(before), name
        assert "".join(after).count("!") <= "".join(before).count("!"), name
        assert all("..." in new for old, new in zip(before, after, strict=False) if "..." in old)


@pytest.mark.parametrize("command", commands())
def test_the_help_names_every_flag(kinetree, command, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    status, shown, _ = kinetree(*command.split(), "--help")
    flags = [word.rstrip("=!") for word in commands()[command] if word.startswith("-")]
    assert status == 0 and [flag for flag in flags if flag not in shown] == []


def test_the_help_is_not_mangled_as_markup(kinetree, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    assert "sim:SCENE/PART" in kinetree("record", "--help").out
    assert "x,y,z[,qw,qx,qy,qz]" in kinetree("run", "--help").out
