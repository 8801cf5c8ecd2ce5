"""Lab Streaming Layer as a source."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from ..channels.derivation import MAX_RATE
from ..channels.labels import parse_label
from ..channels.lsl_labels import label_and_unit
from ..channels.passband import Passband, parse_passband
from ..core.device import Device
from ..core.events import SILENT_SECONDS, Chunk, DeviceEvent, Layout, channels_of, stated_speed
from ..core.reads import WAIT_SECONDS, ReadTimer
from ..core.source import Channel, SourceError
from ..core.spec import Spec
from ..core.stamps import StampedLosses

_LISTEN_SECONDS = 1.5
"""Long enough for every stream to have answered, so that a second of the same name is seen."""
_FORGET_SECONDS = 2.5
_MAX_SAMPLES = 16384
_MAX_CHANNELS = 1024


class _Wanted(NamedTuple):
    name: str
    type: str | None
    """As the user gave it."""
    usual_types: tuple[str, ...]


def open_device(spec: Spec) -> Device:
    spec.allow("type", "ecg_stream", "ecg_type", "labels", "buffer")
    options = spec.options
    eeg, ecg = _Wanted(spec.target, options.get("type"), ("EEG",)), None
    if "ecg_stream" in options or "ecg_type" in options:
        ecg = _Wanted(
            options.get("ecg_stream", spec.target), options.get("ecg_type"), ("ECG", "EKG")
        )
    buffer = int(spec.number("buffer", 900, 1, 86400))
    return Device(
        "lsl", spec.target, partial(connect, eeg, ecg, options.get("labels"), buffer), spec
    )


def streams() -> list[pylsl.StreamInfo]:
    return pylsl.resolve_streams(_LISTEN_SECONDS)


def connect(
    eeg: _Wanted, ecg: _Wanted | None, labels: str | None, buffer: int, stop: Event
) -> Generator[DeviceEvent, None, None]:
    # Names are compared here, not in a query to liblsl, where quotes in them would have a meaning.
    resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
    if stop.wait(_LISTEN_SECONDS):
        return
    first = _Inlet(_only(resolver, eeg), labels, 1, buffer)

    def open_second(wanted: _Wanted) -> _Inlet:
        return _Inlet(_only(resolver, wanted), None, len(first.channels) + 1, buffer)

    second = open_second(ecg) if ecg else None
    ecg_channels, ecg_sender = (second.channels, second.sender) if second else ([], None)
    yield Layout(
        first.channels,
        _as_ecg(ecg_channels),
        fingerprint=repr((first.sender, ecg_sender)).encode(),
        simulated=first.simulated,
        speed=first.speed,
    )
    timer = ReadTimer(stop)
    while timer.wait():
        if _candidates(resolver, eeg) and _only(resolver, eeg).uid() != first.uid:
            return  # a better match has appeared
        yield from first.pull(WAIT_SECONDS)
        if not ecg:
            continue
        # The EEG goes on without its ECG, whose samples are then missing.
        try:
            second = second or open_second(ecg)
            if (second.channels, second.sender) != (ecg_channels, ecg_sender):
                return
            if _candidates(resolver, ecg):
                _only(resolver, ecg)
            yield from (replace(chunk, ecg_stream=True) for chunk in second.pull(0))
        except SourceError:
            second = None


def _candidates(resolver: pylsl.ContinuousResolver, wanted: _Wanted) -> list[pylsl.StreamInfo]:
    """A Muse bridge gives its EEG, its pulse and its motion one name."""
    named = [info for info in resolver.results() if info.name() == wanted.name]
    if wanted.type:
        return [info for info in named if info.type().upper() == wanted.type.upper()]
    usual = [info for info in named if info.type().upper() in wanted.usual_types]
    return usual if usual and len({info.hostname() for info in named}) == 1 else named


def _only(resolver: pylsl.ContinuousResolver, wanted: _Wanted) -> pylsl.StreamInfo:
    found, name = _candidates(resolver, wanted), wanted.name
    if len(found) > 1:
        types = sorted({info.type() for info in found})
        way_out = (
            f"Choose with type=, from {', '.join(types)}"
            if len(types) == len(found)
            else "Give each its own name"
        )
        raise SourceError(
            f"{len(found)} LSL streams are called {name!r}, and one may be another patient's. "
            + way_out
        )
    if not found:
        of_type = f" of type {wanted.type!r}" if wanted.type else ""
        raise SourceError(
            f"waiting for the LSL stream {name!r}{of_type}. `idos devices` lists the streams"
        )
    return found[0]


def _as_ecg(channels: list[Channel]) -> list[Channel]:
    """The user has said that this stream is an ECG, whatever its labels."""
    return [
        c if parse_label(c.label).kind == "ecg" else replace(c, label=f"ECG {c.label}")
        for c in channels
    ]


class _Inlet:
    def __init__(
        self, found: pylsl.StreamInfo, labels: str | None, first: int, buffer: int
    ) -> None:
        self._name, rate = found.name(), found.nominal_srate()
        self.uid, self.sender = found.uid(), (found.hostname(), found.source_id())
        if found.channel_format() == pylsl.cf_string or not rate > 0:
            raise SourceError(f"the LSL stream {self._name!r} has no regular numeric samples")
        if not 0 < found.channel_count() <= _MAX_CHANNELS:
            raise SourceError(f"an LSL stream may have 1 to {_MAX_CHANNELS} channels")
        if rate > MAX_RATE:  # liblsl would set aside a buffer for it
            raise SourceError(f"the LSL stream claims {rate:g} Hz; {MAX_RATE} is the most")
        # Without recovery a lost stream raises, and cannot be swapped silently for a namesake.
        self._inlet = pylsl.StreamInlet(found, max_buflen=buffer, recover=False)
        try:
            info = self._inlet.info(SILENT_SECONDS / 2)
            self._inlet.open_stream(SILENT_SECONDS / 2)
        except (LostError, LslTimeoutError):
            raise self._gone() from None
        self.channels = channels_of(
            *_described(info, first),
            rate,
            labels,
            first,
            [stated_passband(info)] * info.channel_count(),
        )
        self.simulated = info.desc().child_value("simulated") == "true"
        self.speed = stated_speed(info.desc().child_value("speed"))
        self._losses = StampedLosses(rate)
        self._heard = time.monotonic()

    def pull(self, timeout: float) -> Iterator[Chunk]:
        while True:
            try:
                values, stamps = self._inlet.pull_chunk(
                    timeout, _MAX_SAMPLES, min_samples=1, as_numpy=True
                )
            except LostError:
                raise self._gone() from None
            rows = np.asarray(values, np.float64).reshape(len(stamps), len(self.channels)).T
            runs = self._losses.feed(rows, np.asarray(stamps), time.monotonic())
            yield from (Chunk(run, lost, stamped=True) for lost, run in runs)
            if not len(stamps):
                break
            self._heard, timeout = time.monotonic(), 0
            if len(stamps) < _MAX_SAMPLES:
                return
        if time.monotonic() - self._heard > 3 * SILENT_SECONDS:
            raise SourceError(f"the LSL stream {self._name!r} is there, but sends nothing")

    def _gone(self) -> SourceError:
        return SourceError(f"the LSL stream {self._name!r} has gone. Check the amplifier's program")


def stated_passband(info: pylsl.StreamInfo) -> Passband:
    """XDF's convention gives each filter's transition band. MNE-LSL writes one frequency."""
    stated = []
    for parent in (info.desc(), info.desc().child("acquisition")):
        for group in (parent.child("filtering"), parent.child("filters")):
            stated.append(group.child_value())
            for name in ("highpass", "lowpass"):
                node = group.child(name)
                # The edge that lets least through, since the state must not count on the rest.
                edges = ("upper", "lower") if name == "highpass" else ("lower", "upper")
                texts = (
                    *map(node.child_value, ("frequency", "cutoff", *edges)),
                    node.child_value(),
                )
                stated += [f"{name} {text}" for text in texts if text.strip()][:1]
    return parse_passband("; ".join(stated))


def _described(info: pylsl.StreamInfo, first: int) -> tuple[list[str], list[str]]:
    labels, units = [], []
    node = info.desc().child("channels").child("channel")
    for number in range(first, first + info.channel_count()):
        label, unit = label_and_unit(node.child_value, info.type(), info.channel_count(), number)
        labels.append(label)
        units.append(unit)
        node = node.next_sibling("channel")
    return labels, units
