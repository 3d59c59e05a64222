"""Labelled simulated contacts. Run as a script, this module fits the starting recogniser."""

from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from msgspec.structs import replace
from scipy.ndimage import binary_closing, binary_opening

from ..learning.naming.recogniser import SIMULATED, Example, Recogniser
from ..learning.naming.recognition import train
from ..model import Recording
from .person import demonstrate
from .stations import STATIONS
from .workbench import Workbench

EXAMPLES_PER_NAME = 80
BOUNCE_ROWS = 25
"""Gaps in a contact that are shorter than this many samples are bounces, and keep its label."""


def shown(work: Sequence[str], seed: int, *, novel: bool = False) -> Recording:
    """A demonstration on a `Workbench`, in which each skill is labelled for as long as it
    physically lasts. Bounces are ignored."""
    recording = demonstrate(Workbench(work, seed, novel=novel))
    phases = np.array(recording.ground_truth["label"])
    labels = np.full(len(phases), "move", dtype=object)
    for phase in dict.fromkeys(phases[phases != "move"].tolist()):
        in_phase = binary_opening(binary_closing(phases == phase, np.ones(BOUNCE_ROWS)), np.ones(5))
        labels[in_phase] = phase.rpartition(" ")[0]
    return replace(recording, ground_truth={"label": tuple(labels)})


def example(name: str, seed: int) -> Example:
    """A recogniser's training example, from one simulated contact of the kind `name`."""
    return train(Recogniser(), shown([name], seed)).examples[0]


def main() -> None:
    wanted = [name for name in STATIONS for _ in range(EXAMPLES_PER_NAME)]
    examples = Parallel(n_jobs=-1)(delayed(example)(name, seed) for seed, name in enumerate(wanted))
    Recogniser(tuple(examples), simulated=False).save(SIMULATED)
    print(f"Wrote {len(examples)} simulated contacts to {SIMULATED}.")


if __name__ == "__main__":
    main()
