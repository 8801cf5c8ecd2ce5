import mne
import numpy as np
import pandas as pd
import pytest

from idos.analysis import analyze, analyze_file
from tests.signals import simulate, write_edf


def test_a_raw_and_arrays_give_the_tables_of_the_file(tmp_path):
    eeg, ecg = simulate(600, "W:2,N2:8")
    path = write_edf(tmp_path / "a.edf", {"C3": eeg[0], "C4": eeg[1], "ECG": ecg})
    analyze_file(path, tmp_path, report=False)
    raw = mne.io.read_raw_edf(path, verbose="error")
    samples = 1e6 * raw.get_data()
    for results in (analyze(raw), analyze(samples[:2], 256, ecg=samples[2], ecg_rate=256)):
        for table, name, columns in (
            (results.readings, "seconds", ["t", "state", "idos", "hr"]),
            (results.epochs, "epochs", ["t", "state", "lf_hf"]),
            (results.events, "events", ["kind", "t", "duration_s"]),
        ):
            expected = pd.read_csv(tmp_path / f"{name}.csv")[columns]
            assert len(expected) > 5
            pd.testing.assert_frame_equal(pd.DataFrame(table)[columns], expected, check_dtype=False)


def test_what_a_raw_marks_as_bad_is_missing():
    raw = mne.io.RawArray(
        simulate(60)[0] / 1e6, mne.create_info(["C3", "C4"], 256, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations(40, 10, "BAD_gap"))
    missing = [r.t for r in analyze(raw).readings if r.quality_code == "missing"]
    assert set(range(41, 51)) <= set(missing) <= set(range(41, 55))


@pytest.mark.parametrize(
    ("arguments", "cause"), [((np.zeros(999),), "eeg_rate"), ((np.zeros((999, 2)), 256), "shape")]
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        analyze(*arguments)
