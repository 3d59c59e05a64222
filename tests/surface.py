"""What users can call: the names on the API page with their parameters, and the commands' flags.

At a release, `python tests/surface.py >tests/released/COMMIT.json` writes them down.
"""

import ast
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import typer.main

UNEXPORTED = {
    "kinetree.leaves.testing": ("Clip", "LeafBench", "example"),
}
"""What the API page lists outside a package's `__all__`."""
LEARNED = "Skill", "Task"
"""Only kinetree makes these, so their constructors may change."""


def parameters(thing):
    """Its parameters as they are declared, such as ["task", "*", "seed="]. None if it has none."""
    if inspect.isclass(thing) and (stub := _stub(thing)) is not None:
        thing = stub
    try:
        declared = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for each in declared:
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words += [stars + each.name + "=" * (each.default is not each.empty)] * (
            each.name != "self"
        )
    return words


def _stub(kind):
    """A compiled class has no signatures, so they are taken from its .pyi. None for the others."""
    file = Path(getattr(sys.modules[kind.__module__], "__file__", ""))
    stub = file.parent / f"{file.name.partition('.')[0]}.pyi"
    if not stub.exists():
        return None
    exec(
        compile(ast.parse(f"from __future__ import annotations\n{stub.read_text()}"), stub, "exec"),
        names := {},
    )
    return names[kind.__name__]


def has_member(kind, name):
    """Whether the class has that method, property or field, or its instances that attribute."""
    if hasattr(kind, name):
        return True
    own = [each for each in kind.__mro__ if each.__module__.startswith("kinetree.")]
    sources = (inspect.getsource(each) for each in own if _stub(each) is None)
    pattern = rf"self\.{name}\b(?!\.).* = |self\.{name}: |^    {name}: "
    return any(re.search(pattern, each, flags=re.MULTILINE) for each in sources)


def look_up(name):
    """The parameters of "module:thing" or "module:Class.member". Raises if that does not exist."""
    module, _, path = name.partition(":")
    owner, _, member = path.partition(".")
    thing = getattr(importlib.import_module(module), owner)
    if not member:
        return parameters(thing) if callable(thing) and owner not in LEARNED else None
    if not has_member(thing, member):
        raise AttributeError(f"{owner} has no {member}")
    found = getattr(_stub(thing) or thing, member, None)
    return parameters(found) if inspect.isroutine(found) else None


def names(root):
    """Every export, and each member that the API page mentions beside its class."""
    passages = []
    for block in (root / "docs/api.md").read_text().split("\n\n"):
        passages += block.splitlines() if block.startswith("| | |") else [block]
    # What stands in parentheses is a member only after the name of a class.
    codes = (
        re.sub(r"\b([a-z_]+)\(.*?\)", r"\1", " ".join(re.findall("`(.*?)`", p))) for p in passages
    )
    mentions = [set(re.findall(r"\w+", code)) for code in codes]
    packages = sorted(f"kinetree.{each.parent.name}" for each in root.glob("*/py.typed"))
    exports = {each: importlib.import_module(each).__all__ for each in packages} | UNEXPORTED
    for module, exported in exports.items():
        for name in sorted(exported):
            yield f"{module}:{name}"
            if inspect.isclass(kind := getattr(importlib.import_module(module), name)):
                beside = set().union(*(words for words in mentions if name in words))
                yield from (f"{module}:{name}.{m}" for m in sorted(beside) if has_member(kind, m))


def commands():
    """For each command, and for "" before any, its arguments and then its flags.

    An argument is "ARGUMENT", and one that takes many "ARGUMENT...". A flag that takes a value
    ends in "=". Whatever is required ends in "!".
    """
    from kinetree.cli.app import app

    group, found = typer.main.get_command(app), {}
    for name, command in {"": group, **group.commands}.items():
        arguments, flags = [], []
        for each in command.params:
            if each.param_type_name == "argument":
                arguments.append("ARGUMENT" + "..." * (each.nargs < 0) + "!" * each.required)
            else:
                ending = "=" * (not each.is_flag) + "!" * each.required
                flags += [flag + ending for flag in (*each.opts, *each.secondary_opts)]
        found[name] = arguments + sorted(flags)
    return found


def written_down(root):
    """The surface as JSON, with one name or command to a line."""
    parts = {"names": {name: look_up(name) for name in names(root)}, "commands": commands()}
    lines = {
        title: ",\n".join(f"  {json.dumps(key)}: {json.dumps(each)}" for key, each in part.items())
        for title, part in parts.items()
    }
    return (
        "{\n" + ",\n".join(f' "{title}": {{\n{each}\n }}' for title, each in lines.items()) + "\n}"
    )


if __name__ == "__main__":
    print(written_down(Path(__file__).parents[1]))
