import json
import re
from xml.etree import ElementTree

import pydot
import pytest
from msgspec.structs import replace

from kinetree.engine import compile_task, show
from kinetree.engine.compiler import recompile
from kinetree.learning import edit
from kinetree.leaves import Cycle, Retry
from kinetree.model.tasks.task import Edge


def test_only_the_subtrees_that_changed_are_swapped(taught_pick_place):
    task, cycle = taught_pick_place, Cycle()
    root = compile_task(task, cycle)
    before = list(root.children)
    assert recompile(root, task, cycle) == []
    changed = replace(task, edges=(*task.edges, Edge("retry", 7, 6, "stuck")))
    assert [tree.name for tree in recompile(root, changed, cycle)] == ["7 release cube"]
    assert [child.name for child in root.children if child not in before] == ["7 release cube"]
    assert len(root.children) == len(before)


def test_a_recovery_inherits_its_parents_retries(taught_pick_place):
    wall = next(edge for edge in taught_pick_place.edges if edge.kind == "recovery")
    task = replace(
        taught_pick_place, edges=(*taught_pick_place.edges, Edge("retry", wall.source, 2, "slip"))
    )
    retries = [node for node in compile_task(task, Cycle()).iterate() if isinstance(node, Retry)]
    owners = {node.skill.id for node in retries if node.parent.name == "slip"}
    assert owners == {wall.source, *(skill.id for skill in task.chain(task.skill(wall.target)))}


@pytest.mark.slow("learns a task or a lesson")
def test_every_format_shows_the_same_tree(taught_pick_place):
    nasty = '<img src=x onerror=alert(1)> "a" & b'
    task = replace(edit(taught_pick_place, "rename", 5, name=nasty), name=f"{nasty} \\")
    names = sorted(node.name for node in compile_task(task, Cycle()).iterate())

    def flat(node):
        return [node["name"], *(name for child in node["children"] for name in flat(child))]

    assert sorted(flat(json.loads(show(task, "json"))["tree"])) == names
    (graph,) = pydot.graph_from_dot_data(show(task, "dot"))
    assert sorted(json.loads(node.get_label()) for node in graph.get_nodes()) == names
    groot = ElementTree.fromstring(show(task, "xml"))
    assert sorted(node.get("name") for node in groot.find("BehaviorTree").iterfind(".//*")) == names
    assert {node.get("ID") for node in groot.find("BehaviorTree").iter("Action")} == {
        node.get("ID") for node in groot.find("TreeNodesModel")
    }
    picture = ElementTree.fromstring(show(task, "svg", full=True))
    assert sorted(node.text for node in picture.iterfind("{*}text[@class='label']")) == names
    assert all(name in show(task, full=True) for name in names)


def test_a_skill_is_one_line_with_its_frame_and_what_it_achieves(taught_pick_place):
    lines = [re.split("   +", line.strip()) for line in show(taught_pick_place).splitlines()]
    skills = {name: facts for name, *facts in lines if facts}
    assert sorted(skills) == sorted(skill.name for skill in taught_pick_place.skills)
    assert skills[taught_pick_place.skill(3).name][1] == "holds cube"
    answers = [line[0].partition(":")[0] for line in lines[1:] if len(line) == 1]
    assert sorted(answers) == sorted(f"on {kind}" for kind in taught_pick_place.kinds)
