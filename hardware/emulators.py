"""Playing a recording as an LSL, serial or Micromed device would send it."""

import socket
import struct
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from threading import Event

import numpy as np

from .channels.labels import parse_label
from .channels.portable import portable_labels, portable_rows
from .core.source import Block, Channel, Samples, Source, SourceError
from .drivers.micromed import address
from .drivers.serial import open_port
from .liblsl import require_liblsl
from .protocols import micromed_packets as packets
from .protocols.serial_frames import description_frame, sample_frames

Say = Callable[[str], None]
_LINGER_SECONDS = 2.0
_STEPS_PER_MICROVOLT = 1024
_GROUND = 1 << 30


def _channels(source: Source) -> list[Channel]:
    eeg, ecg = source.info.eeg, source.info.ecg
    described = [(label, "uV", eeg.rate) for label in portable_labels(eeg)] if eeg else []
    if ecg:
        described.append(("ECG", "uV" if ecg.calibrated else "", ecg.rate))
    return [Channel(number, *each) for number, each in enumerate(described, 1)]


def _blocks(source: Source) -> Iterator[Block]:
    return (item for item in source.blocks(Event()) if isinstance(item, Block))


def _parts(source: Source, block: Block) -> list[tuple[int, Samples]]:
    """The index and rows of the EEG and of the ECG, as far as there are any."""
    eeg, ecg = source.info.eeg, source.info.ecg
    parts = [(block.eeg_index, portable_rows(eeg, block.eeg))] if eeg else []
    if ecg:
        parts.append((block.ecg_index, block.ecg[None] * (1 if ecg.calibrated else 1e-6)))
    return parts


def _at_one_rate(source: Source, say: Say) -> tuple[list[Channel], Iterator[tuple[int, Samples]]]:
    channels = _channels(source)
    if channels[0].rate != channels[-1].rate:
        say("This link has one rate, so the ECG is interpolated to the EEG's.")

    def joined() -> Iterator[tuple[int, Samples]]:
        before = np.empty(0)
        for block in _blocks(source):
            (index, rows), *rest = _parts(source, block)
            for start, (ecg,) in rest:
                wanted = (index + np.arange(rows.shape[1])) * channels[-1].rate / channels[0].rate
                known = np.concatenate([before, ecg])
                at = start - len(before) + np.arange(len(known))
                rows, before = np.vstack([rows, np.interp(wanted, at, known)]), known[-2:]
            yield index, rows

    return [Channel(c.number, c.label, c.unit, channels[0].rate) for c in channels], joined()


def _runs(index: int, rows: Samples) -> Iterator[tuple[int, Samples]]:
    """The stretches that are not missing: a device sends nothing during a gap."""
    present = np.isfinite(rows.sum(axis=0))
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(present)) + 1), len(present)]):
        if first < last and present[first]:
            yield index + int(first), rows[:, first:last]


def play_lsl(source: Source, name: str, say: Say) -> None:
    require_liblsl()
    import pylsl

    def outlet(name: str, channels: list[Channel]) -> pylsl.StreamOutlet:
        info = pylsl.StreamInfo(
            name, "EEG", len(channels), channels[0].rate, pylsl.cf_double64, name
        )
        info.set_channel_labels([channel.label for channel in channels])
        info.set_channel_units([channel.unit for channel in channels])
        info.desc().append_child_value("speed", str(source.info.speed))
        return pylsl.StreamOutlet(info, max_buffered=86400)

    channels = _channels(source)
    split = channels[0].rate != channels[-1].rate
    groups = (
        [(name, channels[:-1]), (f"{name}-ECG", channels[-1:])] if split else [(name, channels)]
    )
    outlets = [outlet(*group) for group in groups]
    say(f"Waiting for a reader of lsl:{name}" + f"?ecg_stream={name}-ECG" * split)
    while not all(each.wait_for_consumers(0.2) for each in outlets):
        pass
    origin = pylsl.local_clock()
    for block in _blocks(source):
        parts = _parts(source, block)
        parts = parts if split else [(parts[0][0], np.vstack([rows for _, rows in parts]))]
        for each, (_, group), part in zip(outlets, groups, parts, strict=True):
            for index, rows in _runs(*part):
                last = origin + (index + rows.shape[1] - 1) / group[0].rate
                each.push_chunk(np.ascontiguousarray(rows.T), last)
    time.sleep(_LINGER_SECONDS)  # an outlet that closes takes its unread samples with it


