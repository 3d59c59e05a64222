"""The fixtures of tests that drive a real, headless Chromium."""

import os

import pytest
from playwright.sync_api import expect

from benchmarks.browser import CHROMIUM, chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails its test on any error in the console, besides requests to a server that is down."""
    page, errors = browser.new_page(viewport={"width": 1300, "height": 800}), []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: errors.append(f"a script ran: {dialog.message}"))
    yield page
    page.close()
    assert [error for error in errors if "net::ERR_" not in error] == []


@pytest.fixture
def without_webgl(page):
    """With no graphics card, the skill's 3D view takes a whole core."""
    page.add_init_script("""
        const getContext = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
            return kind.includes("webgl") ? null : getContext.call(this, kind, ...rest);
        };
    """)
