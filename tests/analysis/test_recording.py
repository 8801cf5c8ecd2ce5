import pytest

from idos.analysis import analyze_file
from tests.signals import noise, simulate, write_edf


def test_a_failed_run_leaves_earlier_results_as_they_were(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(900, 256)})
    out = tmp_path / "out"
    analyze_file(path, out)
    before = {file.name: file.read_bytes() for file in out.iterdir()}
    with pytest.raises(ValueError, match="shorter"):
        analyze_file(path, out, progress=lambda _: path.write_bytes(b""))
    assert {file.name: file.read_bytes() for file in out.iterdir()} == before


def test_a_file_with_only_ecg_gives_what_it_can(tmp_path):
    summary = analyze_file(
        write_edf(tmp_path / "a.edf", {"ECG": simulate(60)[1]}), tmp_path / "out"
    )
    assert (summary["eeg"], summary["ecg"], summary["duration_s"]) == (None, "ECG", 60)
    assert (summary["idos_median"], summary["idos_reason"]) == (None, "there is no EEG")
