"""Following the examples in the docs as a reader would."""

import os
import re
import shlex
import subprocess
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


def follow(script, kinetree):
    """Runs it in bash, which hands each `kinetree` command back to this process. Most of them take
    less time than their imports would."""
    handing_back = """
    exec 3>&1 4<&0 1>&2 </dev/null
    kinetree() { echo "${*@Q}" >&3; read -r status <&4; cat .printed; return "$status"; }
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        ["bash", "-ec", PRELUDE + handing_back + script], text=True, **pipes
    ) as sh:
        for line in sh.stdout:
            outcome = kinetree(*shlex.split(line))
            Path(".printed").write_text(outcome.out + outcome.err)
            print(outcome.status, file=sh.stdin, flush=True)
    return sh.returncode
