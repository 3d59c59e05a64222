"""In a real, headless Chromium."""

import re
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace
from pages import NASTY, button, confirm, node, traces
from playwright.sync_api import expect
from sketches import corner

from kinetree.engine import Executor, RunLog
from kinetree.learning import Recogniser, edit
from kinetree.model import load_task, save_task
from kinetree.recordings import read_log, write_recording
from kinetree.sim import open_cell
from kinetree.viewer import write_report


@pytest.mark.usefixtures("without_webgl")
def test_watch_a_run_answer_its_question_and_see_the_branch_appear(page, serve, tmp_path, box_lock):
    save_task(box_lock, tmp_path / "task")
    robot = "--robot", "sim:box-lock", "--seed", 20, "--fault", "pull"
    process, url = serve("run", "task", *robot, "--view", "--paused", "--port", 0)
    page.goto(url)
    expect(page.locator("#state")).to_contain_text("Paused")
    button(page, "Start").click()
    confirm(page)
    expect(node(page, f"box-lock/{box_lock.flow[0].name}")).to_have_attribute(
        "data-status", "SUCCESS"
    )
    page.get_by_role("tab", name="Demonstrations").click()

    expect(page.locator("#question h2")).to_have_text(re.compile(r": f. was .* N, expected"))
    expect(page.locator(".node.skill[data-status=FAILURE]")).to_have_count(1)
    button(page, "Show a recovery").click()
    expect(page.locator("#toast")).to_have_text("First name what went wrong.")
    page.get_by_label("What went wrong").fill(NASTY)
    page.keyboard.press("Enter")
    confirm(page)
    expect(page.locator(".node .label", has_text=NASTY)).to_have_text(f"on {NASTY}")
    expect(page.locator(".node .label", has_text="★").last).to_contain_text("★")
    assert process.wait(90) == 0
    assert load_task(tmp_path / "task").diagnoser.kinds == (NASTY,)


@pytest.mark.usefixtures("without_webgl")
@pytest.mark.long
def test_a_correction_is_taught_on_the_page(page, serve, tmp_path, pick_place):
    save_task(pick_place, tmp_path / "task")
    robot = "--robot", "sim:pick-place", "--seed", 8, "--fault", "no-object"
    process, url = serve("run", "task", *robot, "--view", "--port", 0)
    page.goto(url)
    page.get_by_role("tab", name="Demonstrations").click()
    button(page, "Show a new case").click()
    expect(page.locator("#toast")).to_have_text("First name the case.")
    button(page, "Show a correction").click()
    confirm(page)
    assert process.wait(90) == 0
    (fork,) = load_task(tmp_path / "task").forks
    assert not fork.blind


