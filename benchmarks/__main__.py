"""`python -m benchmarks [NAME...]` prints every figure of docs/results.md beside its target."""

import importlib
import sys

from .figures import MissingData

NAMES = (
    "reading",
    "kills",
    "segmenting",
    "contacts",
    "motion",
    "monitor",
    "introspection",
    "kinds",
    "cell",
    "recovery",
    "deciding",
    "touching",
    "planning",
    "kernel",
    "cycle",
    "ros",
    "viewer",
)


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        module = importlib.import_module(f".{name}", __package__)
        print(f"\n{name}: {module.__doc__}", flush=True)
        try:
            for figure in module.figures():
                print(f"  {figure}", flush=True)
        except MissingData as reason:
            print(f"  skipped: {reason}")


if __name__ == "__main__":
    main()
