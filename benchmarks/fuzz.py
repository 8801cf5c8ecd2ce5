"""Coverage-guided fuzzing of the device parsers, for a minute. It needs the `fuzz` extra.

A parser may yield events or raise SourceError. Anything else is a finding, to be kept as a test.
"""

import sys
import warnings
from contextlib import suppress

import atheris

with atheris.instrument_imports(include=["idos"]):
    from idos.hardware import emulators
    from idos.hardware.core.device import Device
    from idos.hardware.core.source import Channel, SourceError
    from idos.hardware.core.spec import parse_spec
    from idos.hardware.protocols import serial_frames
    from idos.hardware.protocols.micromed_packets import PacketParser
    from idos.hardware.protocols.serial_lines import LineParser

CHANNELS = [Channel(1, "C3", "uV", 256), Channel(2, "ECG", "uV", 256)]
HEADER = emulators.micromed_header(CHANNELS)
DESCRIPTION = serial_frames.description_frame(CHANNELS)[6:-4]


def patched(sound: bytes, edits: bytes) -> bytes:
    """Random bytes seldom pass a checksum or a magic number, so they damage sound ones instead."""
    damaged = bytearray(sound)
    for at in range(0, len(edits) - 2, 3):
        damaged[int.from_bytes(edits[at : at + 2]) % len(sound)] = edits[at + 2]
    return bytes(damaged)


def try_input(data: bytes) -> None:
    edits, rest = data[: len(data) // 3], data[len(data) // 3 :]
    frames = serial_frames.frame(1, patched(DESCRIPTION, edits)) + serial_frames.frame(
        2, rest[:4000]
    )
    packets = emulators.micromed_packet(0, patched(HEADER, edits))
    packets += emulators.micromed_packet(1 + len(data) % 3, rest)
    for parser, stream in (
        (serial_frames.FrameParser(), frames + data),
        (PacketParser(), packets + data),
        (LineParser(256, None), b"n,C3 (uV)\n" + b"1,2\n" * (len(data) % 4) + data),
    ):
        device = Device("fuzz", "", lambda _: (yield), parse_spec("fuzz:"))
        with suppress(SourceError):
            for _ in zip(range(50), device._connection(parser.feed(stream)), strict=False):
                pass


if __name__ == "__main__":
    warnings.simplefilter("error")
    atheris.Setup([sys.argv[0], "-max_total_time=60", "-max_len=600", *sys.argv[1:]], try_input)
    atheris.Fuzz()
