"""A name says what a skill does to what."""

import numpy as np
import pytest
from desk import Desk, at, fetching, guided

from kinetree.fitting.pieces import Piece
from kinetree.fitting.track import Track
from kinetree.learning.naming.titles import titles
from kinetree.model.channels import ZERO
from kinetree.model.tasks.lessons import Take


def after_gripping(seed, places):
    """The piece in which the gripped part goes through `places`, which are relative to it."""
    desk = Desk(seed)
    legs = [(desk.part @ place, 2.0 / len(places), True) for place in places]
    track = Track.of(Take(guided(desk, [*fetching(desk)[:3], *legs]), ZERO))
    return Piece(track, track.actions[0].last_row + 10, len(track.even) - 1)


@pytest.mark.parametrize("word", ["move", "contact", "insert"])
def test_what_swings_about_a_hinge_is_turned_whatever_its_contact_is_taken_for(word):
    arc = [at(0.2) @ at(yaw=rad) @ at(-0.2) for rad in np.linspace(0.1, 0.8, 8)]
    assert titles([word], [[after_gripping(seed, arc) for seed in range(3)]]) == ["turn part"]


def test_what_goes_straight_in_is_inserted():
    pieces = [after_gripping(seed, [at(0.05)]) for seed in range(3)]
    assert titles(["insert"], [pieces]) == ["insert part"]
