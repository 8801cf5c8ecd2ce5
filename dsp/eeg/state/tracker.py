"""Running the compiled decision, with what changes only by epoch, setting or observation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Record
from ...readings import EPOCH_SECONDS, Reading
from .decision import BOUNDARY_FIELDS, ESTIMATE, decide, new_decider
from .features import StoredMeans, restore_means, stored_means
from .model import DEFAULT, Model
from .network import MAX_CELLS, Network
from .observations import Boundary, ObservedEeg, PatientBoundary
from .patterns import PatternMemory, findings_of, restore_findings
from .terms import REASONS, STATES, Thresholds, Withheld
from .version_1 import Baseline

_DEFAULT_BOUNDARY = Boundary()


@dataclass(frozen=True, slots=True)
class Memory:
    """All that the tracker knows at second `t` and could not learn again from a few minutes."""

    t: int
    model: str
    baseline: Baseline
    findings: PatternMemory
    observed: dict[int, ObservedEeg | None]
    means: StoredMeans = field(default_factory=dict)


class StateTracker:
    def __init__(
        self, model: Model = DEFAULT, *, has_gamma: bool = True, filtered: bool = False
    ) -> None:
        """`filtered` EEG lacks bands that the model needs."""
        self.patient = PatientBoundary()
        self.t = 0
        self._at_epoch: tuple[int, bytes, dict[int, ObservedEeg | None]] | None = None
        self._memory: Memory | None = None
        self._resumed_from: Memory | None = None
        self._model, self._network = model, model.network.for_kernels()
        self._deciders = new_decider(model, has_gamma=has_gamma, filtered=filtered)
        self._decider: Record = self._deciders[0]
        self._thresholds: Thresholds | None = None
        self._withheld: Withheld | None = None
        self._boundary = _DEFAULT_BOUNDARY

    @property
    def memory(self) -> Memory | None:
        """As of the end of the last epoch. It is made only when asked for, as a file never does."""
        if self._memory is None and self._at_epoch:
            t, snapshot, seen = self._at_epoch
            decider = np.frombuffer(snapshot, self._deciders.dtype)[0]
            findings, means = findings_of(decider["patterns"]), stored_means(decider["means"])
            self._memory = Memory(t, self._model.label, _baseline(decider), findings, seen, means)
        return self._memory

    def use(self, thresholds: Thresholds | None, withheld: Withheld | None) -> None:
        if thresholds is not self._thresholds or withheld != self._withheld:
            self._decider["withheld"] = REASONS.index(withheld)
            self._decider["wake_idos"] = thresholds.wake if thresholds else math.nan
            self._decider["deep_idos"] = thresholds.deep if thresholds else math.nan
            self._thresholds, self._withheld = thresholds, withheld

    def resume(self, t: int, memory: Memory | None) -> None:
        """Go over the seconds from `t` on again. `memory` is from the last epoch among them."""
        self.t, self._resumed_from = t, memory
        if memory:
            self._restore(memory)
            # Another model's scores are on another scale, so staff must observe again.
            same = memory.model == self._model.label
            self.patient.stored = memory.observed if same else dict.fromkeys(memory.observed)

    def advance(self, evidence: Record, readings: Sequence[Reading]) -> None:
        """Fill in the state of a reading for each second of EVIDENCE. They lie in one epoch."""
        while self.t + len(readings) > self.patient.next_change:
            if (count := int(self.patient.next_change - self.t)) > 0:
                self._decide(evidence[:count], readings[:count])
                evidence, readings = evidence[count:], readings[count:]
            self._update_boundary()
        self._decide(evidence, readings)
        if self.t % EPOCH_SECONDS == 0:
            self._end_epoch()

    def _decide(self, evidence: Record, readings: Sequence[Reading]) -> None:
        estimates = np.empty(len(readings), ESTIMATE)
        decide(self._deciders, self._network, evidence, estimates)
        self.t += len(readings)
        tells_rem = isinstance(self._model.stages, Network) and not self._thresholds
        for r, estimate in zip(readings, estimates.tolist(), strict=True):
            state, reason, confidence, rem, drowsy, fits = estimate
            r.state, r.state_reason = STATES[state], REASONS[reason]
            r.confidence, r.drowsy = None if reason else confidence, bool(drowsy)
            boundary = self._boundary if fits else _DEFAULT_BOUNDARY
            known = tells_rem and not boundary.covers_slowing
            r.rem = bool(rem) if known and r.state in ("sleep", "deep") else None
            r.basis = "thresholds" if self._thresholds else "patient" if boundary.own else "default"
            r.observation_note = boundary.note

    def _update_boundary(self) -> None:
        decider = self._decider
        slowing = float(decider["patterns"]["slowing"])
        self._boundary = self.patient.update(self.t, slowing, decider["wake_scores"])
        decider["patient"] = tuple(getattr(self._boundary, name) for name in BOUNDARY_FIELDS)

    def _end_epoch(self) -> None:
        decider = self._decider
        if decider["readable"]:
            decider["version_1"]["baseline"] = _baseline(decider).after_epoch(decider["means"])
        if (stored := self._resumed_from) and stored.t == self.t:
            self._restore(stored)
        self._at_epoch, self._memory = (self.t, self._deciders.tobytes(), self.patient.seen), None

    def _restore(self, memory: Memory) -> None:
        self._decider["version_1"]["baseline"] = memory.baseline
        restore_findings(self._decider["patterns"], memory.findings)
        # Another model's cells mean something else.
        empty = {} if memory.model == self._model.label else {"cells": [0.0] * MAX_CELLS}
        restore_means(self._decider["means"], memory.means | empty)


def _baseline(decider: Record) -> Baseline:
    return Baseline(*decider["version_1"]["baseline"].item())
