from contextlib import suppress

import numpy as np
import pytest

from idos.monitor.storage.rows.sample_codec import pack_samples, unpack_samples
from tests.signals import read, simulate

ODD = [np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, 3.4e38, -3.4e38, 1e-45, 1e-38]


def bits_a_sample(rows):
    raw = np.asarray(rows, "<f4").tobytes()
    packed = pack_samples(raw, len(rows))
    assert unpack_samples(packed) == raw
    return 8 * len(packed) / max(1, np.size(rows))


@pytest.mark.parametrize("seed", range(5))
def test_any_samples_come_back_bit_for_bit(seed):
    rng = np.random.default_rng(seed)
    for _ in range(400):
        shape = rng.integers(1, 3), rng.choice([0, 1, 2, 3, 32, 256, 1000])
        steps = rng.normal(0, 10 ** rng.uniform(-1, 7), shape).cumsum(axis=1)
        steps = np.rint(steps) if rng.random() < 0.7 else steps
        rows = (steps + rng.choice([0, 0.5, 1e6])) * 10 ** rng.uniform(-44, 28)
        rows = np.where(
            rng.random(shape) < rng.choice([0, 0.01, 0.9]), rng.choice(ODD, shape), rows
        )
        assert bits_a_sample(rows) > 0
        assert bits_a_sample(rng.integers(0, 1 << 32, shape, np.uint32).view("f4")) > 0


@pytest.mark.parametrize(("step", "offset"), [(0.0977, 0), (0.1, 0.05), (0.02235, 40_000)])
def test_an_amplifiers_samples_take_under_half_the_room(step, offset):
    eeg, _ = simulate(1)
    assert bits_a_sample(np.rint(eeg / step) * step + offset) < 15


def test_so_do_those_that_were_rounded_twice(data):
    eeg = read(data / "eeg-ecg/psg-100.edf")[1][None]
    assert np.mean([bits_a_sample(eeg[:, n : n + 250]) for n in range(0, 25000, 250)]) < 15


def test_damaged_bytes_never_crash_it_and_a_cut_is_noticed():
    rng = np.random.default_rng(0)
    packed = pack_samples(simulate(1)[0].astype("<f4").tobytes(), 2)
    for size in range(len(packed)):
        with pytest.raises(ValueError, match="damaged"):
            unpack_samples(packed[:size])
        spoilt = bytearray(packed)
        spoilt[size] = rng.integers(256)
        with suppress(ValueError):
            assert len(unpack_samples(bytes(spoilt))) <= 16 * len(packed)
