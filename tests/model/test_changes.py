from kinetree.learning import edit
from kinetree.model.describing.changes import Change, changes, expected_forces


def test_lessons_show_as_new_skills_and_ways_out(pick_place, taught_pick_place):
    found = changes(pick_place, taught_pick_place)
    assert {"recovery for wall", "retry for drop", "skill"} <= {each.what for each in found}
    assert not any(each.before for each in found) and not changes(pick_place, pick_place)
    assert not any(each.after for each in changes(taught_pick_place, pick_place))


def test_a_new_name_is_all_that_renaming_changes(box_lock):
    renamed = edit(box_lock, "rename", 3, name="press")
    assert changes(box_lock, renamed) == [Change(3, "name", box_lock.skill(3).name, "press")]


def test_the_expected_force_comes_with_its_spread(box_lock):
    forces_n, spreads_n = expected_forces(box_lock.flow[-1])
    assert forces_n.max() > 25 and spreads_n.min() >= 0.5
