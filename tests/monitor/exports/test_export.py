import json
import os
import subprocess
from dataclasses import fields, replace
from datetime import UTC, datetime, time, timedelta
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
from idos.analysis.file_stay import stay_of_file
from idos.cli.main import app
from idos.dsp import Night, Reading
from idos.hardware.channels.derivation import Overrides, select
from idos.hardware.core.source import Block, Channel, joined
from idos.hardware.files import open_file
from idos.hardware.opening import open_source
from idos.monitor.bed.commands import AddValues, Mark, NewValue, Observe, PostMarker, Settings
from idos.monitor.exports import edf as edf_export
from idos.monitor.exports import files, readings_csv, signals
from idos.monitor.storage.archive import Archive
from idos.server.stored_stay import read_stay
from tests.monitor.wards import EVENING, ZONE, DrivenBed, raised, record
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
    assert (round(night["unscored_min"]), night["icu"]["events"][0]["kind"]) == (4, "turning")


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


def test_bids_is_valid_reads_back_and_has_no_name_or_date(folder, trial, tmp_path):
    root = tmp_path / "bids"
    assert export("1", "--data-dir", folder, "--bids", root).exit_code == 0
    assert export("1", "--data-dir", trial[0], "--bids", root, "--subject", "t").exit_code == 0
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
    raw = mne_bids.read_raw_bids(path.update(subject="t"), verbose="error")
    assert raw.get_channel_types()[3:] == ["eog", "eeg", *["misc"] * 4]
    assert {"Value: rass = -2", "Event: marker: tone: 1"} <= set(raw.annotations.description)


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


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Five minutes around the end of summer time, at which this ward's night begins."""
    folder = tmp_path_factory.mktemp("trial")
    source = open_source(
        "sim:?stages=N2:9&duration=300&faults=lead_off@200-260&speed=inf&keep=EOG,C3&noise=Sound"
    )
    start = datetime(2026, 10, 25, 0, 58, tzinfo=UTC)
    bed = DrivenBed(folder, replace(source.info, start=start), night=Night(time(1), time(3), ZONE))
    bed.start()
    for block in (blocks := list(source.blocks(Event()))):
        bed.send(block, 30)
    values = [
        NewValue(name="rass", value=-2, time=start + timedelta(seconds=100)),
        NewValue(name="=a;=b", value=0.25, unit="mg/kg/h", time=start + timedelta(seconds=100)),
    ]
    bed.do(AddValues(values=values))
    bed.do(PostMarker(text="tone: 1", time=start + timedelta(seconds=150.125)))
    bed.do(Settings(pseudonym="Pätient 7"))
    return folder, bed.close(), joined(blocks)


def test_an_export_gives_the_same_stay_across_a_clock_change(trial, tmp_path):
    folder, stored, sent = trial
    file = open_file(path := exported(folder, tmp_path / "a.edf"), Overrides())
    ours, theirs = stay_of_file(file, marks := file.marks()), read_stay(stored)
    for name in ("origin", "night", "pseudonym", "stay", "simulated", "alarms", "ward_values"):
        assert getattr(ours, name) == getattr(theirs, name) is not None
    assert (len(ours.alarms) > 0, len(ours.ward_values)) == (True, 2)
    assert marks.markers == [(150.125, "tone: 1")]
    np.testing.assert_array_equal(ours.room["noise_db"], theirs.room["noise_db"])
    np.testing.assert_allclose(ours.room["light_lux"], theirs.room["light_lux"], atol=0.01)

    assert file.info.eeg.derivation == "C3 minus C4"
    labels = ["EOG", "C3 (2)", "Sound", "Light", "noise_db", "light_lux"]
    assert [each.label for each in file.info.kept] == labels
    replayed = open_source(f"edf:{path}?speed=inf").blocks(Event())
    again = joined([item for item in replayed if isinstance(item, Block)])
    for found, expected in zip(again.kept, sent.kept, strict=False):
        np.testing.assert_allclose(found, expected, atol=0.01)
    assert mne.io.read_raw_edf(path, verbose="error").ch_names[3:] == labels

    analyze_file(path, tmp_path)
    live = rows(exported(folder, tmp_path / "a.csv"))
    for name in ("state", "night", "sleep_night_s"):
        assert [r[name] for r in rows(tmp_path / "seconds.csv")] == [r[name] for r in live]


