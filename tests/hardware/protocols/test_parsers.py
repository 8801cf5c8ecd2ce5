"""The serial and Micromed parsers, with no I/O."""

import struct
import subprocess
import sys
from contextlib import suppress
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from micromed_io import tcp as their_tcp
from micromed_io.in_out import MicromedIO

from idos.hardware.core.events import Chunk, Layout
from idos.hardware.core.source import Channel, Marker, SourceError
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from idos.hardware.protocols import micromed_packets, serial_frames, serial_lines
from idos.hardware.protocols.micromed_packets import ELECTRODE, PacketParser
from idos.hardware.protocols.serial_frames import (
    FrameParser,
    description_frame,
    frame,
    sample_frames,
)
from idos.hardware.protocols.serial_lines import LineParser

CHANNELS = [
    Channel(n, label, "uV", 256.0) for n, label in enumerate(["C3-G2", "C4-G2", "ECG-G2"], 1)
]
VALUES = np.random.default_rng(0).integers(-4000, 4000, (3, 80)) / 4
FRAMES = [next(sample_frames(at, VALUES[:, at : at + 10])) for at in range(0, 80, 10)]
LINES = "".join(f"{a},{b},{c}\r\n" for a, b, c in VALUES.T)
HEADER = micromed_header(CHANNELS)
STREAMS = {
    "frames": (FrameParser, description_frame(CHANNELS) + b"".join(FRAMES)),
    "lines": (lambda: LineParser(256, None), f"C3-G2 (uV),C4-G2 [uV],ECG-G2(uV)\n{LINES}".encode()),
    "micromed": (PacketParser, micromed_packet(0, HEADER) + micromed_samples(VALUES)),
}
MOST = {
    "frames": serial_frames.MAX_PAYLOAD + 10,
    "lines": serial_lines.MAX_LINE_BYTES + 1,
    "micromed": micromed_packets.MAX_PAYLOAD + 10,
}
SIZES = st.lists(st.integers(1, 300), min_size=1, max_size=5)


def parsed(parser, data, sizes=(10**9,)):
    events, at = [], 0
    for size in cycle(sizes):
        events += parser.feed(data[at : at + size])
        if (at := at + size) >= len(data):
            return events
    return events


def samples(events):
    chunks = (event for event in events if isinstance(event, Chunk))
    return np.hstack(
        [part for c in chunks for part in (np.full((len(c.values), c.lost), np.nan), c.values)]
    )


@pytest.mark.parametrize("kind", STREAMS)
@given(SIZES)
def test_any_split_gives_the_same_events(kind, sizes):
    make, data = STREAMS[kind]
    events = parsed(make(), data, sizes)
    assert list(events[0].channels) == CHANNELS
    np.testing.assert_array_equal(samples(events), VALUES)


@pytest.mark.parametrize("kind", STREAMS)
@given(st.integers(0, 1200), st.binary(max_size=40), st.integers(0, 40), st.integers(1, 300))
def test_any_damage_gives_events_or_a_refusal_in_bounded_memory(kind, at, junk, removed, times):
    make, data = STREAMS[kind]
    parser = make()
    with suppress(SourceError):
        parsed(parser, data[:at] + junk * times + data[at + removed :], [500])
        assert len(parser.buffer) <= MOST[kind]


@given(st.integers(1, 6), st.integers(0, 133), st.integers(1, 255), st.binary(max_size=30), SIZES)
def test_a_damaged_frame_is_a_gap_of_its_own_length(number, at, flip, noise, sizes):
    frames = [bytearray(each) for each in FRAMES]
    frames[number][at] ^= flip
    data = description_frame(CHANNELS) + (noise + b"\xa5").join(frames) + bytes(5000)
    expected = VALUES.copy()
    expected[:, 10 * number : 10 * number + 10] = np.nan
    np.testing.assert_array_equal(samples(parsed(FrameParser(), data, sizes)), expected)


def test_the_counter_may_wrap_and_going_back_is_a_restart():
    data = description_frame(CHANNELS)
    data += b"".join(next(sample_frames(at, VALUES[:, :10])) for at in (2**32 - 5, 5, 15, 0))
    events = parsed(FrameParser(), data)
    assert [e.lost if isinstance(e, Chunk) else "layout" for e in events] == [
        "layout",
        0,
        0,
        0,
        "layout",
        0,
    ]


@pytest.mark.parametrize("again", [[3], [1], [0], [1, 2, 3], [3, 3]])
def test_repeated_frames_and_counted_lines_are_dropped(again):
    order = [0, 1, 2, 3, *again, 4, 5, 6, 7]
    frames = description_frame(CHANNELS) + b"".join(FRAMES[n] for n in order)
    layout, *chunks = parsed(FrameParser(), frames)
    assert (type(layout), {type(chunk) for chunk in chunks}) == (Layout, {Chunk})
    np.testing.assert_array_equal(samples(chunks), VALUES)
    lines = "n,C3\n" + "".join(f"{n},{VALUES[0, n]}\n" for n in order)
    events = parsed(LineParser(256, None), lines.encode())
    np.testing.assert_array_equal(samples(events)[1], VALUES[0, :8])


