"""One demonstrated touch finds the next motor in a rack that is not as full as it should be.

Simulated, after Eiband §8.2.1.
"""

from kinetree.engine import run
from kinetree.learning import compose
from kinetree.sim import demonstrate, open_cell

TASK = {
    "types": {"motor": {"grasp": [0, 0, 0.015, 0, 1, 0, 0], "mass": 0.2}},
    "storages": {
        "rack": {
            "pose": [0.45, -0.2, 0.03],
            "places": [[0.06 * index, 0, 0] for index in range(4)],
            "holds": "motor",
        }
    },
    "steps": [{"gripper": "close"}, {"touch": {"in": "rack", "shown": "touch"}}, {"pick": "motor"}],
}

task = compose(TASK, parts={"touch": demonstrate(open_cell("assembly/touch", seed=0))})
for missing in range(4):
    cell = open_cell("assembly", seed=100 + missing)
    result = run(task, cell)
    lifted_m = cell.pose_of(f"motor{missing}").z - 0.03
    print(f"{missing} missing: {result.outcome}, and the next is {100 * lifted_m:.0f} cm up")
    assert result.succeeded and lifted_m > 0.05
