"""An insertion that was demonstrated at one housing is done at another, which stands askew.

Simulated, after Eiband §8.2.2.
"""

from kinetree.engine import run
from kinetree.learning import compose
from kinetree.sim import demonstrate, open_cell

TASK = {
    "types": {"motor": {"grasp": [0, 0, 0.015, 0, 1, 0, 0], "mass": 0.2}},
    "storages": {
        "rack": {"places": [[0.45, -0.2, 0.03]], "holds": "motor"},
        "housings": {"places": [[0.4, 0.15, 0.04], [0.58, 0.22, 0.04, 0.9397, 0, 0, 0.342]]},
    },
    "steps": [
        {"pick": "motor"},
        {"insert": {"into": "housings/2", "shown": "insertion", "shown_into": "housings/1"}},
    ],
}

task = compose(TASK, parts={"insertion": demonstrate(open_cell("assembly/insert", seed=1))})
result = run(task, cell := open_cell("assembly", seed=100))
print(" → ".join(visit.skill for visit in result.skills))
assert result.succeeded and cell.goal_met
