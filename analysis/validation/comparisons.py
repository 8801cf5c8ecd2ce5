"""What the monitor's agreement is set beside: the paper's method, other scorers and the nurse."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..measures.agreement import (
    CLASSES,
    STATES,
    TABLE_MEASURES,
    Tables,
    best_thresholds,
    by_thresholds,
    classes_of,
    confusion,
)
from ..stay import StayPress
from .epochs import Epochs, Figures, agreement_figures, clustered, figure
from .scored import UNREADABLE, Monitored, ScoredRecording, Scoring

_ALL_STAGES = ("W", "N1", "N2", "N3", "R", "AS", "PW")


def paper_method(patients: Sequence[Sequence[Epochs]]) -> Figures | None:
    """On the epochs that have an IDOS, in the recordings for which thresholds can be chosen."""
    tables: defaultdict[str, list[Tables]] = defaultdict(list)
    with_idos = [[each.where(each.idos > 0) for each in own] for own in patients]
    whole = [Epochs.joined(own) for own in with_idos]
    for at, recordings in enumerate(with_idos):
        others = whole[:at] + whole[at + 1 :]
        learned = _thresholds(Epochs.joined(others)) if others else None
        if chosen := [(each, own) for each in recordings if (own := _thresholds(each))]:
            tables["monitor"].append(np.sum([each.table for each, _ in chosen], 0))
            tables["hindsight"].append(np.sum([_table(*each) for each in chosen], 0))
            if learned:
                tables["other_patients"].append(
                    np.sum([_table(each, learned) for each, _ in chosen], 0)
                )
    # Figures of different patients would not be comparable.
    comparable = {
        name: each for name, each in tables.items() if len(each) == len(tables["monitor"])
    }
    found = {name: agreement_figures(each) for name, each in comparable.items()}
    return {"patients": len(tables["monitor"]), **found} if found else None


def _thresholds(epochs: Epochs) -> tuple[float, float] | None:
    return best_thresholds(epochs.classes, epochs.idos, epochs.weights)


def _table(epochs: Epochs, thresholds: tuple[float, float]) -> Tables:
    return confusion(epochs.classes, by_thresholds(epochs.idos, *thresholds), epochs.weights)


def between_scorers(recordings: Sequence[tuple[ScoredRecording, Monitored]]) -> list[Figures]:
    """For each pair, on the epochs that both could read."""
    shared: defaultdict[tuple[str, str], defaultdict[str, list[tuple[Epochs, Epochs]]]]
    shared = defaultdict(lambda: defaultdict(list))
    for recording, monitored in recordings:
        for first, second in combinations(sorted(recording.scorings), 2):
            pair = _in_common(recording.scorings[first], recording.scorings[second])
            a, b = (Epochs.of(each, monitored) for each in pair)
            if len(a.stages):
                shared[first, second][recording.patient].append((a, b))
    found = []
    for scorers, by_patient in shared.items():
        pairs = [[*map(Epochs.joined, zip(*own, strict=True))] for own in by_patient.values()]
        tables = [confusion(a.classes, classes_of(b.stages), a.weights) for a, b in pairs]
        by_stage = [_table_of_stages(*pair) for pair in pairs]
        found.append(
            {
                "scorers": list(scorers),
                "patients": len(pairs),
                "epochs": sum(len(a.stages) for a, _ in pairs),
                **agreement_figures(tables, ["kappa", "agreement"]),
                **figure("kappa_all_stages", clustered(by_stage, TABLE_MEASURES["kappa"], (-1, 1))),
                "monitor_against_each": [
                    agreement_figures([pair[at].table for pair in pairs], ["kappa"])
                    for at in (0, 1)
                ],
            }
        )
    return found


def _in_common(first: Scoring, second: Scoring) -> list[Scoring]:
    both = [
        n
        for n, stage in first.stages.items()
        if UNREADABLE not in (stage, second.stages.get(n, UNREADABLE))
    ]
    # The shared epochs are the sample of whoever scored fewer.
    weights = min(first, second, key=lambda each: len(each.stages)).weights
    return [Scoring({n: each.stages[n] for n in both}, weights) for each in (first, second)]


def _table_of_stages(first: Epochs, second: Epochs) -> Tables:
    table = np.zeros((len(_ALL_STAGES), len(_ALL_STAGES)))
    for a, b, weight in zip(first.stages, second.stages, first.weights, strict=True):
        table[_ALL_STAGES.index(a), _ALL_STAGES.index(b)] += weight
    return table


def with_the_nurse(patients: Sequence[Sequence[StayPress]]) -> Figures | None:
    """As at the bedside, a press while the state was unknown is not compared."""
    tables = []
    for presses in filter(None, patients):
        seen = np.array([each.observed == "asleep" for each in presses], np.int64)
        tables.append(confusion(seen, np.array([STATES.index(each.said) for each in presses]))[:2])
    if not tables:
        return None

    def agreed(table: Tables) -> int:
        return int(table[0, 0] + table[1, 1 : len(CLASSES)].sum())

    def compared(table: Tables) -> int:
        return int(table[:, : len(CLASSES)].sum())

    whole = np.sum(tables, axis=0)
    share = clustered(tables, lambda table: agreed(table) / (compared(table) or np.nan), (0, 1))
    return {
        "patients": len(tables),
        "agreed": agreed(whole),
        "compared": compared(whole),
        **figure("agreement", share),
        "table": dict(zip(("awake", "asleep"), whole.tolist(), strict=True)),
    }
