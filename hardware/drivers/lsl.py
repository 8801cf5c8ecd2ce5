"""Lab Streaming Layer as a source."""

import re
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from threading import Event

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from ..channels.labels import parse_label
from ..channels.lsl_description import Description
from ..channels.naming import MAX_RATE
from ..core.device import Device
from ..core.events import SILENT_SECONDS, Chunk, DeviceEvent, Layout, stated_speed
from ..core.reads import WAIT_SECONDS, ReadTimer
from ..core.source import Channel, SourceError
from ..core.spec import Spec
from ..core.stamps import StampedLosses
from ..lsl_directory import LISTEN_SECONDS, Directory, Wanted, shared_directory
from ..lsl_reader import SampleReader

_MAX_CHANNELS = 1024


def open_device(spec: Spec) -> Device:
    spec.allow("type", "ecg_stream", "ecg_type", "labels", "buffer")
    options = spec.options
    eeg, ecg = Wanted(spec.target, options.get("type"), ("EEG",)), None
    if "ecg_stream" in options or "ecg_type" in options:
        ecg = Wanted(
            options.get("ecg_stream", spec.target), options.get("ecg_type"), ("ECG", "EKG")
        )
    buffer = int(spec.number("buffer", 900, 1, 86400))
    return Device(
        "lsl", spec.target, partial(connect, eeg, ecg, options.get("labels"), buffer), spec
    )


def streams() -> list[pylsl.StreamInfo]:
    return pylsl.resolve_streams(LISTEN_SECONDS)


def connect(
    eeg: Wanted, ecg: Wanted | None, labels: str | None, buffer: int, stop: Event
) -> Generator[DeviceEvent, None, None]:
    began = time.monotonic()
    # A new directory, since the shared one still lists a stream that has only just gone.
    directory = Directory()
    if stop.wait(LISTEN_SECONDS):
        return
    first = _Inlet(directory.only(eeg), labels, 1, buffer)

    def open_second(wanted: Wanted) -> _Inlet:
        return _Inlet(directory.only(wanted), None, len(first.channels) + 1, buffer)

    second = open_second(ecg) if ecg else None
    ecg_channels, ecg_sender = (second.channels, second.sender) if second else ([], None)
    yield Layout(
        first.channels,
        _as_ecg(ecg_channels),
        fingerprint=repr((first.sender, ecg_sender)).encode(),
        simulated=first.simulated,
        speed=first.speed,
    )
    timer, shared = ReadTimer(stop), shared_directory()
    while timer.wait():
        if directory is not shared and shared.is_reliable_for(began):
            directory = shared
        if directory.candidates(eeg) and directory.only(eeg).uid() != first.uid:
            return  # a better match has appeared
        yield from first.pull(WAIT_SECONDS)
        if not ecg:
            continue
        # The EEG goes on without its ECG, whose samples are then missing.
        try:
            second = second or open_second(ecg)
            if (second.channels, second.sender) != (ecg_channels, ecg_sender):
                return
            if directory.candidates(ecg):
                directory.only(ecg)  # raises if a second stream has taken its name
            yield from (replace(chunk, ecg_stream=True) for chunk in second.pull(0))
        except SourceError:
            second = None


def _sender(found: pylsl.StreamInfo) -> tuple[str, str]:
    """pylsl fills in a missing source_id with a 64-bit hash, which differs in each process.

    Only 1 hash in 900 has under 17 digits, and so passes for a serial number.
    """
    source_id = found.source_id()
    made_up = re.fullmatch(r"-?[1-9][0-9]{16,18}", source_id) and abs(int(source_id)) <= 2**63
    return found.hostname(), found.name() if made_up else source_id


def _as_ecg(channels: list[Channel]) -> list[Channel]:
    """The user has said that this stream is an ECG, whatever its labels."""
    if any(parse_label(channel.label).kind == "ecg" for channel in channels):
        return channels
    return [replace(channel, label=f"ECG {channel.label}") for channel in channels]


class _Inlet:
    def __init__(
        self, found: pylsl.StreamInfo, labels: str | None, first: int, buffer: int
    ) -> None:
        self._name, rate = found.name(), found.nominal_srate()
        self.uid, self.sender = found.uid(), _sender(found)
        if found.channel_format() == pylsl.cf_string or not rate > 0:
            raise SourceError(f"the LSL stream {self._name!r} has no regular numeric samples")
        if not 0 < found.channel_count() <= _MAX_CHANNELS:
            raise SourceError(f"an LSL stream may have 1 to {_MAX_CHANNELS} channels")
        if rate > MAX_RATE:  # liblsl would set aside a buffer for it
            raise SourceError(f"the LSL stream claims {rate:g} Hz; {MAX_RATE} is the most")
        # Without recovery a lost stream raises, and cannot be swapped silently for a namesake.
        inlet = pylsl.StreamInlet(found, max_buflen=buffer, recover=False)
        try:
            info = inlet.info(SILENT_SECONDS / 2)
            inlet.open_stream(SILENT_SECONDS / 2)
        except (LostError, LslTimeoutError):
            raise self._gone() from None
        described = _description(info)
        self.channels = described.channels(labels, first)
        self.simulated = described.text("desc/simulated") == "true"
        self.speed = stated_speed(described.text("desc/speed"))
        self._reader = SampleReader(inlet)
        self._losses = StampedLosses(rate)
        self._heard = time.monotonic()

    def pull(self, timeout: float) -> Iterator[Chunk]:
        while True:
            try:
                rows, stamps = self._reader.read(timeout)
            except LostError:
                raise self._gone() from None
            now = time.monotonic()
            for lost, run in self._losses.feed(rows, stamps, now):
                yield Chunk(run, lost, stamped=True)
            if len(stamps):
                self._heard, timeout = now, 0
            elif now - self._heard > 3 * SILENT_SECONDS:
                raise SourceError(f"the LSL stream {self._name!r} is there, but sends nothing")
            if len(stamps) < self._reader.capacity:
                return

    def _gone(self) -> SourceError:
        return SourceError(f"the LSL stream {self._name!r} has gone. Check the amplifier's program")


def _description(info: pylsl.StreamInfo) -> Description:
    try:
        return Description(info.as_xml().encode())
    except UnicodeDecodeError as error:
        return Description(error.object)
