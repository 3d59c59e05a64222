import numpy as np
import pytest
from sklearn.svm import SVC

from kinetree.fitting.statistics.svm import PENALTY, fit_svm
from kinetree.learning.models.diagnosis import fit_diagnoser
from kinetree.model.channels import EVIDENCE, FORCES
from kinetree.model.statistics.diagnoser import summarise
from kinetree.runtime.symptoms import symptoms


def windows(centre, count, seed, spread=0.3):
    return list(np.add(centre, np.random.default_rng(seed).normal(0, spread, (count, 12, 3))))


def test_one_example_tells_its_kind_from_a_new_one():
    diagnoser = fit_diagnoser(windows((5, 0, 0), 1, seed=0), ["jam"])
    assert {diagnoser.diagnose(window) for window in windows((5.5, 0.5, 0), 20, seed=1)} == {"jam"}
    assert {diagnoser.diagnose(window) for window in windows((0, 5, 0), 20, seed=2)} == {None}


def test_no_symptoms_are_not_a_faint_known_kind():
    diagnoser = fit_diagnoser(windows((2, 0, 0), 1, seed=0), ["slip"])
    assert {diagnoser.diagnose(window) for window in windows((0, 0, 0), 20, seed=1)} == {None}


def test_an_obstacle_that_was_grazed_first_is_known_when_it_is_hit_squarely():
    def felt(*newtons):
        evidence = np.zeros((12, len(EVIDENCE)))
        evidence[6:, FORCES.columns.start] = newtons
        return symptoms(evidence)

    diagnoser = fit_diagnoser([felt(7, 4, 5, 6, 35, 42)], ["wall"])
    assert diagnoser.diagnose(felt(40, 50, 55, 58, 60, 62)) == "wall"
    assert diagnoser.diagnose(felt(5, 10, 12, 13, 13, 13)) is None


@pytest.mark.parametrize("seed", range(30))
def test_margins_are_scikit_learns_with_weights_and_with_doubled_examples(seed):
    random = np.random.default_rng(seed)
    counts = random.choice([1, 2, 5, 40], 2)
    names, scales = np.repeat(["a", "b"], counts), random.uniform(0.5, 4, 3)
    examples = random.normal(0, 1, (len(names), 3)) + (names == "b")[:, None]
    if seed % 3 == 0:
        examples[-1] = examples[0]
    weights, probes = random.choice([1.0, 4.0], len(names)), random.normal(0, 1.5, (50, 3))
    machine = SVC(C=PENALTY, gamma=1.0, class_weight="balanced", tol=1e-6)
    expected = machine.fit(examples / scales, names, weights).decision_function(probes / scales)
    margins = fit_svm(examples, names.tolist(), scales, weights).margins(probes)[:, 1, 0]
    assert margins == pytest.approx(expected, abs=0.02)


def test_the_stored_arrays_decide_as_scikit_learn_does():
    examples = windows((0, 0, 0), 15, 0, spread=2) + windows((1, 0, 0), 25, 1, spread=2)
    kinds = ["a"] * 15 + ["b"] * 25
    diagnoser = fit_diagnoser(examples, kinds)
    machine = SVC(C=PENALTY, gamma=1.0, class_weight="balanced").fit(
        diagnoser.svm.examples / diagnoser.svm.scales, kinds
    )
    probes = windows((0.5, 0, 0), 100, 2, spread=2)
    expected = machine.predict(
        [summarise(probe) / diagnoser.svm.scales for probe in probes]
    ).tolist()
    assert [diagnoser.classify(probe) for probe in probes] == expected
    assert set(expected) == {"a", "b"}
