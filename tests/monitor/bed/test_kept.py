"""Further channels of a source, which are stored and change nothing else."""

from dataclasses import replace

import numpy as np

from idos.hardware.core.source import KeptChannel
from idos.monitor.storage.recording_file import SampleReader
from tests.monitor.bed.world import INFO, World

EOG, CHIN = KeptChannel("EOG", "uV", 100), KeptChannel("Chin", "uV", 62.5)
SOUND = KeptChannel("Sound", "dB", 4, "noise_db")
LIGHT = KeptChannel("Light", "lx", 0.5, "light_lux")


def times(channel, first, last):
    """Samples that are their own times, so that one in the wrong place shows."""
    return np.arange(round(first * channel.rate), round(last * channel.rate)) / channel.rate


def send(world, channels, seconds, lags=None):
    world.connect(replace(INFO, kept=channels))
    begin = world.driven.recording.t
    for now in range(begin, begin + seconds):
        world.clock.time += 1
        spans = [(max(begin, now - lag), now + 1 - lag) for lag in lags or [0] * len(channels)]
        spans = [(begin if now == begin else first, last) for first, last in spans]
        world.samples(1, kept=tuple(times(c, *at) for c, at in zip(channels, spans, strict=True)))


def assert_stored(world, number, *stretches):
    stored = world.driven.stored()
    channel, seconds = stored.metadata.kept[number], stored.seconds()
    expected = np.full(round(seconds * channel.rate), np.nan, "f4")
    for first, last in stretches:
        at = round(first * channel.rate), round(last * channel.rate)
        expected[slice(*at)] = times(channel, first, last)
    np.testing.assert_array_equal(SampleReader(stored, f"kept{number}").until(seconds)[0], expected)


def test_each_sample_keeps_its_time_over_gaps_restarts_and_other_channels(world):
    send(world, (EOG, CHIN), 6, lags=(2, -3))
    world.clock.time += 4
    send(world, (CHIN,), 4)
    world.restart(1000)
    send(world, (SOUND, EOG), 4)
    assert (world.bed.kept, len(world.recordings)) == ([EOG, CHIN, SOUND], 1)
    assert_stored(world, 0, (0, 4), (1014, 1018))
    assert_stored(world, 1, (0, 9), (10, 14))


def test_noise_and_light_become_a_level_for_each_second(world):
    send(world, (SOUND, LIGHT), 4)
    room = world.driven.stored().room(0, 5)
    np.testing.assert_array_equal(room["noise_db"], [0.75, 1.75, 2.75, 3.75, np.nan])
    np.testing.assert_array_equal(room["light_lux"], [0, 0, 2, 2, np.nan])


def test_they_change_no_reading(tmp_path, monkeypatch):
    readings = []
    for name, channels in (("without", ()), ("with", (EOG, SOUND))):
        send(world := World(tmp_path / name, monkeypatch), channels, 8)
        world.stop()
        readings.append([reading | {"recording": ""} for reading in world.sent])
    assert (len(readings[0]), readings[0]) == (8, readings[1])
