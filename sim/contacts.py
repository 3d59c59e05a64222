"""Simulated contacts with their true names. Run as a script, it fits the starting recogniser."""

from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from msgspec.structs import replace
from scipy.ndimage import binary_closing, binary_opening

from ..learning.contacts.recogniser import SIMULATED, Example, Recogniser
from ..learning.contacts.recognition import train
from ..model import Recording
from .person import demonstrate
from .stations import STATIONS
from .workbench import Workbench

EXAMPLES_PER_NAME = 80
BOUNCE_ROWS = 25


def shown(work: Sequence[str], seed: int, *, novel: bool = False) -> Recording:
    """A skill's label lasts for as long as it is physically there, but for bounces."""
    recording = demonstrate(Workbench(work, seed, novel=novel))
    phases = np.array(recording.ground_truth["label"])
    labels = np.full(len(phases), "move", dtype=object)
    for phase in dict.fromkeys(phases[phases != "move"].tolist()):
        there = binary_opening(binary_closing(phases == phase, np.ones(BOUNCE_ROWS)), np.ones(5))
        labels[there] = phase.rpartition(" ")[0]
    return replace(recording, ground_truth={"label": tuple(labels)})


def example(name: str, seed: int) -> Example:
    return train(Recogniser(), shown([name], seed)).examples[0]


def main() -> None:
    wanted = [name for name in STATIONS for _ in range(EXAMPLES_PER_NAME)]
    examples = Parallel(n_jobs=-1)(delayed(example)(name, seed) for seed, name in enumerate(wanted))
    Recogniser(tuple(examples), simulated=False).save(SIMULATED)
    print(f"Wrote {len(examples)} simulated contacts to {SIMULATED}.")


if __name__ == "__main__":
    main()
