"""Makes the manual's pictures from simulated runs: `make picture`.

`story.gif` is the README's film of a fault, its alarm and its recovery. `picture.png` is the page
of the report that `kinetree demo` leaves. Give `story` or `page` to make only one.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw
from scipy.spatial.transform import Rotation

from benchmarks.browser import chromium
from kinetree.engine import Executor
from kinetree.learning import Session, learn
from kinetree.sim import ScriptedTeacher, demonstrate, open_cell
from kinetree.sim.animation import draw_cell

DOCS = Path(__file__).parent
SCENE, FAULT, SEEDS = "pick-place", "wall", (7, 8)
CHAPTERS = (
    "A task learned from three demonstrations",
    "Fault: a wall. Alarm: it stops and asks",
    "The teacher demonstrates a recovery",
    "It finishes the task",
    "Next run: another wall, and no teacher",
    "Alarm. It recognises the fault",
    "It recovers alone, and finishes",
)
RUNS, ASKS, GUIDED, FINISHES, RUNS_AGAIN, RECOGNISES, RECOVERS = range(len(CHAPTERS))
INK, FADED, RED, GREEN, BLUE = "#1c2330", "#7a8496", "#c62828", "#2e7d32", "#1f5fa8"
COLOURS = (INK, RED, BLUE, GREEN, INK, RED, GREEN)
FRAME_S, FRAME_MS, STILL_MS = 0.2, 80, 1800
"""Simulated time between frames, how long one is shown, and how long an alarm or an end is."""
SIZE, SCENE_CROP = (820, 400), (45, 30, 515, 400)
PIXELS_PER_M = 570
SIDE_VIEW = Rotation.from_euler("zx", [82, -68], degrees=True).as_matrix()
"""A camera that looks along the wall, which then hides neither the cube nor the tray."""
PLOT_LEFT, PLOT_TOP, PLOT_RIGHT, PLOT_BOTTOM = 480, 280, 800, 380
HIGHEST_SCORE = 3.0


class Shot(NamedTuple):
    """One frame of the film, before its text and plot are drawn."""

    scene: Image.Image
    chapter: int
    skill: str
    score: float


class Camera:
    """An executor's listener that films one run, and follows which chapter it is in."""

    def __init__(self, chapter: int) -> None:
        self.shots: list[Shot] = []
        self._chapter, self._due_s = chapter, 0.0

    def __call__(self, executor: Executor) -> None:
        cycle, before = executor.cycle, self._chapter
        if executor.guided:
            self._chapter = GUIDED
        elif before in (RUNS, RUNS_AGAIN):
            self._chapter += cycle.alarm is not None
        elif before in (GUIDED, RECOGNISES):
            self._chapter += 1
        if self._chapter != before or cycle.t >= self._due_s:
            self._due_s = cycle.t + FRAME_S
            scene = draw_cell(executor.robot, SCENE, SIDE_VIEW, PIXELS_PER_M)
            guided = self._chapter == GUIDED
            skill = "guided by hand" if guided else cycle.attempt.skill.name
            score = 0.0 if guided else cycle.state.alarms.score
            self.shots.append(Shot(scene, self._chapter, skill, score))


def drawn(shots: list[Shot], index: int) -> Image.Image:
    """One shot of a run, beside the list of chapters and the run's anomaly score so far."""
    shot = shots[index]
    scene = shot.scene.convert("RGB")
    image = Image.new("RGB", SIZE, scene.getpixel((0, 0)))
    image.paste(scene.crop(SCENE_CROP), (0, SCENE_CROP[1]))
    draw = ImageDraw.Draw(image)
    caption = f"Simulated, at {1e3 * FRAME_S / FRAME_MS:g} times real speed"
    draw.text((14, 10), caption, INK, font_size=15)
    for chapter, title in enumerate(CHAPTERS):
        top, present = 14 + 32 * chapter, chapter == shot.chapter
        if present:
            draw.rounded_rectangle(
                (PLOT_LEFT - 8, top, PLOT_RIGHT + 8, top + 28), 5, COLOURS[chapter]
            )
        draw.text((PLOT_LEFT, top + 5), title, "white" if present else FADED, font_size=15)
    if shot.chapter in (ASKS, RECOGNISES):
        draw.rectangle((0, 0, SIZE[0] - 1, SIZE[1] - 1), outline=RED, width=4)

    def height(score: float) -> float:
        return PLOT_BOTTOM - (PLOT_BOTTOM - PLOT_TOP) * min(score / HIGHEST_SCORE, 1)

    draw.text((PLOT_LEFT, PLOT_TOP - 22), f"Anomaly score: {shot.skill}", INK, font_size=14)
    draw.rectangle((PLOT_LEFT, PLOT_TOP, PLOT_RIGHT, PLOT_BOTTOM), "white", FADED)
    draw.line((PLOT_LEFT, height(1), PLOT_RIGHT, height(1)), RED)
    draw.text((PLOT_LEFT + 4, height(1) - 16), "threshold", RED, font_size=12)
    step = (PLOT_RIGHT - PLOT_LEFT) / len(shots)
    curve = [
        (PLOT_LEFT + step * n, height(each.score)) for n, each in enumerate(shots[: index + 1])
    ]
    draw.line(curve, INK, 2)
    return image


def film_story() -> None:
    """Films a run that is taught a recovery, and then one that uses it with no teacher."""
    task = learn([demonstrate(open_cell(SCENE, seed)) for seed in range(3)])
    taught, alone = (open_cell(SCENE, seed, FAULT) for seed in SEEDS)
    first, second = Camera(RUNS), Camera(RUNS_AGAIN)
    session = Session(Executor(task, taught, listeners=[first]), ScriptedTeacher(taught))
    assert session.run().succeeded and taught.goal_met
    result = Executor(session.task, alone, listeners=[second]).run()
    assert result.succeeded and alone.goal_met and result.recoveries[0].kind == FAULT

    frames, durations_ms = [], []
    for shots in (first.shots, second.shots):
        for index, shot in enumerate(shots):
            frames.append(drawn(shots, index))
            still = shot.chapter in (ASKS, RECOGNISES) or index == len(shots) - 1
            durations_ms.append(STILL_MS if still else FRAME_MS)
    # With one palette for all frames, a GIF stores only what changes between them.
    samples = [frame for frame, ms in zip(frames, durations_ms, strict=True) if ms == STILL_MS]
    samples += frames[::10]
    sheet = Image.new("RGB", (SIZE[0], SIZE[1] * len(samples)))
    for row, sample in enumerate(samples):
        sheet.paste(sample, (0, SIZE[1] * row))
    palette = sheet.quantize(128, Image.Quantize.FASTOCTREE)
    opening, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    opening.save(
        DOCS / "story.gif", save_all=True, append_images=rest, duration=durations_ms, loop=0
    )


def photograph_page() -> None:
    """Runs the demo on the simulated arm, and takes a screenshot of its report."""
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        command = Path(sys.executable).with_name("kinetree"), "demo", "--arm", "fr3", "-o", folder
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL)
        page = browser.new_page(viewport={"width": 1400, "height": 820})
        page.goto(Path(folder, "report.html").as_uri())
        page.wait_for_timeout(4000)
        page.screenshot(path=DOCS / "picture.png")


if __name__ == "__main__":
    pictures = {"story": film_story, "page": photograph_page}
    for name in sys.argv[1:] or pictures:
        pictures[name]()
