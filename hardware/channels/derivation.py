"""Choosing the EEG derivation and the ECG among a source's channels, for all sources."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..core.source import Channel, KeptChannel, Piece, Samples, Signal, SourceError, Stretch
from .kept import Kept, KeptChoice
from .labels import EARS, Label, are_chest_leads, parse_label, uses_bank_numbers
from .naming import MAX_RATE, Overrides, listing, named, one_lead
from .passband import narrowest, passband_text
from .units import microvolts_per, microvolts_per_sample

MIN_EEG_RATE = 100
MIN_ECG_RATE = 50
_IDOS_HZ, _STATE_HZ = (1.0, 45.0), (1.0, 28.0)
"""What each needs of the EEG."""


@dataclass(frozen=True, slots=True)
class Derivation:
    """One channel, or one minus another, each with its factor to microvolts."""

    signal: Signal
    channels: tuple[Channel, ...]
    factors: tuple[float, ...]

    def rows(self, read: Stretch) -> Samples:
        rows = np.array([read(channel) for channel in self.channels], float)
        if set(self.factors) != {1}:
            rows *= np.array(self.factors)[:, None]
        return rows


@dataclass(frozen=True, slots=True)
class Selection:
    eeg: Derivation | None
    ecg: Derivation | None
    warnings: tuple[str, ...]
    kept: tuple[Kept, ...] = ()

    @property
    def kept_channels(self) -> tuple[KeptChannel, ...]:
        return tuple(each.described for each in self.kept)

    def with_kept(self, read: Stretch) -> Piece:
        return *self.samples(read), *(each.samples(read) for each in self.kept)

    def samples(self, read: Stretch) -> tuple[Samples, Samples]:
        """The EEG rows and the ECG of a block, given each channel's values in its own unit."""
        eeg = self.eeg.rows(read) if self.eeg else np.empty((1, 0))
        ecg = self.ecg.rows(read) if self.ecg else np.empty((1, 0))
        return eeg, one_lead(ecg)


_Terms = tuple[tuple[Channel, int], ...]
"""The channels of a derivation, each with the sign that puts its wanted electrode first."""


def check_units(overrides: Overrides) -> None:
    for name, unit in (("unit", overrides.unit), ("ecg_unit", overrides.ecg_unit)):
        if unit is not None and microvolts_per(unit) is None:
            raise SourceError(
                f"{name} must be nV, uV, mV, V or a step such as 0.02uV, not {unit!r}"
            )


def select(channels: Sequence[Channel], overrides: Overrides, *, live: bool = False) -> Selection:
    """Choose the EEG and the ECG, or raise a SourceError that lists the choices.

    A `live` source goes on without a further channel that cannot be kept, with a warning.
    """
    check_units(overrides)
    warnings: list[str] = []
    own = [channel for channel in channels if not channel.kept]
    ecg_terms = _named(channels, overrides.ecg, "ecg") if overrides.ecg else _find_ecg(own)
    if overrides.eeg:
        eeg_terms = _named(channels, overrides.eeg, "eeg")
    else:
        taken = [channel for channel, _ in ecg_terms]
        eeg_terms = _find_eeg([c for c in own if c not in taken], own, overrides.to_mastoid)
    if not eeg_terms and not ecg_terms:
        raise SourceError(f"there is no EEG or ECG channel. {_ask(channels, 'eeg')}")

    if ecg_terms and (slow := _too_slow(ecg_terms, MIN_ECG_RATE, "beats cannot be timed")):
        if overrides.ecg or not eeg_terms:
            raise SourceError(slow)
        warnings.append(slow)
        ecg_terms = ()
    if eeg_terms and (slow := _too_slow(eeg_terms, MIN_EEG_RATE, "there is no gamma band")):
        if overrides.eeg or not ecg_terms:
            raise SourceError(slow)
        warnings.append(slow)
        eeg_terms = ()
    elif not eeg_terms and not overrides.eeg and len(own) > len(ecg_terms):
        warnings.append(f"no EEG was recognised, so there is no IDOS. {_ask(channels, 'eeg')}")

    for channel, _ in (*eeg_terms, *ecg_terms):
        if channel.rate > MAX_RATE:
            raise SourceError(
                f"{channel.label!r} claims {channel.rate:g} Hz; {MAX_RATE} is the most"
            )
        if sum(other.label == channel.label for other in channels) > 1:
            warnings.append(
                f"several channels are labelled {channel.label!r}: using #{channel.number}"
            )
    eeg = _eeg_derivation(eeg_terms, overrides.unit) if eeg_terms else None
    ecg = _ecg_derivation(ecg_terms, overrides) if ecg_terms else None
    if eeg:
        low, high = narrowest([(0, eeg.signal.rate / 2), *(c.passband for c in eeg.channels)])
        if warning := _about_filters(low, high):
            eeg = replace(eeg, signal=replace(eeg.signal, filtered=True, passband=(low, high)))
            warnings.append(warning)
    if ecg and not ecg.signal.calibrated:
        warnings.append("the ECG's unit is unknown: beats are timed, but its size is not shown")
    further = KeptChoice(channels, overrides, eeg.channels[0].unit if eeg else "")
    if further.errors and not live:
        raise SourceError(further.errors[0])
    return Selection(eeg, ecg, (*warnings, *further.errors, *further.warnings), further.kept)


