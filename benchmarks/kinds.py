"""accuracy of the kind classifier on real windows, beside plain RBF SVMs"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut, RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from kinetree.learning.models.diagnosis import fit_diagnoser
from kinetree.model.channels import WRENCH
from kinetree.model.statistics.diagnoser import summarise
from kinetree.runtime.symptoms import SPREADS

from .figures import Figure, data


def figures() -> Iterator[Figure]:
    yield _compare(data("baxter_misplaced_object"), by_run=True)
    for number in range(1, 6):
        yield _compare(data(f"uci_execution_failures/lp{number}"), by_run=False)


def _compare(folder: Path, by_run: bool) -> Figure:
    files = sorted(folder.glob("*.csv"))
    tables = [
        np.genfromtxt(file, delimiter=",", names=True, dtype=None, encoding="utf-8")
        for file in files
    ]
    windows = [np.column_stack([table[name] for name in WRENCH]).astype(float) for table in tables]
    kinds = np.array([table["anomaly"][0] for table in tables])
    if by_run:
        folds = list(
            LeaveOneGroupOut().split(kinds, groups=[file.stem.split("_")[2] for file in files])
        )
    else:
        folds = list(
            RepeatedStratifiedKFold(n_splits=3, n_repeats=10, random_state=1).split(kinds, kinds)
        )

    # These windows come without a skill to expect anything, so the wrench itself is the symptom.
    symptoms = [np.arcsinh(window) / SPREADS["unexplained force"] for window in windows]
    ours = []
    for train, test in folds:
        diagnoser = fit_diagnoser([symptoms[i] for i in train], kinds[train].tolist())
        ours.append(np.mean([diagnoser.classify(symptoms[i]) == kinds[i] for i in test]))
    samples = [
        window[np.linspace(0, len(window) - 1, 15).astype(int)].ravel() for window in windows
    ]
    plain = [
        100
        * cross_val_score(
            make_pipeline(StandardScaler(), SVC()), np.array(features), kinds, cv=folds
        ).mean()
        for features in (samples, [summarise(window) for window in windows])
    ]
    return Figure(
        folder.name,
        f"{100 * np.mean(ours):.1f}%",
        f"{plain[0]:.1f}% on samples, {plain[1]:.1f}% on statistics",
    )
