"""The figures of `validation.json` (docs/guides/validation.md)."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..measures.agreement import CLASSES, STATES, TABLE_MEASURES, Tables
from ..scoring.hypnogram import ATYPICAL_SLEEP, PATHOLOGICAL_WAKE
from .comparisons import between_scorers, paper_method, with_the_nurse
from .epochs import SHARES, Epochs, Figures, agreement_figures, clustered, figure
from .sampling import estimate
from .scored import UNREADABLE, Monitored, ScoredRecording

STAGE_NAMES = {
    "W": "Wake",
    PATHOLOGICAL_WAKE: "Pathological wake",
    "N1": "N1",
    "N2": "N2",
    "R": "REM",
    ATYPICAL_SLEEP: "Atypical sleep",
    "N3": "N3",
    UNREADABLE: "Unreadable",
}
_STRETCHES = 10
_CONFIDENCE_EDGES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_EPOCH_MINUTES = 0.5


class _Compared(NamedTuple):
    recording: ScoredRecording
    epochs: Epochs


def validation_of(recordings: Sequence[tuple[ScoredRecording, Monitored]]) -> Figures:
    """Recordings without a scoring add only their presses."""
    patients: defaultdict[str, list[_Compared]] = defaultdict(list)
    presses = defaultdict(list)
    for recording, monitored in recordings:
        presses[recording.patient] += monitored.presses
        if (epochs := Epochs.of(recording.reference, monitored)).table.any():
            patients[recording.patient].append(_Compared(recording, epochs))
    every = [each for own in patients.values() for each in own]
    by_patient = [Epochs.joined([each.epochs for each in own]) for own in patients.values()]
    tables = [each.table for each in by_patient]
    atypical = ATYPICAL_SLEEP, PATHOLOGICAL_WAKE
    typical = [each.where(~np.isin(each.stages, atypical)).table for each in by_patient]
    return {
        **agreement_figures(tables),
        **figure("kappa_typical", clustered(typical, TABLE_MEASURES["kappa"], (-1, 1))),
        **figure("unknown_share", clustered(tables, lambda t: t[:, -1].sum() / t.sum(), (0, 1))),
        "patients": len(patients),
        "recordings": len(every),
        "sampled_recordings": sum(bool(each.recording.reference.sample) for each in every),
        "simulated_recordings": sum(recording.simulated for recording, _ in recordings),
        "epochs": sum(_readable(each) for each in by_patient),
        "models": sorted({monitored.model for _, monitored in recordings}),
        "derivations": sorted({each.recording.derivation for each in every}),
        "classes": list(CLASSES),
        "states": list(STATES),
        "table": sum(tables, np.zeros((len(CLASSES), len(STATES)))).tolist(),
        "by_stage": _by_stage(Epochs.joined(by_patient)) if patients else {},
        "by_patient": [_of_patient(name, own) for name, own in patients.items()],
        "bland_altman": {
            name: _bland_altman(list(patients.values()), classes)
            for name, classes in (("sleep_min", [1, 2]), ("deep_min", [2]))
            if patients
        },
        "calibration": _calibration(by_patient),
        "paper_method": paper_method([[each.epochs for each in own] for own in patients.values()]),
        "between_scorers": between_scorers(recordings),
        "presses": with_the_nurse(list(presses.values())),
    }


def _readable(epochs: Epochs) -> int:
    return int(np.sum(epochs.stages != UNREADABLE))


def _by_stage(epochs: Epochs) -> Figures:
    parts = {stage: epochs.where(epochs.stages == stage) for stage in STAGE_NAMES}
    return {
        stage: {
            "epochs": len(each.stages),
            "states": np.bincount(each.states, each.weights, len(STATES)).tolist(),
        }
        for stage, each in parts.items()
        if len(each.stages)
    }


def _of_patient(name: str, own: Sequence[_Compared]) -> Figures:
    epochs, first = Epochs.joined([each.epochs for each in own]), own[0].recording.reference
    if len(own) == 1 and (found := estimate(first.sample, first.stages)):
        figures = {k: v for each in SHARES for k, v in figure(each, found[each]).items()}
    else:
        # Neighbouring epochs are alike, so whole stretches count as one observation.
        stretches = np.array_split(np.arange(len(epochs.stages)), _STRETCHES)
        figures = agreement_figures([epochs.where(each).table for each in stretches])
    return {
        "patient": name,
        "recordings": [each.recording.name for each in own],
        "scorers": list(dict.fromkeys(next(iter(each.recording.scorings)) for each in own)),
        "sampled": any(each.recording.reference.sample for each in own),
        "epochs": _readable(epochs),
        **figures,
        "unknown_share": epochs.table[:, -1].sum() / epochs.table.sum(),
        "table": epochs.table.tolist(),
    }


def _bland_altman(patients: Sequence[Sequence[_Compared]], classes: list[int]) -> Figures:
    """A point for each recording: the minutes of these classes in its scored time."""
    points, sums = [], []
    for own in patients:
        tables = [each.epochs.table * _EPOCH_MINUTES for each in own]
        found = [
            {
                "recording": each.recording.name,
                "sampled": bool(each.recording.reference.sample),
                "scored": table[classes].sum(),
                "monitor": table[:, classes].sum(),
            }
            for each, table in zip(own, tables, strict=True)
        ]
        sums.append(np.array([sum(p["monitor"] - p["scored"] for p in found), len(found)]))
        points += found
    differences = np.array([point["monitor"] - point["scored"] for point in points])
    spread = 1.96 * differences.std(ddof=1) if len(patients) > 2 else None
    return {
        **figure("bias", clustered(sums, lambda total: total[0] / total[1])),
        "limits": None if spread is None else [differences.mean() + k * spread for k in (-1, 1)],
        "points": points,
    }


def _calibration(patients: Sequence[Epochs]) -> Figures | None:
    """How often a state is right, beside the confidence that it was shown with."""

    def sums(epochs: Epochs) -> Tables:
        """For each bin: the epochs, their weight, and the sums of confidence and of being right."""
        epochs = epochs.where(np.isfinite(epochs.confidence) & (epochs.stages != UNREADABLE))
        bins = np.digitize(epochs.confidence, _CONFIDENCE_EDGES)
        terms = epochs.confidence, epochs.classes == epochs.states
        columns = None, epochs.weights, *(epochs.weights * each for each in terms)
        return np.array([np.bincount(bins, each, len(_CONFIDENCE_EDGES) + 1) for each in columns]).T

    tables = [sums(each) for each in patients]
    if not any(each.any() for each in tables):
        return None
    whole = np.sum(tables, axis=0)
    return {
        "confidence": whole[:, 2].sum() / whole[:, 1].sum(),
        "right": whole[:, 3].sum() / whole[:, 1].sum(),
        "error": np.abs(whole[:, 2] - whole[:, 3]).sum() / whole[:, 1].sum(),
        "bins": [
            {
                "epochs": int(count),
                "confidence": confidence / weight,
                **figure(
                    "right", clustered([t[at] for t in tables], lambda r: r[3] / r[1], (0, 1))
                ),
            }
            for at, (count, weight, confidence, _) in enumerate(whole)
            if count
        ],
    }
