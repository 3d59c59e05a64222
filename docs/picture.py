"""Makes the manual's pictures from simulated runs: `make picture`.

`story.gif` is the README's film of a fault, its alarm and its recovery. `picture.png` is the page
of the report that `kinetree demo` leaves. Give `story` or `page` to make only one.
"""

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page

from benchmarks.browser import chromium
from kinetree.engine import Executor, RunLog
from kinetree.learning import Session, learn
from kinetree.model import Task
from kinetree.recordings import Run, read_log
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.viewer import write_report

DOCS = Path(__file__).parent
SCENE, FAULT, ARM, SEEDS = "pick-place", "wall", "fr3", (7, 8)
FRAME_S, FRAME_MS, STILL_MS = 0.5, 125, 1800
"""Simulated time between frames, how long one is shown, and how long an alarm or an end is."""
ONLY_TREE_AND_SCENE = """
main { min-height: 0; grid-template: "tree stage" 400px / 440px 1fr !important; gap: 10px }
#world { outline: none }
#detail, #timeline, .grip, .bar, #layers, #help-button, #mode, #status { display: none !important }
"""
SEEK = """async ([t, words]) => {
    const find = (selector) => document.querySelector(selector);
    const [world, cursor, title] = ["#world", "#cursor", "h1"].map(find);
    const before = world.things;
    [cursor.value, title.textContent] = [t, words];
    cursor.dispatchEvent(new Event("input"));
    for (let n = 0; n < 60 && world.things === before; n++)
        await new Promise(requestAnimationFrame);
}"""
Shot = tuple[Image.Image, int]


def shots(
    page: Page, task: Task, run: Run, chapters: dict[float, str], end_s: float
) -> Iterator[Shot]:
    """Frames of a run's page up to `end_s`, with how long to show each in ms.

    `chapters` has each caption by the time at which it begins. The film rests on an alarm.
    """
    with tempfile.TemporaryDirectory() as folder:
        write_report(task, [run], report := Path(folder, "report.html"))
        page.goto(report.as_uri())
    page.add_style_tag(content=ONLY_TREE_AND_SCENE)
    for _ in range(12):  # To look along the wall, which then hides neither the cube nor the tray.
        page.locator("#world").press("ArrowLeft")
    stills = [t for t, words in chapters.items() if words.startswith("Alarm")] + [end_s]
    for t in sorted({*np.arange(min(chapters), end_s, FRAME_S).tolist(), *stills}):
        words = chapters[max(each for each in chapters if each <= t)]
        page.evaluate(SEEK, [t + 0.01, words])
        yield (
            Image.open(io.BytesIO(page.screenshot())).convert("RGB"),
            (STILL_MS if t in stills else FRAME_MS),
        )


def film_story() -> None:
    """Films a run that is taught a recovery, and then one that uses it with no teacher."""
    task = learn([demonstrate(open_cell(SCENE, n, arm=ARM)) for n in range(3)], name=SCENE)
    taught, alone = (open_cell(SCENE, seed, FAULT, arm=ARM) for seed in SEEDS)
    with tempfile.TemporaryDirectory() as folder:
        with RunLog(Path(folder, "1.mcap"), SCENE) as log:
            session = Session(Executor(task, taught, listeners=[log]), ScriptedTeacher(taught))
            assert session.run().succeeded and taught.goal_met
        with RunLog(Path(folder, "2.mcap"), SCENE) as log:
            result = Executor(session.task, alone, listeners=[log]).run()
            assert result.succeeded and alone.goal_met and result.recoveries[0].kind == FAULT
        first, second = read_log(Path(folder, "1.mcap")), read_log(Path(folder, "2.mcap"))
    asked_s = next(event.t for event in first.events if event.what == "anomaly")
    learned_s = next(event.t for event in first.events if event.what == "taught")
    guided_s = next(moment.t for moment in first.moments if moment.command is None)
    alarm_s = result.anomalies[0].t
    teaching = {
        0.0: "A task learned from three demonstrations",
        asked_s: "Alarm: a wall. It stops and asks",
        guided_s + FRAME_S: "The teacher guides it over the wall, once",
    }
    unaided = {
        0.0: "Next run: another wall, and no teacher",
        alarm_s: "Alarm. It recognises the fault",
        alarm_s + FRAME_S: "It recovers alone, and finishes",
    }
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 900, "height": 464})
        film = [*shots(page, task, first, teaching, learned_s - 0.05)]
        film += shots(page, session.task, second, unaided, result.duration_s - 0.02)
    save_film(film, DOCS / "story.gif")


def save_film(film: list[Shot], path: Path) -> None:
    # With one palette for all frames, a GIF stores only what changes between them.
    samples = [frame for frame, ms in film if ms == STILL_MS] + [frame for frame, _ in film[::20]]
    palette = Image.fromarray(np.vstack(samples)).quantize(
        255, Image.Quantize.MAXCOVERAGE, kmeans=2
    )
    opening, *rest = (f.quantize(palette=palette, dither=Image.Dither.NONE) for f, _ in film)
    opening.save(path, save_all=True, append_images=rest, duration=[ms for _, ms in film], loop=0)


def photograph_page() -> None:
    """Runs the demo on the simulated arm, and takes a screenshot of its report."""
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        command = Path(sys.executable).with_name("kinetree"), "demo", "--arm", ARM, "-o", folder
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(Path(folder, "report.html").as_uri())
        page.wait_for_timeout(2000)
        page.screenshot(path=DOCS / "picture.png")


if __name__ == "__main__":
    pictures = {"story": film_story, "page": photograph_page}
    for name in sys.argv[1:] or pictures:
        pictures[name]()
