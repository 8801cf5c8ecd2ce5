"""Further channels, and the room's noise and light."""

from threading import Event

import numpy as np
import pytest

from idos.hardware.channels.derivation import Overrides, select
from idos.hardware.core.source import Channel, KeptChannel, SourceError, joined
from idos.hardware.files import open_file
from idos.hardware.opening import open_source
from idos.hardware.room import per_second, room_levels
from tests.xdf_writing import stream, write_xdf

CHANNELS = [
    Channel(number, *described)
    for number, described in enumerate(
        [
            ("C3", "uV", 256),
            ("C4", "uV", 256),
            ("E1", "mV", 128),
            ("E2", "uV", 128),
            ("Chin, left", "uV", 512),
            ("SpO2", "%", 1),
            ("Snore sound", "dB", 10),
            ("Ambient light", "Lux", 1),
        ],
        1,
    )
]


def test_channels_are_kept_by_any_name_and_leave_the_eeg_as_it_is():
    chosen = select(CHANNELS, Overrides(keep="e1-E2, chin, left,#6,,c3,C3"))
    assert chosen.kept_channels == (
        KeptChannel("E1-E2", "uV", 128),
        KeptChannel("Chin, left", "uV", 512),
        KeptChannel("SpO2", "%", 1),
        KeptChannel("C3", "uV", 256),
        KeptChannel("Ambient light", "lx", 1, "light_lux"),
    )
    assert chosen.eeg == select(CHANNELS, Overrides()).eeg
    _, _, difference, *_ = chosen.with_kept(lambda _: np.array([2, np.inf]))
    np.testing.assert_array_equal(difference, [1998, np.nan])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keep": "SpO2,EOG"}, "no channel is called 'EOG'. Correct keep="),
        ({"keep": "SpO2,E1-C3"}, "different rates"),
        ({"keep": "SpO2", "noise": "E1-E2"}, "one channel of its own"),
    ],
)
def test_a_wrong_name_stops_a_file_but_not_a_live_bed(options, cause):
    overrides = Overrides(light="none", **options)
    with pytest.raises(SourceError, match=cause):
        select(CHANNELS, overrides)
    live = select(CHANNELS, overrides, live=True)
    assert [each.label for each in live.kept_channels] == ["SpO2"]
    assert cause in live.warnings[0]


def test_each_second_has_the_loudest_noise_and_the_mean_light():
    samples = np.array([40, 80, np.nan, 50, np.nan, -999])
    np.testing.assert_array_equal(per_second("noise_db", samples, 2), [80, 50, np.nan])
    np.testing.assert_array_equal(per_second("light_lux", samples, 2), [60, 50, np.nan])
    np.testing.assert_array_equal(per_second("light_lux", samples[:2], 0.5), [40, 40, 80, 80])


def test_a_files_room_does_not_depend_on_how_it_is_read(tmp_path):
    rate = 100.25
    rows = np.random.default_rng(0).integers(30, 90, (3, 200 * 401 // 4))
    stamps = np.arange(rows.shape[1]) / rate
    path = write_xdf(tmp_path / "a.xdf", stream(1, ["C3", "C4", "L"], rows, stamps, rate=rate))
    levels = room_levels(open_file(path, Overrides(light="L")))
    np.testing.assert_allclose(
        levels["light_lux"], per_second("light_lux", rows[2], rate), atol=0.01
    )


def test_the_simulators_further_channels_resume_in_step_and_change_no_eeg():
    def played(options, skip=0):
        source = open_source(f"sim:?speed=inf&duration=70&start=2026-01-05T21:59{options}")
        return joined(list(source.blocks(Event(), skip)))

    block = played("&keep=EOG,EMG,C3&room=1", skip=20)
    _, _, c3, noise, light = block.kept
    np.testing.assert_array_equal(block.eeg, played("").eeg[:, 20 * 256 :])
    np.testing.assert_array_equal(c3, block.eeg[0])
    assert (len(noise), (light > 100).tolist()) == (50, [True] * 40 + [False] * 10)
