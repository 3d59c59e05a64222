"""Gives a run its workcell. The geometry is imported only if there is one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..leaves import Cycle
from ..model.files import StrPath

if TYPE_CHECKING:
    from ..workcell.router import Router


def router_for(cycle: Cycle, source: StrPath | Mapping[str, Any] | None) -> "Router | None":
    """The router for a described workcell or, failing that, for the parts that a job moves."""
    task = cycle.state.task
    relocates = any(task.roles_of(skill).relocations for skill in task.flow)
    if not cycle.state.driven or (source is None and not (relocates or task.loops)):
        return None
    from ..workcell.description import guessed_workcell, read_workcell
    from ..workcell.router import Router

    workcell = guessed_workcell(task) if source is None else read_workcell(source)
    return None if workcell is None else Router(workcell, cycle)
