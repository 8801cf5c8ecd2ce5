import json
import os
import subprocess
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from threading import Event

import edfio
import mne
import mne_bids
import numpy as np
import pytest
from typer.testing import CliRunner

from idos.analysis import analyze_file
from idos.cli.main import app
from idos.hardware.opening import open_source
from idos.monitor.bed.commands import Mark, Observe, Settings
from idos.monitor.storage.archive import Archive
from tests.monitor.wards import EVENING, DrivenBed, record
from tests.serving import IDOS, idos
from tests.signals import noise, read, rows, simulate, write_edf

FAULTS = "dropout@290.5-320,movement@400-403"
NOTE = '=SUM(A1);=2+2, "quoted" 〈ü〉'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    source = open_source(f"sim:?stages=W:3,N3:9&duration=700&faults={FAULTS}&speed=inf")
    bed = DrivenBed(folder, replace(source.info, start=EVENING))
    for block in source.blocks(Event()):
        bed.feed(block.eeg, block.ecg)
    bed.do(Mark(kind="note", text=NOTE), "nurse")
    bed.do(Observe(observed="asleep"), "nurse")
    bed.do(Settings(pseudonym="Pätient 7"), "nurse")
    bed.close()
    return folder


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


def exported(folder, out, *options):
    result = export("1", "--data-dir", folder, "--out", out, *options)
    assert result.exit_code == 0, result.stderr
    return out


def assert_reproduces(folder, path):
    (stored,) = Archive(folder).all()
    live = [json.loads(m.text) for page in stored.pages(["reading"], 0, 10**4) for m in page]
    analyze_file(path, path.parent)
    again = rows(path.parent / "seconds.csv")[: len(live)]
    assert [r["state"] for r in again] == [r["state"] for r in live]
    for name in ("idos", "idos_clean", "hr", "lf_hf"):
        ours, expected = ([float(r[name] or "nan") for r in table] for table in (again, live))
        np.testing.assert_allclose(ours, expected, rtol=0.005)


@pytest.mark.parametrize(
    ("suffix", "reader"), [("edf", mne.io.read_raw_edf), ("bdf", mne.io.read_raw_bdf)]
)
def test_mne_opens_it_and_analysing_it_gives_the_live_readings(folder, tmp_path, suffix, reader):
    path = exported(folder, tmp_path / f"a.{suffix}")
    assert_reproduces(folder, path)
    raw = reader(path, verbose="error")
    eeg, ecg = simulate(700, "W:3,N3:9", FAULTS)
    assert (raw.ch_names, f"{raw.info['meas_date']:%F %T}") == (
        ["C3", "C4", "ECG"],
        "2026-01-05 23:00:00",
    )
    present = np.isfinite(ecg)
    np.testing.assert_allclose(
        1e6 * raw.get_data()[:, present], np.vstack([eeg, ecg])[:, present], atol=0.06
    )
    notes = [(a["description"], a["onset"], a["duration"]) for a in raw.annotations]
    assert ("BAD_gap", 290.5, 29.5) in notes
    assert (f"Event: note: {NOTE}", 700, 0) in notes
    assert sum(length for text, _, length in notes if text.startswith("State: ")) == 700
    assert np.array_equal(np.isfinite(read(path)[1]), present)


def test_the_header_is_strict_edf_and_holds_only_the_pseudonym(folder, tmp_path):
    edf = edfio.read_edf(exported(folder, tmp_path / "a.EDF", "--no-notes"))
    assert edf.local_patient_identification == "Patient_7 X X X"
    assert edf.is_continuous
    texts = [annotation.text for annotation in edf.annotations]
    assert {"Event: note", "Simulated patient"} <= set(texts)


def test_in_csv_a_note_stays_text(folder, tmp_path):
    table = rows(exported(folder, tmp_path / "a.csv"))
    assert [row["t"] for row in table] == [str(t) for t in range(1, 701)]
    assert table[-1]["events"] == f"note: {NOTE}".replace(";=", ";'=")
    assert table[-1]["time"] == "2026-01-05T22:11:40Z"


