from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from sketches import real, sketch

from benchmarks.contacts import sequence_scores
from kinetree.cython_ext import rigid
from kinetree.fitting.symbols import Symbols
from kinetree.learning import Recogniser, Recognition, recognise, segment, train
from kinetree.learning.naming.features import features
from kinetree.learning.naming.pool import cuts_of
from kinetree.learning.naming.recogniser import SIMULATED
from kinetree.model import KinetreeError, Pose
from kinetree.model.channels import POSE, WRENCH
from kinetree.recordings.sampling.observations import as_recorded
from kinetree.recordings.sampling.signals import resample
from kinetree.sim import demonstrate, open_cell
from kinetree.sim.contacts import example, shown
from kinetree.sim.stations import STATIONS

WORK = ["press", "pick and place", "turn", "close and open", "touch"]


@pytest.fixture(scope="module")
def sequence():
    return shown(WORK, 3000, novel=True)


def names(recording, recogniser=None):
    return [each.name for each in recognise(recording, recogniser) if each.name != "move"]


def contact_of(recording):
    symbols = Symbols.of(recording, zeroed=True)
    return symbols.touching(0, len(symbols.rows))


@pytest.mark.slow("simulates and names contacts")
@pytest.mark.parametrize("name", STATIONS)
def test_each_contact_is_named_with_a_new_tool_shape_and_size(name):
    found = [each for each in recognise(shown([name], 3001, novel=True)) if each.ranking]
    assert [each.ranking[0][0] for each in found] == [name] and found[0].name in (name, "contact")


def test_a_sequence_is_split_where_its_skills_physically_are(sequence):
    assert names(sequence) == ["press", "pick", "place", "turn", "close", "open", "touch"]
    matched, boundaries, right, samples = sequence_scores(recognise(sequence), sequence)
    assert 2 * matched >= 0.9 * boundaries and right > 0.92 * samples


def test_the_starting_recogniser_is_what_its_script_makes():
    stored = Recogniser.load(SIMULATED).examples
    assert {each.name for each in stored} == set(STATIONS)
    np.testing.assert_allclose(example("press", 80).whole, stored[80].whole, atol=0.05)


@given(st.tuples(*[st.floats(-3, 3)] * 6))
def test_features_do_not_change_with_the_scene_or_the_tool_frame(step):
    frame, grip = Pose().moved(step), Pose().moved((0, 0, 0, *step[:3]))
    slide = sketch(
        {"yaw": 0, "fz": -10},
        {"x": 0.1, "yaw": 0.5, "fx": 3, "tz": 1},
        {"y": 0.1, "fz": -20},
        seconds=0.5,
    )
    wrenches = [
        [*grip.inverse().rotated(w[:3]), *grip.inverse().rotated(w[3:])] for w in slide.wrenches
    ]
    poses = rigid.compositions(rigid.compositions(frame, slide.poses()), grip)
    moved = slide.with_columns(POSE + WRENCH, np.hstack([poses, wrenches]))
    np.testing.assert_allclose(features(contact_of(moved)), features(contact_of(slide)), atol=1e-6)


@pytest.mark.slow("simulates and names contacts")
@pytest.mark.parametrize("rate_hz", [30, 1000])
def test_online_gives_the_offline_result_and_never_takes_back_what_is_settled(sequence, rate_hz):
    recording, recognition, provisional = resample(sequence, rate_hz), Recognition(), set()
    offline = recognise(recording)
    for _, same in groupby(as_recorded(recording), lambda seen: seen.t // 0.37):
        for observation in same:
            recognition.hear(observation)
        settled = [each for each in recognition.skills() if each.settled]
        provisional |= {each.name for each in recognition.skills() if not each.settled}
        assert settled == offline[: len(settled)]
    assert len(settled) >= len(offline) - 3 and {"press", "turn", "move"} <= provisional
    assert recognition.finish() == offline and names(recording) == names(sequence)


def test_the_pool_splits_two_skills_that_share_one_contact():
    slide, turn = (contact_of(shown([name], 3002, novel=True)) for name in ("contour", "turn"))
    turn[:, :7] = rigid.compositions(
        Pose(*slide[-15, :7]) @ Pose(*turn[15, :7]).inverse(), turn[:, :7]
    )
    _, cut, _ = cuts_of(np.vstack([slide[:-15], turn[15:]]), Recogniser())
    assert abs(cut - len(slide)) < 60 and cuts_of(slide, Recogniser()) == [0, len(slide) - 1]


@pytest.mark.slow("simulates and names contacts")
@pytest.mark.parametrize("channels", [(), ("grasp",)])
def test_a_heavy_load_is_no_contact_with_or_without_a_grasp_channel(channels):
    heavy = next(cell for seed in range(3) if (cell := open_cell("sorting", seed)).case == "heavy")
    recording = demonstrate(heavy)
    kept = tuple(each for each in recording.channels if each not in channels)
    assert names(replace(recording, channels=kept, values=recording.columns(kept))) == [
        "pick",
        "place",
    ]


def test_what_is_like_no_example_is_plain_contact():
    shaking = [{"x": 0.3 * (i % 2), "yaw": 2.0 * (i % 2), "fz": 90 * (-1) ** i} for i in range(20)]
    assert Recogniser().name(sketch(*shaking, seconds=0.2)).name == "contact"


@pytest.mark.slow("simulates and names contacts")
def test_a_correction_is_learned_and_a_second_word_replaces_the_first(tmp_path):
    first, other = shown(["push"], 3003), shown(["push"], 3004)
    recognition = Recognition()
    for observation in as_recorded(first):
        recognition.hear(observation)
    (skill,) = [each for each in recognition.finish() if each.ranking]
    taught = recognition.lesson(skill, "shove")(recognition.lesson(skill, "press")(Recogniser()))
    taught.save(tmp_path / "own.json")
    assert [each.name for each in Recogniser.load(tmp_path / "own.json").examples] == ["shove"]
    assert recognise(first, taught)[1].ranking[0][0] == "shove"
    assert names(other, train(Recogniser(simulated=False), first)) == ["push"]
    assert train(once := train(Recogniser(), first), first).examples == once.examples


@pytest.mark.slow("works through real recordings")
def test_real_contacts_are_named_from_other_tool_configurations():
    recogniser = Recogniser()
    for file in ("contour/a_1", "contour/b_1", "contour/c_1", "peg/a_1", "peg/a_2", "peg/a_3"):
        recogniser = recogniser.taught(real(f"kuleuven_contact/{file}"), file.partition("/")[0])
    for file in ("contour/e_1", "contour/f_1", "peg/b_1", "peg/b_2"):
        assert (
            recogniser.name(real(f"kuleuven_contact/{file}")).ranking[0][0]
            == file.partition("/")[0]
        )


@pytest.mark.slow("simulates and names contacts")
def test_every_segmenter_gets_names():
    recording = shown(["press-and-slide"], 3005, novel=True)
    for segmenter in ("contact", "bng-irl"):
        (found,) = segment([recording], segmenter=segmenter, skills=3).segments
        assert [each.skill for each in found] == ["1 move down", "2 press-and-slide", "3 move up"]


@pytest.mark.parametrize(
    "content",
    ["", "{", '{"format": 2}', '{"format": 1, "examples": [{"name": "a", "whole": [1]}]}'],
)
def test_a_damaged_or_newer_recogniser_is_refused(tmp_path, content):
    (tmp_path / "own.json").write_text(content)
    with pytest.raises(KinetreeError, match=r"own\.json (cannot be read|is in format 2)"):
        Recogniser.load(tmp_path / "own.json")
