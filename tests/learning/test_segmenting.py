import numpy as np
import pytest
from msgspec.structs import replace
from sketches import corner, real, sketch

from kinetree.learning import segment
from kinetree.learning.segmenting.bngirl import intention_table
from kinetree.model import KinetreeError, RecordingError
from kinetree.recordings import from_arrays
from kinetree.sim import demonstrate, open_cell


def ends(recordings, **options):
    return [
        [each.end_s for each in segments] for segments in segment(recordings, **options).segments
    ]


@pytest.mark.parametrize("count", [1, 3])
def test_it_finds_the_number_of_skills_itself(count):
    np.testing.assert_allclose(
        ends([corner(seed) for seed in range(count)]), [[1.5, 3, 4.5]] * count, atol=0.2
    )
    assert len(ends([sketch({}, {"x": 0.3}, seed=seed) for seed in range(count)])[0]) == 1


def test_subgoals_are_shared_between_demonstrations_of_different_pace():
    found = ends([corner(0, seconds=1.2), corner(1, seconds=2.4)])
    np.testing.assert_allclose(found, [[1.2, 2.4, 3.6], [2.4, 4.8, 7.2]], atol=0.3)


def test_force_alone_can_split_a_straight_line():
    line = sketch({"fz": 0}, {"x": 0.4}, seconds=5)
    touching = line.with_columns(["fz"], np.where(line.t > 3, -15.0, 0.0)[:, None])
    assert any(abs(end - 3) < 0.15 for end in ends([touching])[0])
    assert not any(abs(end - 3) < 0.15 for end in ends([line])[0])


def test_the_optimality_score_favours_subgoals_before_a_turn():
    there_and_back = np.array([[0.0], [1], [2], [3], [2], [1]])
    table = intention_table(there_and_back, detour_m=1.0)
    assert table[1, 2] == table[1, 3] > table[1, 4] > table[1, 5] > table[1, 0]
    np.testing.assert_allclose(np.exp(table).sum(axis=1), 1)


def test_each_gripper_action_is_a_skill():
    (segments,) = segment([demonstrate(open_cell("pick-place", 4))]).segments
    words = [each.skill.split()[1] for each in segments]
    assert [word for word in words if word in ("grasp", "release")] == ["grasp", "release"]
    assert words.index("release") > words.index("grasp") + 1


@pytest.mark.slow("works through real recordings")
def test_it_is_repeatable_and_blind_to_labels():
    rims = [real(f"lasa_wiping/rim_{number}") for number in (1, 2, 3)]
    found = ends(rims, seed=3)
    assert found == ends([replace(rim, ground_truth={}) for rim in rims], seed=3)
    for rim, boundaries in zip(rims, found, strict=True):
        truth = [rim.t[rim.ground_truth["label"].index(label)] for label in "23"]
        np.testing.assert_allclose(boundaries[:-1], truth, atol=0.5)


def test_a_recording_in_which_nothing_happens_is_refused():
    with pytest.raises(RecordingError, match="nothing happens"):
        segment([sketch({}, {})])


@pytest.mark.slow("segments whole demonstrations")
@pytest.mark.parametrize(
    ("segmenter", "count"), [("bng-irl", 1), ("bng-irl", 2), ("bng-irl", 7), ("bp-ar-hmm", 2)]
)
def test_the_number_of_skills_can_be_given(segmenter, count):
    found = segment([corner(seed) for seed in range(2)], segmenter=segmenter, skills=count)
    assert len({each.skill for own in found.segments for each in own}) == count


def test_more_skills_than_fit_are_refused():
    with pytest.raises(KinetreeError, match=r"at most .* not 50"):
        segment([corner()], skills=50)


def test_the_users_own_labels_split_and_name():
    shown = corner()
    labels = np.select(
        [shown.t < 2, shown.t < 2.03, shown.t < 3, shown.t < 4], ["go", "slip", "", "drop"], "go"
    )
    found = segment([replace(shown, ground_truth={"label": tuple(labels)})], use_labels=True)
    assert found.segments == [
        [("1 go", 0, 2), ("2 slip", 2, 3), ("3 drop", 3, 4), ("1 go", 4, 4.5)]
    ]
    with pytest.raises(RecordingError, match="has no labels"):
        segment([shown], use_labels=True)


def test_notes_name_a_demonstration_that_disagrees_and_a_boundary_that_is_vague():
    assert segment([corner(seed) for seed in range(3)]).notes == []
    odd = sketch({"z": 0.3}, {"x": 0.3}, {"y": -0.3}, {"z": 0.0}, name="odd")
    assert segment([corner(0), odd, corner(1)]).notes[0].startswith("odd disagrees with")
    steady = from_arrays({"position": np.outer(np.arange(900), [4e-4, 0, 0])}, rate_hz=100)
    assert (
        "1 move forward and 2 move forward further is uncertain"
        in segment([steady], skills=2).notes[0]
    )


def test_contact_in_a_flowing_motion_begins_and_ends_a_skill():
    shown = demonstrate(open_cell("box-push", 1))
    pushing = shown.t[np.equal(shown.ground_truth["label"], "push")]
    (push,) = [each for each in segment([shown]).segments[0] if each.skill.endswith("push box")]
    assert push[1:] == pytest.approx((pushing[0], pushing[-1]), abs=0.25)
