"""What lead the leash allows an arm that stands still, by the force that it feels."""

import pytest

from kinetree.cython_ext.leash import Leash
from kinetree.model import Pose

DT_S = 0.01


def furthest_lead_m(force_n, pushed_back_m=0.0):
    """The tool follows along x for a second and then stands, while its target goes on.

    `force_n` gives the force against it from the time since then and the lead. Before that it may
    be pushed back by 20 N, wait, and creep on against them.
    """
    leash, tool, target, leads_m = Leash(), Pose(), Pose(), []
    for step in range(400):
        t, wanted, against_n = step * DT_S, target._replace(x=target.x + 0.05 * DT_S), 0.0
        if t < 0.5 or (t < 1 and not pushed_back_m):
            tool = Pose(target.x - 0.002)
        elif t < 1:
            wanted, against_n = target, 20.0
            tool = Pose(target.x - pushed_back_m + 0.01 * max(t - 0.8, 0))
        else:
            against_n = force_n(t - 1, target.x - tool.x)
        held = leash.restrained(wanted, target, tool, (-against_n, 0, 0, 0, 0, 0), (0, 0, 0), DT_S)
        target = Pose(*held) if held else wanted
        leads_m.append(target.x - tool.x)
    return max(leads_m[100:]), leads_m[-1]


def test_a_contact_whose_force_rises_with_the_lead_is_pressed_on():
    assert furthest_lead_m(lambda t, lead_m: 300 * lead_m)[1] == pytest.approx(0.15, abs=0.01)


def test_a_knock_on_a_stopped_arm_earns_little_lead():
    furthest_m, last_m = furthest_lead_m(lambda t, lead_m: 20.0 * (t > 0.05))
    assert furthest_m < 0.04 and last_m < 0.01


def test_a_lead_against_a_push_is_not_taken_for_friction():
    assert furthest_lead_m(lambda t, lead_m: 0.0, pushed_back_m=0.02)[1] < 0.01
