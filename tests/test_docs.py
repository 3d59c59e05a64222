"""The examples in the docs do what they say."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    assert found, f"{page} has no {language} examples"
    return found


@pytest.fixture(scope="module")
def after_the_tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join(blocks("docs/teaching.md", "sh") + blocks("docs/branching.md", "sh"))
    subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        check=True,
    )
    return folder


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tree.md", "docs/testing-leaves.md", "docs/recordings.md"]
)
def test_the_python_examples_run(page, after_the_tutorial, monkeypatch):
    monkeypatch.chdir(after_the_tutorial)
    for block in blocks(page, "python"):
        exec(block, names := {})
        for name, test in names.items():
            if name.startswith("test_"):
                test()


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"
