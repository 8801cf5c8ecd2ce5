import csv
import re
from itertools import pairwise

import numpy as np
import pytest

from idos.analysis import read_hypnogram
from idos.analysis.display_filters import USUAL_BANDS, filtered
from idos.hardware.core.source import KeptChannel
from idos.monitor.storage.archive import Archive
from idos.monitor.storage.scores import sample_of
from idos.monitor.storage.upkeep.backup import back_up
from idos.server.traces import kind_of
from tests.server.staffed_ward import StaffedWard
from tests.serving import Server, eventually, idos

SOURCE = "sim:?stages=W:15,N2:15,N3:20&faults=dropout@600-690&keep=EOG,EMG&duration=3000&speed=inf"
STAGE_OF_STATE = {"wake": "W", "sleep": "N2", "deep": "N3", "unknown": "U"}


@pytest.fixture(scope="module")
def ward():
    with StaffedWard(f"1={SOURCE}", "2=sim:?history=100") as server:
        eventually(lambda: server.bed()["status"] == "ended")
        server.path = f"recordings/{server.recording}"
        yield server


def score(ward, stages, role="scorer", query=""):
    body = {"scores": [{"epoch": epoch, "stage": stage} for epoch, stage in stages.items()]}
    return ward.ask("POST", f"{ward.path}/scores{query}", body, role).status_code


def own(ward, role="scorer"):
    return {each["epoch"]: each["stage"] for each in ward.stored("scores", role)["scores"]}


def test_a_page_has_every_signal_with_its_usual_filters_and_no_edge(ward):
    page = ward.stored("traces?from=300&to=330&leads=true", "scorer")
    assert [each["kind"] for each in page] == ["eeg", "eeg", "eeg", "eog", "emg", "ecg"]
    derivation, first, second = (np.array(each["samples"]) for each in page[:3])
    np.testing.assert_allclose(derivation, first - second, atol=0.02)
    for channel, trace in zip(("eeg", "kept0", "kept1", "ecg"), (page[0], *page[3:]), strict=True):
        raw = ward.stored(f"signal?channel={channel}&from=240&to=390")
        band, rate = USUAL_BANDS[trace["kind"]], round(raw["rate"])
        whole = filtered(np.array(raw["samples"], float), rate, band)
        assert (trace["t"], trace["high_pass_hz"], trace["low_pass_hz"]) == (300, *band)
        assert whole.std() > 1
        np.testing.assert_allclose(trace["samples"], whole[60 * rate : 90 * rate], atol=0.05)


@pytest.mark.parametrize("first", [0, 590, 2990])
def test_without_filters_a_page_is_the_stored_signal_with_its_gaps(ward, first):
    stretch = f"from={first}&to={first + 30}"
    got = ward.stored(f"traces?{stretch}&eeg=0-0")[0], ward.stored(f"signal?{stretch}")
    np.testing.assert_allclose(*(np.array(each["samples"], float) for each in got), atol=0.006)


def test_bad_filters_and_scores_are_refused_and_nothing_of_them_is_stored(ward):
    for query in ("eeg=35-0.3", "eeg=1", "eog=nan-5", "emg=0.001-0", "notch=7", "eeg=x-y", "to=99"):
        assert ward.ask("GET", f"{ward.path}/traces?from=0&to=9&{query}").status_code == 422, query
    before = own(ward)
    for bad in ({100: "W"}, {-1: "W"}, {2: "N4"}):
        assert score(ward, {1: "PW", **bad}) == 422
    assert score(ward, {1: "PW"}, query="?scorer=admin") == 403
    assert own(ward) == before
    too_short = ward.ask("POST", f"recordings/{ward.bed('2')['recording']}/sample", role="scorer")
    assert (too_short.status_code, too_short.json()["code"]) == (409, "too_short_for_a_sample")


def test_labels_choose_the_filters():
    kinds = {"eog": "LOC,EOG E1-M2,ROC-A1,VEOG", "emg": "Chin1-Chin2,emg submental,Leg EMG1"}
    for kind, labels in (kinds | {"eeg": "F4-M1,EEG O2", "ecg": "EKG", "other": "Resp"}).items():
        assert {kind_of(KeptChannel(label, "uV", 200)) for label in labels.split(",")} == {kind}
    assert kind_of(KeptChannel("EMG", "%", 200)) == "other"


