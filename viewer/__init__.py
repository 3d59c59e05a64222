"""One page that shows a task and its runs: live in a browser, or as a file."""

from .report import write_report
from .server import Viewer

__all__ = ["Viewer", "write_report"]
