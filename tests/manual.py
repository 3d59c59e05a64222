"""Following the examples in the docs as a reader would."""

import os
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PRELUDE = f'export PATH="{Path(sys.executable).parent}{os.pathsep}$PATH" KINETREE="{ROOT}"\n'


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)


def files(page):
    """Those that the page gives in full, by their names."""
    pattern = r"`(\S+\.yaml)`:\n\n```yaml\n(.*?)```"
    return dict(re.findall(pattern, (ROOT / page).read_text(), flags=re.DOTALL))
