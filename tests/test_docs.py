"""The examples in the docs do what they say. Those that need ROS are under tests/ros."""

import ast
import importlib
import re

import pytest
from manual import ROOT, blocks, files, follow

PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
READINGS = [
    ["tutorials/1-your-bags", "tutorials/3-offline", "tutorials/4-test-a-leaf"],
    ["tutorials/6-a-whole-job"],
    ["contact"],
    ["teaching", "tree"],
    ["branching"],
    ["naming"],
    ["touch"],
    ["task-files"],
    ["planning"],
    ["statistics"],
    ["recordings", "extending"],
]
"""Pages that build on each other are read in one folder."""


def run_python(page):
    for block in blocks(page, "python"):
        exec(block, names := {})
        for name, test in names.items():
            if name.startswith("test_"):
                test()


@pytest.mark.slow("runs the manual's examples")
@pytest.mark.parametrize("pages", READINGS, ids=lambda pages: pages[0])
def test_a_reader_can_follow_the_pages(pages, tmp_path, kinetree):
    for page in (f"docs/{name}.md" for name in pages):
        assert blocks(page, "sh") or blocks(page, "python")
        for name, content in files(page).items():
            (tmp_path / name).write_text(content)
        assert follow("\n".join(blocks(page, "sh")), kinetree) == 0, page
        run_python(page)


def test_a_command_that_fails_stops_the_reader(kinetree):
    assert follow("kinetree show missing; true", kinetree) == 2


@pytest.mark.slow("runs the manual's examples")
def test_the_readmes_python_runs():
    assert blocks("README.md", "python")
    run_python("README.md")


def test_the_api_page_names_every_export():
    text = (ROOT / "docs/api.md").read_text()
    for init in ROOT.glob("*/__init__.py"):
        if (init.parent / "py.typed").exists():
            for name in importlib.import_module(f"kinetree.{init.parent.name}").__all__:
                assert re.search(rf"[`.]{name}\b", text), f"{init.parent.name}.{name}"


def strings_in_the_source():
    """Every string literal of the package but docstrings, with those that span lines joined."""
    for marker in ROOT.glob("*/py.typed"):
        for file in marker.parent.rglob("*.py"):
            nodes = list(ast.walk(ast.parse(file.read_text())))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                if isinstance(node, ast.Constant) and node not in docstrings:
                    yield str(node.value)


def test_the_messages_that_troubleshooting_quotes_are_in_the_source():
    source = "\n".join(strings_in_the_source())
    page = (ROOT / "docs/troubleshooting.md").read_text()
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", page, flags=re.MULTILINE))
    messages = re.findall(r"`(.*?)`", first_cells)
    fragments = [fragment.strip() for message in messages for fragment in message.split("…")]
    assert messages
    assert [fragment for fragment in fragments if fragment not in source] == []


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / link if link else page
            assert target.exists(), f"{page.name} links to {link}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), flags=re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{page.name} links to {link}#{anchor}"
