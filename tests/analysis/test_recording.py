import pytest

from idos.analysis import analyze_file
from tests.signals import noise, rows, simulate, write_edf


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


def test_the_tables_hold_what_the_processor_gives(tmp_path):
    eeg, ecg = simulate(400, "W:2,N3:5", "lead_off@200-215")
    path = write_edf(tmp_path / "a.edf", {"C3": eeg[0], "C4": eeg[1], "ECG": ecg})
    summary = analyze_file(path, tmp_path)
    seconds, epochs, beats = (rows(tmp_path / f"{n}.csv") for n in ("seconds", "epochs", "beats"))
    assert [seconds[t]["state"] for t in (0, 100, 210, 399)] == [
        "unknown",
        "wake",
        "unknown",
        "deep",
    ]
    assert (seconds[210]["quality"], seconds[210]["idos_clean"]) == ("0", "")
    assert [(e["epoch"], e["t"]) for e in epochs] == [(str(n), str(30 * n)) for n in range(13)]
    assert [e["state"] for e in epochs] == [second["state"] for second in seconds[29::30]]
    assert [bool(e["lf_hf"]) for e in epochs] == [False] * 10 + [True] * 3
    assert len(epochs[-1]["cdsa"]) == 50
    assert float(beats[-1]["t"]) > 398.8
    assert (summary["beats"], sum(summary["state_s"].values())) == (len(beats), 400)


def test_a_file_in_the_wrong_unit_gets_a_warning(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": simulate(60)[0][0]}, unit="mV")
    assert "check the units" in analyze_file(path, tmp_path)["warnings"][-1]
    assert analyze_file(path, tmp_path, unit="uV")["state_s"]["wake"] > 30
