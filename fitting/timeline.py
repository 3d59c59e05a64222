"""The timeline of a recording: what is held, what is touched and which objects move, and when.

Segmenting, naming, frames and effects all read it, so that they cannot disagree.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..model import Recording
from ..model.channels import GRASP
from ..model.frozen import Array, Frozen
from ..model.measurements.scale import CONTACT_N
from ..model.measurements.tool import Direction, without_weight
from .gripper import Action, intended_actions
from .objects import Move, first_moves
from .sensor import in_base


class Timeline(Frozen, frozen=True, dict=True):
    """What happens in the N rows of an evenly sampled, zeroed recording at the standard scale."""

    moves: list[Move]
    """The first move of each object that moves."""
    stages: list[Action]
    """Every intended motion of the fingers."""
    holding: NDArray[np.bool_]
    """(N,) whether the gripper holds something."""
    touch: Array
    """(N, 3) the force of what the tool or its load touches, in the base frame, in N."""

    @classmethod
    def of(cls, even: Recording, down: Direction, *, loaded: bool = False) -> "Timeline":
        """Weighs whichever of commands, fingers, grasp signal, force and objects were recorded.

        Args:
            loaded: Whether the recording is known to begin with a load.
        """
        moves = first_moves(even)
        stages = intended_actions(even, moves)
        holding, forces = _holding(even, stages, loaded), in_base(even)
        # A load pulls down by any share of its weight, as it is lifted or set down.
        touch = np.where(holding[:, None], without_weight(forces, down), forces)
        return cls(moves, stages, holding, touch)

    @cached_property
    def actions(self) -> list[Action]:
        """The gripper's actions: one for each closing or opening, in however many stages."""
        return [each for each in self.stages if not each.minor]

    @cached_property
    def adjustments(self) -> list[Action]:
        """The gripper's other stages, which neither grasp nor release."""
        return [each for each in self.stages if each.minor]

    @cached_property
    def contact(self) -> Array:
        """(N,) how surely something is touched, from 0 to 1. It is 0.5 at `CONTACT_N`."""
        firmness = (np.linalg.norm(self.touch, axis=1) / CONTACT_N) ** 4
        return np.asarray(firmness / (1 + firmness))

    @cached_property
    def touching(self) -> NDArray[np.bool_]:
        """(N,) whether something is more likely touched than not."""
        return self.contact > 0.5

    def holds_at(self, row: int) -> bool:
        return bool(self.holding[row])

    def actions_between(self, first_row: int, last_row: int) -> list[Action]:
        """The actions whose middle lies within these rows. A grasp in motion counts where the
        fingers meet the object."""

        def middle(action: Action) -> float:
            in_motion = action.while_moving and action.grasps
            return action.due_row - 1 if in_motion else (action.first_row + action.last_row) / 2

        return [each for each in self.actions if first_row <= middle(each) < last_row]


def _holding(even: Recording, stages: Sequence[Action], loaded: bool) -> NDArray[np.bool_]:
    """(N,) the grasp signal or, without one, whether the last action closed on something."""
    if even.has(GRASP):
        return even.column(GRASP).astype(bool)
    holding = np.full(len(even), loaded)
    for action in (each for each in stages if not each.minor):
        holding[action.due_row + 1 :] = action.grasps
    return holding
