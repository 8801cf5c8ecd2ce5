"""What the processor gives (docs/reference/messages.md). None is a value that is not known."""

from dataclasses import dataclass, field
from typing import Literal

from .ecg.hrv import HrvReason
from .eeg.quality import Fault
from .eeg.state.terms import Basis, ObservationNote, State, StateReason

EPOCH_SECONDS = 30

IdosStatus = Literal["ok", "warming_up", "missing", "flat", "no_eeg", "blinded"]
EcgStatus = Literal["ok", "missing", "flat", "no_beats", "no_ecg"]


@dataclass(slots=True, kw_only=True)
class Reading:
    """One second of signal. `t` is its end, in seconds from the start; powers are in µV²."""

    t: int
    state: State = "unknown"
    confidence: float | None = None
    state_reason: StateReason | None = "no_eeg"
    bout_s: int | None = None

    quality: int | None = None
    quality_code: Fault | None = None
    quality_reason: str | None = None
    mains_hz: int | None = None

    idos: float | None = None
    idos_status: IdosStatus = "no_eeg"
    window_s: int = 0
    idos_clean: float | None = None
    idos_30s: float | None = None
    delta: float | None = None
    theta: float | None = None
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    rel_delta: float | None = None
    rel_theta: float | None = None
    rel_alpha: float | None = None
    rel_beta: float | None = None
    rel_gamma: float | None = None
    sef95: float | None = None
    emg_db: float | None = None
    suppression_ratio: float | None = None

    night: bool = False
    sleep_night_s: int | None = None
    awakenings_night: int | None = None
    unknown_night_s: int | None = None
    sleep_24h_s: int | None = None
    awakenings_24h: int | None = None
    unknown_24h_s: int | None = None

    ecg_status: EcgStatus = "no_ecg"
    hr: float | None = None
    lf_hf: float | None = None
    hrv_reason: HrvReason | None = "no_ecg"

    drowsy: bool = False
    basis: Basis = "default"
    observation_note: ObservationNote | None = None
    rem: bool | None = None
    state_s: int | None = None


@dataclass(slots=True, kw_only=True)
class Epoch:
    """Thirty seconds from `t`, as known at their end."""

    epoch: int
    t: int
    state: State = "unknown"
    confidence: float | None = None
    quality: int | None = None
    usable_s: int = 0
    missing_s: int = 0
    idos: float | None = None
    idos_clean: float | None = None
    idos_30s: float | None = None

    hr: float | None = None
    lf: float | None = None
    hf: float | None = None
    lf_nu: float | None = None
    hf_nu: float | None = None
    ln_lf_nu: float | None = None
    ln_hf_nu: float | None = None
    lf_hf: float | None = None
    lf_hf_uncorrected: float | None = None
    hrv_reason: HrvReason | None = "no_ecg"

    cdsa: list[int] | None = None
    spectrum_db: list[float] | None = None
    rem: bool | None = None


@dataclass(slots=True, kw_only=True)
class Output:
    """What a block of samples completed. `beats` are R-peak times in seconds from the start."""

    readings: list[Reading] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    beats: list[float] = field(default_factory=list)