@pytest.mark.parametrize(
    ("labels", "choice", "rate"),
    [(["F3", "F4"], "F3-F4", 200), (["C3-Cz", "Cz-C4"], "", 200), (["noise"], "noise", 200.5)],
)
def test_any_derivation_and_rate_comes_back(tmp_path, labels, choice, rate):
    channels = {label: 3 * noise(300, rate, seed) + 9000 for seed, label in enumerate(labels)}
    source = write_edf(tmp_path / "in.edf", channels, rate)
    record(tmp_path, f"edf:{source}?loop=0" + f"&eeg={choice}" * bool(choice))
    assert_reproduces(tmp_path, exported(tmp_path, tmp_path / "out.edf"))


def test_a_sedation_flag_and_care_events_reach_the_analysis(tmp_path):
    bed = DrivenBed(tmp_path, replace(open_source("sim:").info, start=EVENING))
    eeg, ecg = simulate(400, "N3:9")
    for (first, last), flag in zip(
        pairwise([0, 100, 330, 400]), ["paralysed", None, None], strict=True
    ):
        bed.feed(eeg[:, first * 256 : last * 256], ecg[first * 256 : last * 256])
        bed.do(Settings(sedation=flag))
    bed.do(Mark(kind="turning"))
    bed.close()
    assert_reproduces(tmp_path, exported(tmp_path, tmp_path / "a.edf"))
    night = json.loads((tmp_path / "summary.json").read_text())["night"]
    assert (night["unscored_min"], night["icu"]["events"][0]["kind"]) == (4, "turning")


def test_a_gap_in_one_channel_is_marked(tmp_path):
    bed = DrivenBed(tmp_path, open_source("sim:").info)
    eeg, ecg = simulate(60)
    eeg[1, 2560:5120] = ecg[7680:] = np.nan
    bed.feed(eeg, ecg)
    bed.close()
    notes = edfio.read_edf(exported(tmp_path, tmp_path / "a.edf")).annotations
    assert {(10, 10, "BAD_gap"), (30, 30, "ECG gap")} <= set(notes)


def test_one_huge_artefact_does_not_coarsen_the_rest(tmp_path):
    eeg = noise(600, 256)
    eeg[999] = 900_000
    record(tmp_path, f"edf:{write_edf(tmp_path / 'in.bdf', {'C3': eeg})}?loop=0")
    np.testing.assert_allclose(
        read(exported(tmp_path, tmp_path / "out.edf"))[1][1000:], eeg[1000:], atol=0.15
    )


def test_bids_is_valid_reads_back_and_has_no_name_or_date(folder, tmp_path):
    root = tmp_path / "bids"
    assert export("1", "--data-dir", folder, "--bids", root).exit_code == 0
    everything = b"".join(bytes(p.relative_to(root)) + p.read_bytes() for p in root.rglob("*.*"))
    for secret in ("2026", "05.01.26", "tient 7", "tient_7", "SUM(A1)", "nurse"):
        assert secret.encode() not in everything
    dated = "1", "--data-dir", folder, "--bids", root, "--subject", "02", "--keep-date"
    assert export(*dated).exit_code == 0
    assert "already" in export(*dated).stderr

    validator = [Path(IDOS).with_name("bids-validator-deno"), root, "--ignoreWarnings"]
    offline = {**os.environ, "DENO_NO_UPDATE_CHECK": "1"}
    result = subprocess.run(validator, capture_output=True, text=True, env=offline, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    path = mne_bids.BIDSPath("02", task="sleep", datatype="eeg", root=root)
    raw = mne_bids.read_raw_bids(path, verbose="error")
    sent = np.vstack(simulate(700, "W:3,N3:9", FAULTS))
    present = np.isfinite(sent)
    np.testing.assert_allclose(1e6 * raw.get_data()[present], sent[present], atol=0.001)
    assert raw.get_channel_types() == ["eeg", "eeg", "ecg"]
    assert f"{raw.info['meas_date']:%F}" == "2026-01-05"
    kinds = {"State: wake", "State: deep", "Event: note", "Observed: asleep", "BAD_gap"}
    assert kinds <= set(raw.annotations.description)


def test_the_command_lists_and_refuses(folder, tmp_path):
    assert "Pätient 7" in idos("export", "--data-dir", folder).stdout
    for arguments, cause in [
        (["9", "--data-dir", folder], "name one of these"),
        (["1", "--data-dir", folder, "--out", tmp_path / "a.xls"], "must end in"),
        (["1", "--data-dir", folder, "--out", tmp_path / "no/a.edf"], "cannot be written"),
        (["--data-dir", tmp_path], "no recordings"),
    ]:
        result = export(*arguments)
        assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
