"""A whole task, taught on the page with no terminal in between."""

import re

import pytest
from pages import TABLET, button, confirm, traces
from playwright.sync_api import expect

from kinetree.model import load_task


@pytest.mark.long
@pytest.mark.usefixtures("without_webgl")
def test_record_drop_learn_try_and_answer(page, serve, tmp_path):
    process, url = serve("studio", "task", "--robot", "sim:box-lock", "--port", 0)
    page.set_viewport_size(TABLET)
    page.goto(url)
    expect(button(page, "Try it")).to_be_disabled()
    for number in (1, 2, 3):
        button(page, "Record").click()
        expect(button(page, f"Drop demo{number}")).to_be_enabled()
    page.get_by_role("button", name="demo2", exact=True).click()
    assert min(traces(page, "#measured")["fz"]) < -10
    button(page, "Drop demo2").click()
    button(page, "Learn from 2").click()
    expect(page.locator("#lesson")).to_contain_text("from 2 demonstrations")
    assert (tmp_path / "task-demonstrations/dropped/demo2.csv").exists()

    page.get_by_label("Simulated fault").select_option("pull")
    button(page, "Try it").click()
    button(page, "Start").click()
    confirm(page)
    page.locator("#detail").scroll_into_view_if_needed()
    expect(page.locator("#question h2")).to_be_focused()
    expect(page.locator("#question")).to_be_in_viewport(ratio=1)
    page.get_by_label("What went wrong").fill("pulled")
    page.keyboard.press("Enter")
    confirm(page)
    expect(page.locator("#tree [data-sign=recovery]")).to_have_text(re.compile("on pulled"))
    button(page, "Stop").click()
    button(page, "Learn from 2").click()
    expect(page.locator("#confirm")).to_contain_text("without what it has been taught since")
    process.terminate()
    assert process.wait(30) == 0 and load_task(tmp_path / "task").kinds == ("pulled",)


def test_it_refuses_what_cannot_be_taught(kinetree, tmp_path):
    assert "cannot be guided" in kinetree("studio", "task", "--robot", "free").err
    (tmp_path / "notes.txt").touch()
    assert "is not a task" in kinetree("studio", ".", "--robot", "sim:box-lock").err
