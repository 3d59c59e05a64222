"""The XML of parts and sockets that fit closely. A socket opens upwards from z = 0."""

import math
from collections.abc import Sequence

SURFACE = 'friction="0.25" solref="0.005 1" solimp="0.97 0.99 0.001"'
PART, FIXTURE = 'rgba="0.85 0.45 0.15 1"', 'rgba="0.2 0.45 0.75 1"'


def geom(kind: str, size: Sequence[float], at: Sequence[float], more: str = PART) -> str:
    """A geom of one of MuJoCo's kinds, with its half sizes and its centre in m."""
    return f'<geom type="{kind}" size="{_numbers(size)}" pos="{_numbers(at)}" {SURFACE} {more}/>'


def socket(
    gaps_m: Sequence[float], depth_m: float, chamfer_m: float, rim_m: float, more: str = FIXTURE
) -> str:
    """Walls evenly around the z axis, each at its own distance in `gaps_m`, with a chamfer and a
    flat rim `rim_m` wide."""
    walls, count, side_m = [], len(gaps_m), chamfer_m / math.sqrt(2)
    for number, gap_m in enumerate(gaps_m):
        half_m = (max(gaps_m) + rim_m) * math.tan(math.pi / count)
        lower_m, flat_m = (depth_m - chamfer_m) / 2, (rim_m - chamfer_m) / 2
        wall = geom("box", (rim_m / 2, half_m, lower_m), (gap_m + rim_m / 2, 0, lower_m), more)
        wall += geom(
            "box", (flat_m, half_m, depth_m / 2), (gap_m + rim_m - flat_m, 0, depth_m / 2), more
        )
        slanted, corner = f'euler="0 {math.pi / 4} 0" {more}', (gap_m + chamfer_m, 0, 2 * lower_m)
        wall += geom("box", (side_m, half_m, side_m), corner, slanted)
        walls.append(f'<frame euler="0 0 {math.tau * number / count}">{wall}</frame>')
    return "".join(walls)


def detent(gap_m: float, height_m: float, turn_rad: float, force_n: float) -> str:
    """A sprung ball in a socket's wall, which reaches to `gap_m` from the axis at that height."""
    radius_m, slack_m = 0.003, 0.01
    spring = f'stiffness="{force_n / slack_m}" springref="{-slack_m}" damping="20" armature="0.05"'
    joint = f'<joint type="slide" axis="1 0 0" range="0 0.004" solreflimit="0.005 1" {spring}/>'
    ball = geom("sphere", [radius_m], (gap_m + radius_m, 0, height_m), f'mass="0.005" {FIXTURE}')
    return f'<body name="ball {turn_rad:.1f}" euler="0 0 {turn_rad}">{joint}{ball}</body>'


def _numbers(values: Sequence[float]) -> str:
    return " ".join(f"{each:.6g}" for each in values)
