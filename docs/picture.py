"""Takes the README's picture, of the report that `kinetree demo` leaves: `make picture`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.browser import chromium

with tempfile.TemporaryDirectory() as folder, chromium() as browser:
    command = Path(sys.executable).with_name("kinetree"), "demo", "--arm", "fr3", "-o", folder
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL)
    page = browser.new_page(viewport={"width": 1400, "height": 820})
    page.goto(Path(folder, "report.html").as_uri())
    page.wait_for_timeout(4000)
    page.screenshot(path=Path(__file__).with_name("picture.png"))