def test_the_csv_has_every_field_and_what_was_entered(trial, tmp_path):
    folder, stored, sent = trial
    table = rows(exported(folder, tmp_path / "a.csv"))
    (page,) = stored.pages(["reading"], 0, 300)
    for row, message in zip(table, page, strict=True):
        reading = json.loads(message.text)
        for name in ("time", "simulated", *(field.name for field in fields(Reading))):
            cell = float(row[name]) if isinstance(reading[name], float) else row[name]
            assert cell == (reading[name] if isinstance(cell, float) else spelt(reading[name]))
    assert list(table[0]).index("withdrawn_t") == 45
    assert table[99]["values"] == "rass = -2 | drug: =a;'=b = 0.25 mg/kg/h"
    assert (table[149]["events"], table[149]["marker_t"]) == ("marker: tone: 1", "150.125")
    assert [(r["alarms"], int(r["t"])) for r in table if r["alarms"]] == raised(stored)
    assert [float(row["noise_db"]) for row in table] == sent.kept[2].tolist()


@pytest.mark.parametrize("kind", ["csv", "edf"])
def test_a_second_core_changes_no_byte(folder, kind, monkeypatch):
    monkeypatch.setattr(edf_export, "READ_SECONDS", 150)  # the gap then lies in two parts
    monkeypatch.setattr(readings_csv, "_PAGE_ROWS", 150)
    (stored,) = Archive(folder).all()
    shared = files.export(stored, kind, free_text=True, second_core=lambda parts: parts())
    in_turns = b"".join(shared)
    monkeypatch.undo()
    assert in_turns == b"".join(files.export(stored, kind, free_text=True))


def spelt(value):
    return "" if value is None else str(value)


def test_stated_filters_and_slow_channels_come_back(tmp_path):
    channels = [
        Channel(1, "C3-A2", "uV", 256, (0.3, 70)),
        Channel(2, "a slow temperature probe", "C", 0.4),
    ]
    chosen = select(channels, Overrides(keep="#2"))
    info = replace(open_source("sim:").info, eeg=chosen.eeg.signal, ecg=None)
    bed = DrivenBed(tmp_path, replace(info, kept=chosen.kept_channels))
    bed.send(Block(noise(10, 256)[None], np.empty(0), 0, 0, (np.arange(4.0),)), 10)
    bed.close()
    eeg, slow = edfio.read_edf(exported(tmp_path, tmp_path / "a.edf")).signals
    assert eeg.prefiltering.startswith("HP:0.3Hz LP:70Hz.")
    np.testing.assert_allclose(slow.data, [0, 0, 0, 1, 1, 2, 2, 2, 3, 3], atol=0.001)


@pytest.mark.parametrize("offset", [0, 40_000])
def test_a_long_recording_keeps_what_its_probes_miss(tmp_path, monkeypatch, offset):
    monkeypatch.setattr(signals, "_LONG_SECONDS", 0)
    monkeypatch.setattr(signals, "_PROBES", 2)
    monkeypatch.setattr(edf_export, "READ_SECONDS", 480)
    eeg = noise(500, 128)[None] + offset
    eeg[0, 30_000] += 6000
    eeg[0, 470 * 128 : 490 * 128] = eeg[0, 1300:1310] = eeg[0, 1320:1330] = np.nan
    info = open_source("sim:?eeg=C3&ecg=none").info
    bed = DrivenBed(tmp_path, replace(info, eeg=replace(info.eeg, rate=128)))
    bed.feed(eeg, np.empty(0))
    bed.close()
    np.testing.assert_allclose(
        read(path := exported(tmp_path, tmp_path / "a.edf"))[1], eeg[0], atol=0.11
    )
    gaps = [note[:2] for note in edfio.read_edf(path).annotations if note.text == "BAD_gap"]
    assert gaps == [(10.1562, 0.2344), (470, 20)]
