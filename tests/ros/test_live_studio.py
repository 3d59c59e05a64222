"""A real robot's flow on the page, against `sim-node`."""

import pytest
from pages import button, confirm
from playwright.sync_api import expect
from rigs import PATIENT

from kinetree.model import load_task

pytestmark = pytest.mark.ros


@pytest.mark.usefixtures("without_webgl")
def test_free_the_arm_guide_it_learn_and_run(lab, page):
    lab.start("sim-node", "box-lock")
    studio = lab.start(
        "studio", "task", "--port", "0", "--robot", "ros", "--config", "sim", *PATIENT
    )
    page.goto(next(line.split()[-1] for line in studio.stderr if "http://" in line))
    expect(page.locator("#mode")).to_have_text("Real robot")
    button(page, "Record").click()
    button(page, "Cancel").click()
    expect(page.locator("#problem")).to_have_text("The demonstration was called off.")

    button(page, "Record").click()
    button(page, "Free the arm").click()
    confirm(page)
    button(page, "Done").click()
    expect(page.locator("#confirm")).to_contain_text("The arm stiffens, and stays")
    confirm(page)
    button(page, "Drop demo1").click()

    assert lab.call("/cell/reset").success
    button(page, "Record").click()
    button(page, "Free the arm").click()
    confirm(page)
    button(page, "Learn from 1").click()  # The simulated person has pressed the pedal.
    expect(page.locator("#lesson")).to_contain_text("from 1 demonstration")
    assert lab.call("/cell/goal_met").success and lab.call("/cell/reset").success

    button(page, "Try it").click()
    button(page, "Start").click()
    expect(page.locator("#confirm h2")).to_have_text("The real robot will move")
    confirm(page)
    expect(page.locator('.node[data-skill="1"]')).to_have_attribute("data-status", "SUCCESS")
    button(page, "Stop").click()
    expect(button(page, "Try it")).to_be_enabled()
    assert load_task(lab.folder / "task").demonstrations[0].duration_s > 8
