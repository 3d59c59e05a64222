"""Checks of a robot at rest: rate, delay, tracked objects, and the force sensor's noise and
zero."""

from collections.abc import Iterator

import numpy as np

from .findings import Finding, Setup
from .probe import Probe

LISTEN_S = 1.5
SLOWEST_HZ, LARGEST_BIAS_N, NOISIEST_N, MAX_WANDER_M = 40.0, 10.0, 1.5, 0.002


def listen(setup: Setup) -> Iterator[Finding]:
    """Reads the robot for `LISTEN_S` without commanding it, and yields a finding for each check."""
    seen = Probe(setup.robot, setup.limits).listen(LISTEN_S)
    rate_hz = (len(seen) - 1) / (seen[-1].t - seen[0].t)
    slow = rate_hz < max(SLOWEST_HZ, 0.8 / setup.robot.period_s)
    yield Finding(
        "rate", f"{rate_hz:.0f} Hz", "Lower rate_hz, or use a faster or quieter machine." * slow
    )

    oldest_s = float(np.quantile([each.age_s for each in seen], 0.95))
    late = oldest_s > setup.limits.stale_s / 2
    change = "Publish pose and wrench more often, or raise limits.stale_s."
    yield Finding("delay", f"measurements are up to {1000 * oldest_s:.0f} ms old", change * late)

    wandered_m = float(np.linalg.norm(np.ptp([each.pose.position for each in seen], axis=0)))
    change = "Stop whatever moves it. Franka's example controller follows an arc of its own."
    yield Finding(
        "rest",
        f"the tool stays within {1000 * wandered_m:.1f} mm",
        change * (wandered_m > MAX_WANDER_M),
    )

    for name in sorted(seen[-1].objects):
        age_s = max(each.object_ages_s.get(name, 0.0) for each in seen)
        away_m = seen[-1].objects[name].distance_to(seen[-1].pose)
        change = "Bring it into sight." * (age_s > setup.limits.tracking_stale_s)
        change = change or "Give its pose in the base frame, in metres." * (away_m > 3)
        yield Finding(
            name, f"{away_m:.2f} m from the tool, and up to {1000 * age_s:.0f} ms old", change
        )

    if seen[-1].wrench is None:
        yield Finding("force sensor", "there is none, so no force is learned or watched")
        return
    forces = np.array([each.wrench for each in seen])[:, :3]
    if not forces.any():
        yield Finding("force sensor", "reads exactly zero, so only a push shows that it is alive")
        return
    bias_n, noise_n = float(np.linalg.norm(forces.mean(axis=0))), float(forces.std(axis=0).max())
    change = "Free the tool and zero the sensor, or give the tool's weight." * (
        bias_n > LARGEST_BIAS_N
    )
    change = change or "Check its cable and its driver: it never changes." * (
        not forces.std(axis=0).any()
    )
    change = change or "Filter it in its driver." * (noise_n > NOISIEST_N)
    yield Finding(
        "force sensor", f"reads {bias_n:.1f} N at rest, with {noise_n:.2f} N of noise", change
    )
