"""Checks by small moves: lag, stiffness, where a commanded force acts, and the tool's weight."""

import math
from collections.abc import Iterator

import numpy as np

from ..model import Command, Observation
from ..model.frozen import Array
from ..model.measurements.tool import DOWN, GRAVITY_M_S2, downwards
from .findings import Finding, Setup
from .probe import FORCE_N, Probe

RISE_M, RISE_S, SETTLING_S = 0.02, 1.0, 1.5
LONGEST_LAG_S, SHORTEST_SHARE = 0.6, 0.5
RAMP_N_S, YIELD_M, TWIST_RAD = 10.0, 0.012, 0.08
SOFTEST_N_M = 300.0
TILT_RAD, TILT_S, LIGHTEST_KG = 0.3, 2.0, 0.15


def lag(probe: Probe) -> Finding:
    """Measures how late the tool follows a 2 cm rise, and brings it back."""

    def rising(t: float) -> Command:
        return Command(probe.home.moved((0, 0, RISE_M * min(t / RISE_S, 1.0), 0, 0, 0)))

    seen = list(probe.drive(RISE_S + SETTLING_S, rising))
    t, risen_m = np.array([(each.t - seen[0].t, probe.away(each)[2]) for each in seen]).T
    probe.go(probe.home, 1.0)
    reached = float(risen_m[-1] / RISE_M)
    # The area between two ramps of unit height is the delay between them.
    lag_s = float(np.mean(np.minimum(t / RISE_S, 1.0) - risen_m / max(risen_m[-1], 1e-4)) * t[-1])
    filters = "Turn the controller's filters off; for Mayr's, set each of filtering.* to 1.0."
    if reached < SHORTEST_SHARE:
        change = f"{filters} If it has none, raise its stiffness, and check that it is active."
        return Finding(
            "lag", f"the tool made {100 * reached:.0f}% of a 2 cm move in {t[-1]:.1f} s", change
        )
    return Finding("lag", f"{1000 * lag_s:.0f} ms", filters * (lag_s > LONGEST_LAG_S))


def commanded_force(probe: Probe, setup: Setup) -> Finding:
    """Checks that a commanded force acts along the right axis, and estimates the stiffness.

    A force grows along each of the tool's axes in turn, until the tool has yielded by 12 mm.
    """
    stiffnesses = []
    for name, axis in zip("xyz", np.eye(3), strict=True):
        ahead = np.array(probe.home.rotated(axis))
        # Upwards, since a table is likelier than a ceiling.
        axis, ahead = (-axis, -ahead) if ahead[2] < -0.1 else (axis, ahead)
        forces_n, away = _ramp_force(probe, axis)
        probe.go(probe.home, 1.2)
        moved_m, turned_rad = np.linalg.norm(away[-1].reshape(2, 3), axis=1)
        applied = f"{forces_n[-1]:.0f} N along the tool's {name}"
        if turned_rad > TWIST_RAD or (
            moved_m > YIELD_M / 3 and away[-1, :3] @ ahead < 0.7 * moved_m
        ):
            angle = math.degrees(math.acos(np.clip(away[-1, :3] @ ahead / (moved_m + 1e-9), -1, 1)))
            turned = math.degrees(turned_rad)
            found = f"{applied} moved it {angle:.0f}° off that, and turned it by {turned:.0f}°"
            return Finding("commanded force", found, _axes_advice(setup))
        if moved_m < YIELD_M / 4:
            change = (
                "Set target.wrench_topic or target.stiffness, or lower the controller's stiffness."
            )
            return Finding(
                "commanded force", f"{applied} moved it by {1000 * moved_m:.1f} mm", change
            )
        # Friction holds the tool at first, so only the second half of its travel counts.
        half = int(np.argmax(away[:, :3] @ ahead > moved_m / 2))
        stiffnesses.append((forces_n[-1] - forces_n[half]) / ((away[-1] - away[half])[:3] @ ahead))
    stiffness = float(np.median(stiffnesses))
    change = "Raise the controller's stiffness to 1,000 N/m or more." * (stiffness < SOFTEST_N_M)
    return Finding(
        "commanded force", f"acts where it should; about {round(stiffness, -1):.0f} N/m", change
    )


def _ramp_force(probe: Probe, axis: Array) -> tuple[Array, Array]:
    """Raises a force along `axis`, a (3,) unit vector in the tool frame, until the tool yields.

    Returns:
        (n,) the commanded force in N.
        (n, 6) the tool's displacement, in m and rad in the base frame.
    """
    rows: list[tuple[float, ...]] = []
    began: Observation | None = None

    def pushing(t: float) -> Command:
        return Command(probe.home, (*(RAMP_N_S * t * axis).tolist(), 0.0, 0.0, 0.0))

    for seen in probe.drive(FORCE_N / RAMP_N_S, pushing):
        began = began or seen
        rows.append((RAMP_N_S * (seen.t - began.t), *(step := began.pose.step_to(seen.pose))))
        if math.hypot(*step[:3]) > YIELD_M or math.hypot(*step[3:]) > TWIST_RAD:
            break
    return np.array(rows)[:, 0], np.array(rows)[:, 1:]


