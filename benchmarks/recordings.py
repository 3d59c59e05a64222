"""other labs' real recordings: learned from three repetitions, and checked on the rest"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from kinetree.engine import check
from kinetree.learning import learn
from kinetree.model import Recording, Task
from kinetree.model.channels import POSITION
from kinetree.model.skills.path import arc_lengths
from kinetree.recordings import read_recording

from .figures import UNSEEN, Figure, data, on_all_cores, out_of

LOOKED_AT = {
    "so101_pick": "episode_?",
    "ur_press": "press_?",
    "umass_push": "push_?",
    "penn_shelf": "demo_?",
    "delft_hammer": "demo_?",
    "stanford_cap": "run_?",
    "lincoln_slip": "run_?",
}
"""Constants were chosen with these in view."""
UNSEEN_SETS = {
    "lasa_wiping": "rim_[1-4]",
    "robottasks9/openbox": "demo_?",
    "kuleuven_contact/peg": "a_?",
}
"""Their repetitions chose none of the monitor's constants."""
TRIPLES, CHECKED, STRAY_M = 4, 3, 0.15


def repetitions(name: str, pattern: str) -> list[Recording]:
    return [read_recording(file, rate_hz=100) for file in sorted(data(name).glob(f"{pattern}.csv"))]


def strayed(recording: Recording, axis: int) -> Recording:
    """It drifts off between 50% and 80% of its path."""
    positions = recording.columns(POSITION)
    travelled = arc_lengths(positions)
    positions[:, axis] += np.interp(travelled / travelled[-1], (0.5, 0.8), (0.0, STRAY_M))
    return recording.with_columns(POSITION, positions)


def passes(task: Task, recording: Recording) -> bool:
    result = check(task, recording)
    familiar = all(end_s < recording.duration_s / 2 for _, end_s in result.unfamiliar)
    return result.succeeded and familiar and not result.anomalies


def peer_passes(shown: Sequence[Recording], recording: Recording) -> bool:
    """Its second half keeps as near to the demonstrations as each of those does to the others."""

    def furthest_m(one: Recording, others: Sequence[Recording]) -> float:
        tree = KDTree(np.vstack([each.columns(POSITION) for each in others]))
        return float(tree.query(one.columns(POSITION)[len(one) // 2 :])[0].max())

    usual_m = max(furthest_m(one, [each for each in shown if each is not one]) for one in shown)
    return furthest_m(recording, shown) <= 1.2 * usual_m


def trial(name: str, pattern: str, triple: tuple[int, ...], monitor: str) -> Counter[str]:
    every = repetitions(name, pattern)
    task = learn(shown := [every[index] for index in triple], monitor=monitor)
    good = [each for index, each in enumerate(every) if index not in triple][:CHECKED]
    bad = [strayed(each, (index + sum(triple)) % 3) for index, each in enumerate(good)]
    return Counter(
        tasks=1,
        one_solution=int(len(task.solutions) == 1),
        checked=len(good),
        passed=sum(passes(task, each) for each in good),
        alarmed=sum(bool(check(task, each).anomalies) for each in good),
        caught=sum(not passes(task, each) for each in bad),
        peer_passed=sum(peer_passes(shown, each) for each in good),
        peer_caught=sum(not peer_passes(shown, each) for each in bad),
    )


def measured(sets: dict[str, str], monitor: str) -> Iterator[Figure]:
    total = Counter[str]()
    for name, pattern in sets.items():
        triples = list(combinations(range(len(list(data(name).glob(f"{pattern}.csv")))), 3))
        drawn = np.random.default_rng(UNSEEN).permutation(len(triples))[:TRIPLES]
        trials = [(name, pattern, triples[index], monitor) for index in drawn]
        total += (own := sum(on_all_cores(trial, trials), Counter[str]()))
        yield _figure(f"    {name}", own)
    yield _figure(
        f"{monitor}: good passed, strayed caught; the peer's; one solution; alarmed", total
    )


def _figure(what: str, n: Counter[str]) -> Figure:
    ours, peers = (f"{n[f'{who}passed']}, {n[f'{who}caught']}" for who in ("", "peer_"))
    one_solution = f"{n['one_solution']} of {n['tasks']}"
    return Figure(what, f"{ours}; {peers} of {n['checked']}; {one_solution}; {n['alarmed']}")


def figures() -> Iterator[Figure]:
    for monitor in ("auto", "hmm"):
        for sets in (LOOKED_AT, UNSEEN_SETS):
            yield from measured(sets, monitor)
    good, slips = repetitions("lincoln_slip", "run_?"), repetitions("lincoln_slip", "run_?_slip")
    tasks = [learn(triple) for triple in combinations(good, 3)]
    found = [bool(check(task, each).anomalies) for task in tasks for each in slips]
    yield Figure("lincoln_slip: slips found, by each triple of good runs", out_of(found), "all")
    task = learn(own := repetitions("delft_taskboard", "*")[:3])
    alarms = sum(len(check(task, each).anomalies) for each in own)
    yield Figure("delft_taskboard: alarms in its own demonstrations", str(alarms), "none")
