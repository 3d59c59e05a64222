"""`python -m benchmarks [NAME...]` prints every figure of docs/results.md beside its target."""

import importlib
import subprocess
import sys

from .figures import MissingData

NAMES = (
    "reading",
    "kills",
    "segmenting",
    "contacts",
    "motion",
    "recordings",
    "monitor",
    "false_alarms",
    "lessons",
    "introspection",
    "kinds",
    "cell",
    "recovery",
    "arms",
    "deciding",
    "touching",
    "inserting",
    "planning",
    "workcell",
    "stories",
    "waiting",
    "kernel",
    "cycle",
    "ros",
    "viewer",
    "fleet",
)
WORLDS = "metaworld", "robosuite"
"""Each needs its simulator, which `make worlds` installs."""
LONG = ("fuzzing",)
"""It takes most of an hour, so it runs only if it is named."""


def main() -> None:
    if unknown := set(sys.argv[1:]) - {*NAMES, *WORLDS, *LONG}:
        sys.exit(
            f"There is no benchmark {', '.join(unknown)}. "
            f"Choose from {', '.join(NAMES + WORLDS + LONG)}."
        )
    names = sys.argv[1:] or NAMES
    if len(names) == 1:
        measure(names[0])
        return
    # In one process, each would inherit the heap and the peak memory of those before it.
    runs = [subprocess.run([sys.executable, "-m", __package__, n], check=False) for n in names]
    sys.exit(any(each.returncode for each in runs))


def measure(name: str) -> None:
    module = importlib.import_module(f".{name}", __package__)
    print(f"\n{name}: {module.__doc__}", flush=True)
    try:
        for figure in module.figures():
            print(f"  {figure}", flush=True)
    except MissingData as reason:
        print(f"  skipped: {reason}")


if __name__ == "__main__":
    main()
