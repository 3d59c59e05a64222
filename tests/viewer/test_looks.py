"""What the page shows of a run, and how it fits a desktop and a tablet."""

import re

import pytest
from msgspec.structs import replace
from pages import button, node, tab, things, traces
from playwright.sync_api import expect
from sketches import corner

from kinetree.engine import Executor, FreeRobot, RunLog, check
from kinetree.learning import edit
from kinetree.model import save_task
from kinetree.model.channels import TORQUE
from kinetree.recordings import read_log, write_recording
from kinetree.sim import demonstrate, open_cell
from kinetree.viewer import write_report

SCREENS = [(1440, 900), (820, 1180), (1180, 820)]
CUT_OFF = """() => [...document.querySelectorAll("header *, .bar *, #tree *, p, #passes *")]
    .filter((each) => each.clientWidth && each.scrollWidth > each.clientWidth + 1)
    .map((each) => each.textContent)"""


def opened(page, task, runs, folder):
    write_report(task, runs, folder / "report.html")
    page.goto((folder / "report.html").as_uri())


def logged(task, robot, file, *listeners, **options):
    with RunLog(file, task.name) as log:
        Executor(task, robot, listeners=[log, *listeners], **options).run()
    return read_log(file)


def dry(task):
    return FreeRobot(task.demonstrations[0])


@pytest.mark.usefixtures("without_webgl")
def test_the_whole_task_and_the_scene_are_in_view_on_every_screen(page, report):
    page.goto(report.as_uri())
    for width, height in SCREENS:
        page.set_viewport_size({"width": width, "height": height})
        for each in (page.locator("#stage"), page.locator("#tree .node").last):
            expect(each).to_be_in_viewport(ratio=1)
        assert page.evaluate(CUT_OFF) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.usefixtures("without_webgl")
def test_panels_are_resized_and_enlarged_and_the_focus_stays(page, report):
    page.goto(report.as_uri())
    before = page.locator("#structure").bounding_box()["width"]
    page.get_by_label("Width of the tree").press("ArrowRight")
    assert page.locator("#structure").bounding_box()["width"] == pytest.approx(before + 24, abs=1)
    button(page, "Enlarge the details").click()
    expect(page.locator("#stage")).to_be_hidden()
    assert page.locator("#detail").bounding_box()["width"] > 1200
    page.keyboard.press("Escape")

    (skill := page.locator('.node[data-skill="1"]')).press("ArrowRight")
    expect(skill).to_be_focused()
    page.keyboard.press("ArrowDown")
    expect(page.locator(":focus")).to_have_text("if ready")
    button(page, "Show less time").press("Enter")
    button(page, "Show more time").press("Enter")
    expect(page.locator("#timeline :focus")).to_be_enabled()


@pytest.mark.usefixtures("without_webgl")
def test_only_what_failed_is_drawn_as_failed(page, report):
    page.goto(report.as_uri())
    (failed := page.locator(".node.skill[data-status=FAILURE]")).locator(".fold").click()
    expect(page.locator(".node[data-status=FAILURE] .label")).to_have_text(
        [re.compile(r"\d carry"), "if ready", "run", "Watch"]
    )
    expect(page.locator("#state")).to_have_text(re.compile(r"\d carry"))
    page.locator('.node[data-skill="1"]').click()
    button(page, "Follow the run").click()
    expect(page.locator("#skill h2")).to_have_text(
        failed.locator(".label").inner_text().strip(" ★")
    )


@pytest.mark.usefixtures("without_webgl")
def test_a_stopped_run_is_held_and_a_wait_for_start_does_not_count(page, corner_task, tmp_path):
    def operate(executor):
        executor.paused = executor.ticks < 3000

    def stop(executor):
        return executor.ticks > 200 and executor.stop()

    waited = logged(corner_task, dry(corner_task), tmp_path / "a" / "run.mcap", operate)
    stopped = logged(corner_task, dry(corner_task), tmp_path / "b" / "run.mcap", stop)
    cut = stopped._replace(
        events=stopped.events[:-1], recording=replace(stopped.recording, name="c")
    )
    opened(page, corner_task, [waited, stopped, cut], tmp_path)
    expect(page.locator("#state")).to_have_text(re.compile(r"Finished in [45]\.\d s"))
    page.get_by_label("Run", exact=True).select_option("b/run.mcap")
    expect(node(page, "corner/2 move left")).to_have_attribute("data-status", "HELD")
    expect(page.locator("[data-status=RUNNING]")).to_have_count(0)
    page.get_by_label("Run", exact=True).select_option("c")
    expect(page.locator("#events")).to_have_text(re.compile("✕ its log was cut short"))


@pytest.mark.usefixtures("without_webgl")
def test_an_alarm_opens_on_its_signal(page, box_lock, tmp_path):
    shown = demonstrate(open_cell("box-lock", 30))
    twist = ((shown.t > 1) & (shown.t < 2))[:, None] * [0, 0, 2.0]
    opened(page, box_lock, [shown.with_columns(TORQUE, shown.columns(TORQUE) + twist)], tmp_path)
    expect(page.locator("#alarm")).to_contain_text("tz was")
    expect(button(page, "torque")).to_have_attribute("aria-pressed", "true")
    assert max(traces(page, "#signals")["tz"]) > 1.9


@pytest.mark.usefixtures("without_webgl")
def test_check_draws_the_alarms_that_it_lists(page, kinetree, box_lock, tmp_path):
    save_task(box_lock, "task")
    write_recording(shown := demonstrate(open_cell("box-lock", 30)), "demo.csv")
    listed = kinetree("check", "task", "demo.csv", "--sensitivity", 6, "--plot", "a.html", "--json")
    page.goto((tmp_path / "a.html").as_uri())
    alarms = listed.json["recordings"][0]["anomalies"]
    assert alarms and not check(box_lock, shown).anomalies
    expect(page.locator("#events .anomaly")).to_have_count(len(alarms))


@pytest.mark.usefixtures("without_webgl")
def test_the_editor_zooms_and_keeps_what_was_typed_and_a_replay_follows_an_edit(
    page, serve, tmp_path, corner_task
):
    save_task(corner_task, tmp_path / "task")
    write_recording(corner(7), tmp_path / "demo.csv")
    page.goto(serve("view", "task", "demo.csv", "--port", 0)[1])
    expect(page.locator("#passes span")).to_have_count(3)
    tab(page, "Demonstrations").click()
    button(page, "1 move forward").click()
    page.get_by_label("Name", exact=True).fill("half typed")
    button(page, "Show less of the demonstration").click()
    expect(page.locator("#strip button")).to_have_count(2)
    button(page, "Merge with next").click()
    expect(page.locator("#passes span")).to_have_count(2)
    expect(page.get_by_label("Name", exact=True)).to_have_value("half typed")
    page.get_by_label("Name", exact=True).fill("1 move forward")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_contain_text("nothing was changed")


def test_the_scene_has_the_arms_meshes_and_the_workcell(page, kitting, tmp_path):
    def stop(executor):
        return executor.ticks > 30 and executor.stop()

    run = logged(kitting, open_cell("kitting", 3, arm="fr3"), tmp_path / "run.mcap", stop)
    opened(page, edit(kitting, "rename", 1, name="first"), [run], tmp_path)
    drawn = things(page)
    assert sum(each["faces"] for each in drawn if each.get("solid")) > 40_000
    assert sum(each.get("layer") == "workcell" for each in drawn) >= len(run.views[0].workcell) > 1
    expect(page.locator("#tree [data-sign=loop]")).to_have_text("for each part*")
    expect(page.locator("#labels span", has_text="tray")).to_be_in_viewport(ratio=1)