@pytest.mark.usefixtures("without_webgl")
def test_stop_ends_the_run_and_the_page_finds_the_next(page, serve, tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task")
    command = "run", "task", "--robot", "free", "--view", "--paused", "--port"
    process, url = serve(*command, 0)
    page.goto(url)
    button(page, "Stop").click()
    assert process.wait(60) == 1
    assert "stopped by the teacher" in process.stdout.read()
    expect(page.locator("#state")).to_contain_text("Stopped: stopped by the teacher")
    expect(page.locator("#closed")).to_be_visible()

    process, again = serve(*command, urlsplit(url).port)
    assert again == url
    button(page, "Start").click()
    confirm(page)
    assert process.wait(60) == 0
    expect(page.locator("#closed")).to_be_visible()
    expect(page.locator("#state")).to_contain_text("Finished")


@pytest.mark.usefixtures("without_webgl")
def test_a_fork_shows_its_rules_in_both_views(page, tmp_path, sorting):
    write_report(sorting, [], tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    rule = re.compile(r"gripper > 0\.0\d+ → \d+ carry")
    for tab in ("Tree", "Task graph"):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(":is(.label, .note):visible", has_text=rule)).to_have_count(1)


@pytest.mark.usefixtures("without_webgl")
def test_skills_are_edited_on_the_page(page, serve, tmp_path, corner_task):
    save_task(corner_task, tmp_path / "task")
    page.goto(serve("view", "task", "--port", 0)[1])
    page.get_by_role("tab", name="Demonstrations").click()
    lesson, strip = page.locator("#lesson"), page.locator("#strip")

    width = strip.bounding_box()["width"]
    page.locator(".handle").first.drag_to(strip, target_position={"x": width * 1.2 / 4.5, "y": 10})
    expect(lesson).to_contain_text("moved the end of 1 move")
    assert load_task(tmp_path / "task").skill(1).spans[0].end_s == pytest.approx(1.2, abs=0.03)

    page.get_by_label("Name", exact=True).fill(NASTY)
    page.keyboard.press("Enter")
    expect(lesson).to_have_text(f"★ Lesson 3: named {NASTY}")
    button(page, "Split at").click()
    expect(strip.get_by_role("button")).to_have_count(4)
    button(page, "Merge with next").click()
    expect(strip.get_by_role("button")).to_have_count(3)
    expect(strip.get_by_role("button").first).to_have_accessible_name(NASTY)

    page.get_by_label("End in seconds").fill("9")
    button(page, "End at").click()
    expect(page.locator("#toast")).to_contain_text("leaves too little of a skill")
    assert len(load_task(tmp_path / "task").lessons) == 5

    save_task(edit(load_task(tmp_path / "task"), "rename", 2, name="elsewhere"), tmp_path / "task")
    expect(strip.get_by_role("button").nth(1)).to_have_text("elsewhere")


@pytest.mark.usefixtures("without_webgl")
def test_a_report_opens_from_disk_and_scrubs_with_names_as_text(page, tmp_path, taught_pick_place):
    task = replace(edit(taught_pick_place, "rename", "5 carry", name=NASTY), name="</script>")
    with RunLog(tmp_path / "run.mcap", task.name) as log:
        result = Executor(task, open_cell("pick-place", 60, "wall"), listeners=[log]).run()
    write_report(task, [read_log(tmp_path / "run.mcap")], file := tmp_path / "report.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())

    expect(page.locator("h1")).to_have_text("</script>")
    expect(page.locator("#skill h2")).to_have_text(NASTY)
    expect(page.locator("#events .anomaly")).to_contain_text(
        f"{NASTY}: {result.anomalies[0].message} (wall)"
    )
    expect(page.locator('.node[data-skill="5"] .label')).to_have_text(f"{NASTY} ★")
    assert max(traces(page, "#signals")["score"]) > 1

    page.fill("#cursor", "3")
    expect(page.locator("#skill h2")).to_have_text("2 move down to cube")
    expect(page.locator(".node.skill[data-status=RUNNING]")).to_have_attribute("data-skill", "2")
    node(page, "</script>/2 move down to cube").locator(".fold").click()
    expect(node(page, "</script>/2 move down to cube/if ready/run")).to_have_count(1)

    page.get_by_role("tab", name="Task graph").click()
    expect(page.locator("#canvas .node")).to_have_count(len(task.skills))
    expect(page.locator('#canvas .node[data-skill="5"] .label')).to_have_text(f"{NASTY} ★")
    page.get_by_role("tab", name="Demonstrations").click()
    expect(page.locator("#strip button").nth(4)).to_have_accessible_name(NASTY)
    assert page.locator("main img").count() == 0
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [file.as_uri()]


@pytest.mark.usefixtures("without_webgl")
def test_segment_and_check_plot(page, kinetree, tmp_path, corner_task):
    save_task(corner_task, "task")
    write_recording(corner(7), "demo.csv")
    assert kinetree("segment", "demo.csv", "--plot", "segments.html").status == 0
    page.goto((tmp_path / "segments.html").as_uri())
    expect(page.locator("#strip button")).to_have_text(
        ["1 move forward", "2 move left", "3 move down"]
    )
    assert kinetree("check", "task", "demo.csv", "--plot", "check.html").status == 0
    page.goto((tmp_path / "check.html").as_uri())
    expect(page.locator("#events")).to_contain_text("✓ success")


def test_skills_appear_as_they_are_recorded_and_a_name_is_corrected(page, serve, tmp_path):
    own = tmp_path / "own.json"
    _, url = serve(
        "record",
        "--robot",
        "sim:stack",
        "-o",
        "demo.csv",
        "--view",
        "--port",
        0,
        "--recogniser",
        own,
    )
    page.goto(url)
    expect(page.locator("#names .provisional").first).to_be_visible()
    touch = page.locator("#names .settled", has_text="touch").first
    expect(touch.get_by_role("option").first).to_have_text(re.compile(r"touch \(\d+%\)"))
    touch.get_by_label("Another name").fill(NASTY)
    touch.get_by_role("button", name="Accept").click()
    expect(page.locator("#names strong", has_text=NASTY)).to_have_text(NASTY)
    assert [each.name for each in Recogniser.load(own).examples] == [NASTY]


@pytest.mark.usefixtures("without_webgl")
def test_a_planned_skill_shows_the_way_that_was_chosen(page, tmp_path, cap):
    with RunLog(tmp_path / "run.mcap", cap.name) as log:
        Executor(cap, open_cell("cap", 300), listeners=[log]).run()
    write_report(cap, [read_log(tmp_path / "run.mcap")], tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    button(page, "plan: 1 grasp (top) → 3 attach").click()
    expect(page.locator("#skill .facts")).to_contain_text(
        "variants: ▶ top, side, flat-left, flat-right"
    )
    page.get_by_role("tab", name="Task graph").click()
    expect(nodes := page.locator("#canvas .node")).to_have_count(4)
    assert len({round(each.bounding_box()["x"]) for each in nodes.all()}) == 1
