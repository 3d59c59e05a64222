"""The controls of a shift, in a real browser: by pointer at a desktop, by keyboard on a tablet."""

import re
import threading

import numpy as np
import pytest
from pages import DESKTOP, NASTY, TABLET, button, node, tab, things, traces
from playwright.sync_api import expect
from sketches import corner

from kinetree.engine import Executor, FreeRobot, RunLog
from kinetree.learning import Session, edit, refine
from kinetree.model import Pose, history, load_task, save_task
from kinetree.recordings import read_log
from kinetree.sim.fr3 import assets
from kinetree.viewer import Viewer
from kinetree.viewer.arm import DrawnArm


@pytest.fixture(params=["desktop", "tablet"])
def press(request, page):
    page.set_viewport_size(DESKTOP if request.param == "desktop" else TABLET)

    def press(control):
        expect(control).to_be_enabled()
        expect(control).to_be_visible()
        control.click() if request.param == "desktop" else control.press("Enter")

    yield press
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def yes(page):
    return page.locator("#confirm [value=yes]")


@pytest.mark.usefixtures("without_webgl")
def test_debug_a_run_and_run_it_again(page, press, serve, tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task")
    flags = "--view", "--paused", "--stay", "--port", 0, "--log", "run.mcap"
    process, url = serve("run", "task", "--robot", "free", *flags)
    page.goto(url)
    state, (first, second, third) = page.locator("#state"), (s.name for s in corner_task.flow)
    expect(page.locator("#mode")).to_have_text("Dry run")
    press(node(page, f"corner/{third}"))
    press(button(page, "Pause before it"))
    expect(page.locator(".node.breakpoint")).to_contain_text(third)
    page.get_by_label("Speed").first.press("ArrowLeft")
    expect(page.locator("#speed-value")).to_have_text("95%")

    press(button(page, "One skill"))
    expect(page.locator("#confirm p")).to_contain_text("at 95% of the taught pace")
    press(yes(page))
    expect(state).to_contain_text(f"Paused at {second}")
    press(button(page, "Start"))
    press(yes(page))
    expect(state).to_contain_text(f"Paused at {third}")
    press(node(page, f"corner/{second}"))
    press(button(page, "Go on from here"))
    expect(state).to_contain_text(f"Paused at {second}")
    press(node(page, f"corner/{third}"))
    press(button(page, "Go on from here"))
    expect(state).to_contain_text(f"Paused at {third}")
    press(button(page, "Start"))
    press(yes(page))
    expect(state).to_contain_text("Finished")

    press(button(page, "Run again"))
    expect(state).to_have_text("❚❚ Paused")
    expect(page.locator(".node.breakpoint")).to_contain_text(third)
    press(button(page, "Start"))
    press(yes(page))
    expect(state).to_contain_text(f"Paused at {third}")
    press(button(page, "Stop"))
    expect(button(page, "Run again")).to_be_visible()
    process.terminate()
    assert process.wait(60) == 1
    assert [e.skill for e in read_log(tmp_path / "run-2.mcap").events if e.what == "reached"] == [
        first,
        second,
    ]


@pytest.mark.usefixtures("without_webgl")
def test_no_single_or_double_tap_moves_a_real_robot(page, press, corner_task):
    robot = FreeRobot(corner_task.demonstrations[0])
    robot.dry, robot.realtime = False, True
    executor = Executor(corner_task, robot, speed=0.05)
    with Viewer(corner_task, port=0) as viewer:
        viewer.show(executor)
        (thread := threading.Thread(target=Session(executor, viewer.teacher).run)).start()
        try:
            page.goto(viewer.url)
            expect(page.locator("#mode")).to_have_text("Real robot")
            press(button(page, "Flag"))
            fine, abort = button(page, "That was fine"), button(page, "Abort")
            expect(page.locator("fieldset.moves")).to_contain_text("That was fine")
            assert abs(fine.bounding_box()["y"] - abort.bounding_box()["y"]) > 44

            press(fine)
            expect(page.locator("#confirm")).to_contain_text(
                re.compile(r"The real robot will move\s+It goes on with 1 move.*flagged")
            )
            page.keyboard.press("Enter")
            expect(page.locator("#confirm")).to_be_hidden()
            fine.dblclick()
            page.keyboard.press("Escape")
            page.wait_for_timeout(300)
            assert viewer.teacher.question is not None

            press(fine)
            press(yes(page))
            press(button(page, "❚❚ Pause"))
            press(button(page, "Start"))
            executor.stop()
            expect(page.locator("#confirm")).to_be_hidden()
        finally:
            executor.stop()
            thread.join()


@pytest.mark.usefixtures("without_webgl")
def test_the_history_shows_each_change_and_undoes_the_last(
    page, press, serve, tmp_path, corner_task, kinetree
):
    save_task(corner_task, "task", "learned")
    save_task(task := refine(corner_task, [corner(5)]), "task", "refined")
    save_task(task := edit(task, "rename", 1, name=NASTY), "task", "renamed")
    save_task(edit(task, "rename", 2, name="last"), "task", "renamed again")
    page.goto(serve("view", "task", "--port", 0)[1])
    press(tab(page, "History"))
    expect(page.locator("#changes td")).to_have_text(["name", "2 move left", "last"])

    assert kinetree("undo", "task").status == 0
    expect(page.locator("#changes td")).to_have_text(["name", "1 move forward", NASTY])
    press(button(page, "2. refined"))
    expect(page.locator("#changes tr", has_text="recordings").first).to_have_text("recordings34")
    press(button(page, "Undo revision 3"))
    press(yes(page))
    expect(button(page, "Undo revision 2")).to_be_visible()
    assert len(history("task")) == 2 and load_task("task").skill(1).name == "1 move forward"
    expect(node(page, "corner/1 move forward")).to_be_visible()


@pytest.mark.usefixtures("without_webgl")
def test_play_zoom_search_and_read_the_help(page, press, report):
    page.goto(report.as_uri())
    expect(page.locator("#mode")).to_have_text("Replay · simulated")
    expect(page.locator("#events")).to_contain_text(re.compile("rejoins at [56] (carry|lower)"))
    press(tab(page, "Signals"))
    assert {"fx", "tz", "gripper"} <= traces(page, "#measured").keys()

    cursor = page.locator("#cursor")
    end_s = float(cursor.get_attribute("max"))
    press(button(page, "Show less time"))
    low, high = (float(cursor.get_attribute(each)) for each in ("min", "max"))
    assert high - low == pytest.approx(end_s / 2, abs=0.02)
    expect(page.locator("#ticks span").first).to_have_text(re.compile(r"\d+ s"))
    press(button(page, "Show more time"))
    page.get_by_label("Playback speed").select_option("16")
    press(button(page, "Play back"))
    expect(page.locator("#moment")).to_contain_text(f"{end_s:.2f} of")

    expect(page.locator("#tree")).to_contain_text(
        re.compile("on wallrejoins at [56] (carry|lower)")
    )
    page.get_by_label("Search the tree").fill("rejoin")
    expect(page.locator(".node.match").first).to_contain_text("Rejoin")
    page.get_by_label("Search the tree").fill("tray")
    page.keyboard.press("Enter")
    expect(page.locator("#found")).to_contain_text("2 of ")
    press(tab(page, "Task graph"))
    for name in ("Zoom in", "Zoom out", "Fit", "Help"):
        press(button(page, name))
    expect(page.locator("#help")).to_contain_text(
        re.compile("Recovery.*Selector.*Correction", re.S)
    )
    press(button(page, "Close"))
    expect(page.locator(".link.rejoin")).to_have_count(1)


def test_the_scene_shows_the_tool_where_it_was_and_the_force_that_it_met(page, report):
    page.goto(report.as_uri())
    log = read_log(report.with_name("run.mcap"))
    seen = next(each.observation for each in log.moments if each.t >= log.alarm().t)
    drawn = {each.get("layer"): each.get("points") for each in things(page)}
    assert drawn["this run"][-1][:3] == pytest.approx(seen.pose.position, abs=0.003)
    arrow = np.subtract(drawn["force"][-1][:3], seen.pose.position)
    force = seen.pose.rotated(seen.wrench[:3])
    assert arrow @ force > 0.9 * np.linalg.norm(arrow) * np.linalg.norm(force)
    assert {"taught paths", "their spread"} <= drawn.keys()
    expect(page.locator("#labels")).to_contain_text("cube")
    page.fill("#cursor", "1")
    ahead = "document.querySelector('#world').things.find(({ layer }) => layer === 'path ahead')"
    page.wait_for_function(f"{ahead}?.points.length > 3")


@pytest.mark.slow("reads the arm's meshes")
def test_an_arm_is_drawn_from_a_urdf_to_reach_the_tool():
    tool = Pose(0.5, 0.1, 0.3, 0, 1, 0, 0)
    arm = DrawnArm(str(assets() / "fr3.urdf"), tool)
    for each in (tool, tool._replace(y=0.15)):
        poses = arm.body_poses(each)
        assert poses[-1, :3] == pytest.approx(each.position, abs=0.003)
    assert len(arm.shapes()) == len(poses) - 1 and poses[:, 2].min() > -0.01
    assert {f"fr3_link{n}" for n in range(8)} <= arm.meshes.keys() & {*arm.links}


@pytest.mark.usefixtures("without_webgl")
def test_statistics_are_drawn_with_names_as_text(page, kinetree, corner_task, tmp_path):
    save_task(task := edit(corner_task, "rename", 1, name=NASTY), "task")
    with RunLog("run.mcap", task.name) as log:
        Executor(task, FreeRobot(task.demonstrations[0]), listeners=[log]).run()
    assert kinetree("stats", "task", "run.mcap", "-o", "stats.html").status == 0
    page.goto((tmp_path / "stats.html").as_uri())
    expect(page.locator("header")).to_contain_text("1 of 1 run succeeded")
    expect(page.locator("td").first).to_have_text(NASTY)
    assert page.locator("img").count() == 0
