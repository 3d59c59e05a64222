"""A whole new demonstration is a lesson."""

import pytest
from desk import Desk, at, fetching, guided, placing, shown
from msgspec.structs import replace

from kinetree.engine import run
from kinetree.learning import add_demonstrations, edit, learn, rebuild
from kinetree.learning.joining import passes_like
from kinetree.model import RecordingError, TaskError, load_task, save_task
from kinetree.sim import demonstrate, open_cell


class Misleading(Desk):
    """The tray always lies in one place, and its marker is far from where the part goes."""

    def __init__(self, seed):
        super().__init__(seed, turns=(0, 0))
        self.tray = at(0.45, 0.2)

    def read(self):
        seen = super().read()
        seen.objects["tray"] = seen.objects["tray"] @ at(0.7)
        return seen


class Apart(Misleading):
    def __init__(self, seed):
        super().__init__(seed)
        self.tray = self.tray @ at(*self.random.choice([-0.08, 0.08], 2))


@pytest.mark.slow("learns a task or a lesson")
def test_it_settles_a_frame_and_keeps_names_and_edits(tmp_path):
    task = edit(
        learn([shown(seed, build=Misleading) for seed in range(3)]), "rename", 3, name="pinch"
    )
    run(task, desk := Apart(10))
    assert task.skill(6).frame.object is None and desk.miss[0] > 0.05
    save_task(add_demonstrations(task, [shown(3, pace=0.8, build=Apart)]), tmp_path)
    for joined in load_task(tmp_path), rebuild(load_task(tmp_path)):
        assert joined.last_lesson == "added 1 demonstration"
        assert [each.name for each in joined.flow] == [each.name for each in task.flow]
        assert run(joined, desk := Apart(10)).succeeded and desk.miss[0] < 0.005


@pytest.mark.slow("learns a task or a lesson")
def test_recoveries_stay_and_the_boundaries_agree_with_a_replays(taught_pick_place):
    joined = add_demonstrations(taught_pick_place, [demonstrate(open_cell("pick-place", 40))])
    by_events = passes_like(replace(taught_pick_place, takes=joined.takes), len(joined.takes) - 1)
    replayed = [skill.spans[-1].end_s for skill in joined.flow]
    assert [span.end_s for _, span in by_events] == pytest.approx(replayed, abs=0.6)
    assert set(joined.edges) == set(taught_pick_place.edges)
    result = run(joined, cell := open_cell("pick-place", 41, "wall"))
    assert result.succeeded and cell.goal_met and len(result.recoveries) == 1


def test_half_a_task_is_refused():
    task = learn([shown(seed) for seed in range(2)])
    with pytest.raises(RecordingError, match="Show the whole task again"):
        add_demonstrations(task, [guided(desk := Desk(3), [*fetching(desk), *placing(desk)[:1]])])


def test_a_task_with_touches_is_refused(stack):
    with pytest.raises(TaskError, match="touches"):
        add_demonstrations(stack, stack.demonstrations[:1])
