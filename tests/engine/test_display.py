from xml.etree import ElementTree

from sketches import sketch

from kinetree.engine import show
from kinetree.learning import learn

CHILDREN = {
    **dict.fromkeys(("Sequence", "Fallback", "Parallel"), range(1, 1000)),
    **dict.fromkeys(("BehaviorTree", "Decorator"), range(1, 2)),
    **dict.fromkeys(("Action", "AlwaysSuccess", "AlwaysFailure"), range(1)),
}
"""How many children BehaviorTree.CPP's parser allows each tag."""


def test_the_xml_of_a_branch_that_ends_the_task_obeys_the_parser():
    short, long = [{}, {"x": 0.2}], [{}, {"x": 0.2}, {}, {"y": 0.2}, {}, {"z": 0.2}]
    task = learn([sketch(*route, seed=n) for n, route in enumerate([short, long] * 2)])
    tree = ElementTree.fromstring(show(task, "xml")).find("BehaviorTree")
    assert [node.attrib for node in tree.iter() if len(node) not in CHILDREN[node.tag]] == []
    assert len(tree.findall(".//Fallback[@name='decide']/AlwaysSuccess")) == 1
