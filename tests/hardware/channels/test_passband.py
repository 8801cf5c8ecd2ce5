import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from idos.hardware.channels.passband import parse_passband
from idos.hardware.core.source import Channel
from idos.hardware.emulators import micromed_header, micromed_packet
from idos.hardware.protocols.micromed_packets import PacketParser


@pytest.mark.parametrize(
    "text",
    [
        "HP:0.5Hz LP:35Hz N:50Hz",
        "0.5-35Hz",
        "BP: 0,5 Hz to 35 Hz",
        "LowCut 0.5 HighCut 35",
        "LF=.5 HF=35",
        "0.5 Hz HP, 35 Hz LP",
        "HP0.5 LP35",
        "50Hz notch HP:0.5Hz LP:35Hz",
        "HP>0.5 LP<3.5e+01Hz",
        "High pass filter at 0.5 Hz; LP: 4th order 35Hz",
        "Hochpass 0,5 Hz; Tiefpass 35 Hz",
        "TC 318ms, high frequency filter 0.035 kHz",
    ],
)
def test_every_spelling(text):
    assert parse_passband(text) == pytest.approx((0.5, 35), rel=0.01)


@pytest.mark.parametrize(
    "text", ["48-52Hz notch", "Notch filter at 48-52 Hz", "unfiltered 2019-05-01", "N:50/60", ""]
)
def test_what_is_no_cutoff_is_not_taken_for_one(text):
    assert parse_passband(text) == (0, math.inf)


@given(st.text("0123456789.,-: hplfnzskdc"))
def test_any_text_gives_a_band(text):
    low, high = parse_passband(text)
    assert 0 <= low <= high
    assert math.isfinite(low)


def test_micromed_states_each_channels_filters():
    header = bytearray(micromed_header([Channel(n, f"C{n + 2}", "uV", 256) for n in (1, 2)]))
    (electrodes,) = struct.unpack_from("<I", header, 200)
    struct.pack_into("<H2xH", header, electrodes + 36, 530, 35)
    (layout,) = PacketParser().feed(micromed_packet(0, bytes(header)))
    assert [channel.passband for channel in layout.channels] == [(0.53, 35), (0, math.inf)]