def test_two_scorers_get_one_sample_that_tells_nothing_until_it_is_finished(ward):
    states = [epoch["state"] for epoch in ward.stored("epochs")]
    for role in ("scorer", "admin"):
        ward.send("POST", f"{ward.path}/sample", role=role)
    sample = ward.stored("scores", "scorer")["sample"]
    assert sample == ward.stored("scores", "admin")["sample"]
    assert len(set(sample)) == 40
    assert not {20, 21, 22} & set(sample)  # they have no signal
    assert sum(states[a] != states[b] for a, b in pairwise(sample)) > 10

    finish = f"{ward.path}/sample/finish"
    assert ward.ask("POST", finish, role="scorer").status_code == 409
    others = own(ward, "admin")
    assert score(ward, {epoch: STAGE_OF_STATE[states[epoch]] for epoch in sample}) == 204
    for path in ("recordings", ward.path, f"{ward.path}/scores", f"{ward.path}/traces?from=0&to=1"):
        told = ward.ask("GET", path, role="scorer").raise_for_status().text
        assert not re.search("wake|sleep|deep|strat|weight|agree|admin", told), path
    ward.send("POST", finish, role="scorer")
    agreement = ward.stored("scores", "scorer")["result"]["agreement"]
    assert agreement["low"] < agreement["value"] == pytest.approx(1)
    assert score(ward, {sample[0]: "PW"}) == 409
    assert score(ward, {sample[0]: own(ward)[sample[0]]}) == 204  # a save that is repeated
    assert (own(ward, "admin"), ward.stored("scores", "admin")["result"]) == (others, None)

    assert score(ward, {21: "U"}) == 204  # a score outside the sample must not cost it its weights
    text = ward.ask("GET", f"{ward.path}/scores/export?scorer=scorer", role="researcher").text
    assert "21,630,30,unreadable,,\n" in text
    rows = [row for row in csv.DictReader(text.splitlines()) if row["weight"]]
    assert [row["stratum"] for row in rows] == [states[epoch] for epoch in sorted(sample)]
    assert sum(float(row["weight"]) for row in rows) == pytest.approx(97)
    told = [(e["user"], e["action"], e["detail"]) for e in ward.stored("audit", "nurse")]
    assert [each[1:] for each in told if each[0] == "scorer"] == [
        *[("drew_sample", None), ("scored", "41 epochs"), ("finished_sample", None)]
    ]
    assert ("researcher", "downloaded", "scorer") in told


def test_scores_outlive_a_backup_and_a_restart_and_come_back_through_hypnogram(ward, tmp_path):
    stages = dict(enumerate(["W", "N1", "N2", "N3", "R", "AS", "PW", "U"], 2)) | {12: "N2"}
    for changes in ({2: "N3", 10: "R"}, stages, {10: None}):
        assert score(ward, changes, "admin") == 204
    copy, out = tmp_path / "copy", tmp_path / "scores.csv"
    assert "failed" not in {each.outcome for each in back_up(ward.folder, copy)}
    drawn = [sample_of(Archive(folder).find(ward.recording)) for folder in (ward.folder, copy)]
    assert drawn[0] == drawn[1]

    (copy / "accounts.sqlite").unlink()
    with Server("9=sim:", folder=copy) as alone:
        for name, epoch in (("Zoë", 0), ("zoë", 1)):
            body = {"scores": [{"epoch": epoch, "stage": "W"}]}
            alone.send("POST", f"{ward.path}/scores?scorer={name}", body)
        assert {"scorer": "Zoë", "scored": 2} in alone.get(f"{ward.path}/scorers")
        assert alone.http.get(f"/api/v1/{ward.path}/scores?scorer=%3D1").status_code == 422
        download = alone.http.get(f"/api/v1/{ward.path}/scores/export?scorer=admin").text
    command = "export", ward.recording, "--data-dir", copy, "--out", out, "--scores"
    assert re.search("as the scorer: .*admin.*Zoë", idos(*command).stderr)
    assert idos(*command, "--scorer", "admin").returncode == 0
    assert out.read_text() == download
    read = read_hypnogram(out)
    first = round(read.offset_s / 30)
    got = {first + n: read.special.get(n, stage) for n, stage in enumerate(read.stages.tolist())}
    assert {epoch: stage for epoch, stage in got.items() if stage != "?"} == {
        epoch: stage for epoch, stage in stages.items() if stage != "U"
    }