def test_a_restart_soon_after_the_start_is_no_repeat():
    restarted = b"".join(sample_frames(0, VALUES[:, 40:50]))
    events = parsed(FrameParser(), description_frame(CHANNELS) + b"".join(FRAMES[:3]) + restarted)
    assert [type(event) for event in events[-2:]] == [Layout, Chunk]
    events = parsed(LineParser(256, None), b"n,C3\n0,5\n1,6\n2,7\n0,8\n")
    assert samples(events)[1, -1] == 8


def test_a_flat_signal_is_no_repeat_when_its_counter_wraps():
    lines = "n,C3\n" + "".join(f"{n % 256},5\n" for n in range(600))
    assert samples(parsed(LineParser(256, None), lines.encode()))[1].tolist() == [5] * 600


def test_a_wrong_description_is_named():
    with pytest.raises(SourceError, match="format"):
        parsed(FrameParser(), frame(1, b'{"version": 1, "rate": 256, "format": "u9"}'))


def test_the_example_bridge():
    data = subprocess.run(
        [sys.executable, "examples/bridge.py"], capture_output=True, check=True
    ).stdout
    rows = samples(parsed(FrameParser(), data))
    np.testing.assert_allclose(
        rows[0] - rows[1], 100 * np.sin(np.pi * np.arange(2000) / 10), atol=0.1
    )


@pytest.mark.parametrize(
    "text",
    [
        LINES.replace(",", "\t"),
        LINES.replace(",", "  ").replace("\r\n", "\r"),
        LINES.replace(",", ";").replace(".", ","),
        LINES.replace("\r\n", ",\n\n# remark\n"),
    ],
)
def test_other_separators_and_a_first_line_cut_short(text):
    events = parsed(LineParser(256, "C3,C4,ECG"), f"5,6,7\n{text}".encode())
    np.testing.assert_array_equal(samples(events), VALUES)


@pytest.mark.parametrize("between", [b"", b"9,\xff\n"])
def test_lines_lost_across_a_counters_wrap(between):
    lines = b"n,C3\n200,5\n201,5\n202,5\n" + between + b"47,5\n"
    assert np.isnan(samples(parsed(LineParser(256, None), lines))[1]).sum() == 100


@pytest.mark.parametrize("failed", ["", "ERR", "n/a", "-"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_sensor_that_fails_leaves_the_rest_of_its_line(failed, separator):
    lines = f"C3,C4,Sound\n1,2,{failed}\n1,2,40\n1,2,{failed}\n1,2\n".replace(",", separator)
    rows = samples(parsed(LineParser(256, None), lines.encode()))
    np.testing.assert_array_equal(rows[1:], [[2, 2, 2, np.nan], [np.nan, 40, np.nan, np.nan]])


def test_a_garbled_line_and_a_skipped_count_are_missing_samples():
    events = parsed(LineParser(256, None), b"n,C3\n1,5\n2,5\n3,5\n4,\xff\n5,5\n8,5\n")
    np.testing.assert_array_equal(samples(events)[1], [5, 5, 5, np.nan, 5, np.nan, np.nan, 5])


@pytest.mark.filterwarnings("ignore:dtype.*align")  # from micromed-io
def test_micromed_io_reads_a_header_and_its_samples_as_we_do():
    header = bytearray(HEADER)
    header[64:106] = b"Quill".ljust(22) + b"Zebulon".ljust(20)
    struct.pack_into("<H", header, 148, 2)
    order, electrodes = (struct.unpack_from("<I", header, at)[0] for at in (184, 200))
    struct.pack_into("<3H", header, order, 2, 0, 1)
    for code, (label, unit) in enumerate([(b"C4", 0), (b"ECG", 1), (b"C3", -1)]):
        record = ELECTRODE.pack(label, b"G2", 0, 65535, 32768 - code, -3200, 3200, unit, 0, 0, 1)
        header[electrodes + 128 * code + 1 : electrodes + 128 * code + 128] = record[1:]
    payload = np.random.default_rng(0).integers(0, 65536, 30, dtype="<u2").tobytes()
    theirs = MicromedIO()
    theirs.decode_data_header_packet(header)
    theirs.decode_data_eeg_packet(payload, keep_raw=False, use_volt=False, check_data=False)

    packets = [
        (0, header),
        (1, payload),
        (2, their_tcp.encode_note_packet(2, "lamp")),
        (3, their_tcp.encode_marker_packet(10, 7) * 2),
    ]
    data = b"".join(their_tcp.get_tcp_header(kind, len(body)) + body for kind, body in packets)
    layout, chunk, *markers = parsed(PacketParser(), data)
    assert [c.label for c in layout.channels] == theirs.micromed_header.ch_names
    assert [c.unit for c in layout.channels] == [
        r.units.replace("μ", "u") for r in theirs.micromed_header.elec_refs
    ]
    assert layout.channels[0].rate == theirs.sfreq
    np.testing.assert_allclose(chunk.values, theirs.current_data_eeg)
    assert markers == [Marker("note", "lamp", 8 / 256), *[Marker("marker", "7", 0)] * 2]
    assert isinstance(layout, Layout)
    assert "Quill" not in repr(layout)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "does not speak"),
        (b"MICM\1\0\xff\xff\xff\xff", "does not speak"),
        (micromed_samples(VALUES), "before their header"),
        (micromed_packet(0, HEADER[:300]), "damaged"),
        (micromed_packet(0, HEADER) + micromed_packet(1, bytes(7)), "does not fit"),
    ],
)
def test_micromed_refusals(data, cause):
    with pytest.raises(SourceError, match=cause):
        parsed(PacketParser(), data)
