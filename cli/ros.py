"""Commands for setting ROS up, and for rehearsing with it."""

import contextlib
from typing import Annotated

import typer

from ..model import RobotError
from .options import Arm, ConfigFile, Fault, Seed, ros_args
from .output import tell
from .terminal import terminating_like_ctrl_c


def preset(
    name: Annotated[
        str, typer.Argument(help="fzi, crisp, mayr, franka, ur, servo, lbr, sim or sim-gripper.")
    ],
) -> None:
    """Print a robot's YAML configuration, to save and edit."""
    from ..ros.config import PRESETS

    if name not in PRESETS:
        raise RobotError(f"There is no preset {name!r}. Choose {', '.join(PRESETS)}.")
    print(PRESETS[name].read_text(), end="")


def sim_node(
    context: typer.Context,
    scene: Annotated[str, typer.Argument(help="A scene, such as box-lock or pick-place.")],
    config: ConfigFile = None,
    seed: Seed = 0,
    fault: Fault = None,
    arm: Arm = None,
) -> None:
    """Serve the simulated cell behind the ROS topics of a real controller."""
    from ..ros import connect
    from ..sim import open_cell
    from ..sim.rehearsal import Rehearsal

    config = config or (
        "sim" if open_cell(scene, seed, fault, arm=arm).read().gripper is None else "sim-gripper"
    )
    with (
        connect(config, ros_args(context), name="cell") as link,
        terminating_like_ctrl_c(),
        contextlib.suppress(KeyboardInterrupt),
    ):
        from ..ros.serving import Server

        server = Server(
            link, Rehearsal(scene, seed, fault, 1 / link.config.rate_hz, arm), seed, fault
        )
        tell(f"Serving {scene} (simulated). Use it with --robot ros --config {config}")
        server.serve()