def _axes_advice(setup: Setup) -> str:
    now = setup.settings.get("target.wrench_axes", "own")
    others = [each for each in ("own", "base", "base_origin") if each != now]
    return (
        f"target.wrench_axes is {now}. Set it to {others[0]}, or failing that to {others[1]}, and "
        "run this again. CRISP takes own with use_local_jacobian on, and base_origin with it off."
    )


def weight(probe: Probe, setup: Setup) -> Finding:
    """Estimates the tool's mass and centre of mass, if its weight is still in the wrench.

    The tool tilts by 17° in both directions about two axes, and the change in the reading is
    fitted.
    """
    poses, wrenches = [], []
    for turn in (*np.eye(3)[:2], *-np.eye(3)[:2]):
        tilted = probe.home.moved((0, 0, 0, *(TILT_RAD * turn)))
        still = probe.go(tilted, TILT_S + 0.5)[-round(0.4 / probe.robot.period_s) :]
        poses.append(still[-1].pose)
        wrenches.append(np.array([each.wrench for each in still]).mean(axis=0))
    probe.go(probe.home, TILT_S)
    changes = np.array(wrenches) - np.mean(wrenches, axis=0)
    # (4, 3, 3) how a kilogram that weighs along each axis of the base changes the reading.
    tilts = np.stack(
        [downwards(np.array(poses)[:, 3:], axis) for axis in np.eye(3).tolist()], axis=2
    )
    tilts = GRAVITY_M_S2 * (tilts - tilts.mean(axis=0))
    if np.abs(tilts).max() < GRAVITY_M_S2 * TILT_RAD / 4:
        return Finding("tool's weight", "the tool hardly tilts", "Raise the rotational stiffness.")
    residual = np.linalg.lstsq(np.vstack(tilts), changes[:, :3].ravel(), rcond=0.02)[0]
    # Joint friction changes an estimated wrench too, but not in step with the tilt.
    unexplained = np.std(changes[:, :3] - tilts @ residual) / np.linalg.norm(tilts[:, :, 0])
    doubt_kg = LIGHTEST_KG + 2 * unexplained
    known_kg = float(np.array(setup.settings.get("wrench.mass_kg", 0.0)))
    told = np.array(setup.settings.get("wrench.gravity", DOWN), dtype=np.float64)
    down = told = told / np.linalg.norm(told)
    residual_kg = float(residual @ told)
    if np.linalg.norm(np.cross(residual, told)) > 2 * doubt_kg:
        whole = known_kg * told + residual
        down, residual_kg = whole / np.linalg.norm(whole), float(np.linalg.norm(residual))
    elif abs(residual_kg) < doubt_kg:
        return Finding("tool's weight", f"is taken out, to within {abs(residual_kg):.2f} kg")
    mass_kg = float((known_kg * told + residual) @ down)
    known_m = np.array(setup.settings.get("wrench.centre_m", (0.0,) * 3))
    torques = changes[:, 3:] + known_kg * np.cross(known_m, tilts @ told)
    levers = np.stack([np.cross(axis, tilts @ down).ravel() for axis in np.eye(3)], axis=1)
    moment = np.linalg.lstsq(levers, torques.ravel(), rcond=0.02)[0]
    centre = np.round(moment / mass_kg if abs(mass_kg) > 0.01 else 0 * moment, 3) + 0.0
    change = f"Set wrench.mass_kg: {mass_kg:.2f} and wrench.centre_m: {centre.tolist()}."
    if down is not told:
        change += f" The arm is not upright: set wrench.gravity: {(down.round(2) + 0.0).tolist()}."
    if not setup.settings:
        change = (
            f"Add {mass_kg:.2f} kg to the robot's payload, at {centre.tolist()} m from the tool."
        )
    return Finding("tool's weight", f"{residual_kg:.2f} kg of it is in the wrench", change)


def creep(probe: Probe) -> Iterator[Finding]:
    """Commands the tool to stay where it is, and yields a finding only if it moves away."""
    away_m = float(np.linalg.norm(probe.away(probe.go(probe.home, 1.0)[-1])[:3]))
    if away_m > RISE_M / 2:
        yield Finding(
            "holding",
            f"the tool went {1000 * away_m:.0f} mm from the pose that it was sent",
            "Check base_frame and tool_offset, and the payload that the controller assumes.",
        )