def play_serial(source: Source, path: str, baud: int, say: Say) -> None:
    channels, pieces = _at_one_rate(source, say)
    try:
        with open_port(path, baud, exclusive=None) as port:
            for piece in pieces:
                frames = [frame for run in _runs(*piece) for frame in sample_frames(*run)]
                port.write(description_frame(channels, source.info.speed) + b"".join(frames))
            port.flush()
    except OSError:
        raise SourceError("the serial port has gone") from None


def micromed_packet(kind: int, payload: bytes) -> bytes:
    return packets.HEAD.pack(packets.MAGIC, kind, len(payload)) + payload


def micromed_header(channels: list[Channel], speed: float = 1) -> bytes:
    """For 32-bit samples of 1/1024 µV. It has every zone, and names no patient."""
    order = struct.pack(f"<{len(channels)}H", *range(len(channels)))
    electrodes = b""
    for channel in channels:
        label = parse_label(channel.label)
        names = label.site or label.kind.upper(), label.reference or "G2"
        extent = _GROUND // _STEPS_PER_MICROVOLT
        ranges = 0, 2 * _GROUND - 1, _GROUND, -extent, extent
        record = packets.ELECTRODE.pack(
            *(n.encode() for n in names), *ranges, 0 if channel.unit else 100, 0, 0, 1
        )
        electrodes += b"\x01" + record[1:]
    others = "NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO,"
    others += "EVENT A,EVENT B,TRIGGER"
    zones = {"ORDER": order, "LABCOD": electrodes, **dict.fromkeys(others.split(","), b"")}
    header = bytearray(packets.ZONES_AT + packets.ZONE_COUNT * packets.ZONE.size)
    for number, (name, content) in enumerate(zones.items()):
        at = packets.ZONES_AT + number * packets.ZONE.size
        packets.ZONE.pack_into(header, at, name.ljust(8).encode(), len(header), len(content))
        header += content
    header += bytes(128)
    header[:30] = (packets.REPLAY_TITLE + b"%g" % speed).ljust(30)
    header[128:134] = bytes([1, 1, 85, 0, 0, 0])
    struct.pack_into(
        "<I5H",
        header,
        138,
        len(header),
        len(channels),
        4 * len(channels),
        round(channels[0].rate),
        4,
        0,
    )
    header[175] = 4
    return bytes(header)


def micromed_samples(rows: Samples) -> bytes:
    steps = np.rint(rows.T * _STEPS_PER_MICROVOLT + _GROUND).clip(0, 2 * _GROUND - 1)
    return micromed_packet(packets.SAMPLES, steps.astype("<u4").tobytes())


def play_micromed(source: Source, target: str, say: Say) -> None:
    channels, pieces = _at_one_rate(source, say)
    if not channels[0].rate.is_integer():
        raise SourceError(f"Micromed has only whole rates, not {channels[0].rate:g} Hz")
    header = micromed_packet(packets.HEADER, micromed_header(channels, source.info.speed))
    where = address(target)
    say(f"Waiting for a listener at {target}")
    try:
        while (link := _call(where)) is None:
            time.sleep(0.3)
        with link:
            due = None
            for index, rows in (run for piece in pieces for run in _runs(*piece)):
                # The protocol cannot count a loss, so after a gap the recording starts again.
                link.sendall(header * (index != due) + micromed_samples(rows))
                due = index + rows.shape[1]
    except OSError as error:
        raise SourceError(f"the link failed: {error.strerror}") from None


def _call(where: tuple[str, int]) -> socket.socket | None:
    try:
        return socket.create_connection(where)
    except ConnectionRefusedError:
        return None
