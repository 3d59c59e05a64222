"""YAML and names from outside mean what they say, and do nothing else."""

import csv
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace
from sketches import corner

from kinetree.engine import show
from kinetree.learning import compose
from kinetree.model import KinetreeError, save_task
from kinetree.model.text.yamlfile import read_yaml
from kinetree.recordings import read_recording, write_recording
from kinetree.recordings.tables.mapping import parse
from kinetree.ros.config import read_parameters

FORGED = "a\x1b[31m\nforged"
LOADERS = [read_parameters, compose, lambda file: parse([str(file)])]
NESTED = "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 9)}]\n" for n in range(9))
DEEP = "".join(f"a{n}: &a{n} [{f'*a{n - 1}' if n else 'x'}]\n" for n in range(2000))


@pytest.mark.parametrize("load", LOADERS)
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  speed: 0.05\n  'speed': 0.5\n", "line 3: speed is given twice"),
        (NESTED, "over 200,000 values"),
        (DEEP, "32 deep"),
        ("a: " + "[" * 10**5, "32 deep|nesting"),
        ("a: &a [*a]", "alias of nothing"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
        ("a: !!int x", "not YAML"),
    ],
    ids=range(7),
)
def test_every_kind_of_yaml_file_refuses_the_same(tmp_path, load, text, message):
    (tmp_path / "file.yaml").write_text(text)
    with pytest.raises(KinetreeError, match=message):
        load(tmp_path / "file.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_is_read_as_people_mean_it(tmp_path, encoding):
    text = "# 30°\nGröße: [010, 1e-3, 1:30, -.5, true, 2024-05-01]\na: &a {b: 1}\nc: {<<: *a, d: 2}"
    (file := tmp_path / "file.yaml").write_text(text, encoding=encoding)
    assert read_yaml(file, KinetreeError).content == {
        "Größe": [10, 0.001, "1:30", -0.5, True, "2024-05-01"],
        "a": {"b": 1},
        "c": {"b": 1, "d": 2},
    }


def test_a_parameter_spelled_in_two_ways_is_given_twice(tmp_path):
    text = "/**:\n  ros__parameters:\n    limits: {force_n: 10}\n    limits.force_n: 90\n"
    (tmp_path / "robot.yaml").write_text(text)
    with pytest.raises(KinetreeError, match=r"limits\.force_n is given twice"):
        read_parameters(tmp_path / "robot.yaml")


def test_names_in_a_csv_are_no_formulas_and_come_back_as_they_were(tmp_path):
    shown = corner(0)
    labels = ("@sum", "-1", "'=a", *["+b"] * (len(shown) - 3))
    named = replace(shown, channels=("x", "y", "z", "=1+1"), values=shown.columns("xyzx"))
    write_recording(named := replace(named, ground_truth={"label": labels}), tmp_path / "a.csv")
    cells = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert [cells[0][4], *(row[5] for row in cells[1:5])] == ["'=1+1", "'@sum", "-1", "''=a", "'+b"]
    read = read_recording(tmp_path / "a.csv")
    assert (read.channels, read.ground_truth) == (named.channels, named.ground_truth)


def test_names_send_no_codes_and_begin_no_lines_in_the_terminal(kinetree, corner_task):
    save_task(replace(corner_task, name=FORGED), "task")
    write_recording(corner(0), f"{FORGED}.csv")
    for words in (("show", "task"), ("check", "task", f"{FORGED}.csv"), ("inspect", FORGED)):
        printed = "".join(kinetree(*words)[1:])
        assert "a\\x1b[31m" in printed and "\x1b" not in printed and "\nforged" not in printed


def test_the_xml_of_a_task_with_a_behaviour_declares_each_node():
    root = ElementTree.fromstring(show(compose({"steps": [{"behaviour": "beep"}]}), "xml"))
    declared = {(each.tag, each.get("ID")) for each in root.find("TreeNodesModel")}
    for node in list(root.find("BehaviorTree").iter())[1:]:
        assert (node.tag, node.get("ID")) in declared or node.tag in (
            "Sequence",
            "Fallback",
            "Parallel",
        )
        assert len(node) == {"Action": 0, "Decorator": 1}.get(node.tag, len(node) or 1)
    assert ("Decorator", "UserStep") in declared