def _about_filters(low: float, high: float) -> str | None:
    cuts = [f"below {low:.3g} Hz"] * (low > _IDOS_HZ[0])
    cuts += [f"above {high:.3g} Hz"] * (high < _IDOS_HZ[1])
    if not cuts:
        return None
    told = f"the recorder filtered the EEG {' and '.join(cuts)}, which distorts IDOS"
    if low <= _STATE_HZ[0] and high >= _STATE_HZ[1]:
        return f"{told}. The state comes from the bands that are left"
    return (
        f"{told}, so the state is unknown. Record or export it unfiltered, or set thresholds of "
        "your own"
    )


def _eeg_derivation(terms: _Terms, unit: str | None) -> Derivation:
    factors = []
    for channel, sign in terms:
        factor = microvolts_per_sample(channel, unit)
        if factor is None:
            stated = f"the unit {channel.unit!r}, not a voltage" if channel.unit else "no unit"
            raise SourceError(
                f"{channel.label!r} has {stated}. State it with --unit uV (or unit=uV in a source)"
            )
        factors.append(sign * factor)
    return _derivation(terms, factors, calibrated=True, leads=len(terms))


def _ecg_derivation(terms: _Terms, overrides: Overrides) -> Derivation:
    factors = [
        microvolts_per_sample(c, overrides.ecg_unit) or microvolts_per_sample(c, overrides.unit)
        for c, _ in terms
    ]
    # Of unknown unit, it is taken as large as it could be, so that it never passes for flat.
    return _derivation(terms, [f or 1e6 for f in factors], calibrated=all(factors))


def _derivation(
    terms: _Terms, factors: list[float], *, calibrated: bool, leads: int = 1
) -> Derivation:
    channels = tuple(channel for channel, _ in terms)
    names = [c.label if sign > 0 else f"inverted {c.label}" for c, sign in terms]
    filters = passband_text(narrowest(channel.passband for channel in channels)) or None
    signal = Signal(
        " minus ".join(names), channels[0].rate, calibrated, leads=leads, filters=filters
    )
    return Derivation(signal, channels, tuple(factors))


def _too_slow(terms: _Terms, least: int, consequence: str) -> str | None:
    channel = terms[0][0]
    if channel.rate >= least:
        return None
    return (
        f"{channel.label!r} is sampled at {channel.rate:g} Hz, and below {least} Hz {consequence}. "
        "Record or export it at a higher rate"
    )


def _find_ecg(channels: Sequence[Channel]) -> _Terms:
    found = [c for c in channels if parse_label(c.label).kind == "ecg"]
    found.sort(
        key=lambda c: (
            c.rate < MIN_ECG_RATE,
            microvolts_per(c.unit) is None,
            not re.search("E[CK]G", c.label.upper()),
        )
    )
    return ((found[0], 1),) if found else ()


