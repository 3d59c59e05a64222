"""Commands that keep the tool at a pose while it bears a load."""

from ..cython_ext.bearing import Bearing
from ..model import Command, Pose
from ..model.channels import ZERO


def standing_at(tool: Pose, bearing: Bearing) -> Command:
    """The command under which the tool rests at `tool`, and presses on nothing."""
    rise = bearing.lend_rise()
    target = tool.moved((*rise, 0.0, 0.0, 0.0)) if any(rise) else tool
    return Command(target, bearing.overlay() or ZERO)


def tool_under(target: Pose, bearing: Bearing) -> Pose:
    """Where the tool comes to rest under `target`, in free air."""
    x, y, z = bearing.rise
    return target.moved((-x, -y, -z, 0.0, 0.0, 0.0)) if x or y or z else target