def _find_eeg(free: Sequence[Channel], channels: Sequence[Channel], to_mastoid: bool) -> _Terms:
    labelled = [(c, label) for c in free if (label := parse_label(c.label)).kind == "eeg"]
    # T1, P1 and O2 are also a temperature, a pressure and oxygen.
    labelled = [
        (c, label)
        for c, label in labelled
        if microvolts_per(c.unit)
        or not c.unit
        or "EEG" in c.label.upper()
        or label.site in ("C3", "C4")
    ]
    if are_chest_leads([c.label for c in channels]):
        return ()
    # A channel that cannot be used is chosen only to say what is wrong with it.
    fast = [(c, label) for c, label in labelled if c.rate >= MIN_EEG_RATE] or labelled
    usable = [(c, label) for c, label in fast if microvolts_per(c.unit) or not c.unit] or fast
    if not usable:
        return ()
    if uses_bank_numbers([c.label for c in channels]):
        reason = "the channels are numbered by bank, so C3 and C4 are not scalp positions"
    elif best := next(
        chain(_to_mastoid(usable) if to_mastoid else (), _by_preference(usable)), None
    ):
        return best
    else:
        reason = "no channel is at C3 or C4"
    raise SourceError(f"{reason}. {_ask(channels, 'eeg')}")


def _by_preference(eeg: list[tuple[Channel, Label]]) -> Iterator[_Terms]:
    for channel, label in eeg:
        if {label.site, label.reference} == {"C3", "C4"}:
            yield ((channel, 1),)
    yield from _sharing_a_reference(eeg, "C3", "C4")
    yield from _to_mastoid(eeg)
    for site in ("C3", "C4"):
        for channel, label in eeg:
            if site in (label.site, label.reference):
                yield ((channel, 1),)
    if len(eeg) == 1:
        yield ((eeg[0][0], 1),)


def _to_mastoid(eeg: list[tuple[Channel, Label]]) -> Iterator[_Terms]:
    for site, ears in (("C3", "A2 M2 A1 M1"), ("C4", "A1 M1 A2 M2"), ("CZ", "A1 M1 A2 M2")):
        for channel, label in eeg:
            if label.site == site and label.reference in EARS:
                yield ((channel, 1),)
        for ear in ears.split():
            yield from _sharing_a_reference(eeg, site, ear)


def _sharing_a_reference(eeg: list[tuple[Channel, Label]], a: str, b: str) -> Iterator[_Terms]:
    def against(site: str) -> list[tuple[Channel, str, int]]:
        return [(c, x.reference, 1) for c, x in eeg if x.site == site] + [
            (c, x.site, -1) for c, x in eeg if x.reference == site
        ]

    for first, first_reference, first_sign in against(a):
        for second, second_reference, second_sign in against(b):
            if first_reference == second_reference and first.rate == second.rate:
                yield ((first, first_sign), (second, second_sign))


def _named(channels: Sequence[Channel], name: str, option: str) -> _Terms:
    return tuple((channel, 1) for channel in named(channels, name, _ask(channels, option)))


def _ask(channels: Sequence[Channel], option: str) -> str:
    return f"Choose with --{option} LABEL (or {option}=LABEL in a source). {listing(channels)}"


def has_both_sides(signal: Signal) -> bool:
    """Whether its two leads are C3 and C4, each against a reference."""
    names = [name.removeprefix("inverted ") for name in signal.derivation.split(" minus ")]
    sites = [{label.site, label.reference} & {"C3", "C4"} for label in map(parse_label, names)]
    return signal.leads == 2 and sites in ([{"C3"}, {"C4"}], [{"C4"}, {"C3"}])


def both_sides(channels: Sequence[Channel]) -> str | None:
    """An `eeg` option that gives them as two leads, also where their references differ."""
    central = [
        (c, x) for c in channels if (x := parse_label(c.label)).reference not in ("C3", "C4")
    ]
    left, right = (next((c for c, x in central if x.site == site), None) for site in ("C3", "C4"))
    return f"#{left.number}-#{right.number}" if left and right and left.rate == right.rate else None
