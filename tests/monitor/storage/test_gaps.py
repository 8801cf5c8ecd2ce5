"""Seconds that have no row, and seconds from before the recording."""

import csv
import io
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pytest

from idos.dsp import Processor
from idos.monitor.exports.bids import write_bids
from idos.monitor.exports.files import export
from idos.monitor.messages import Encoder
from idos.monitor.storage.handover import handover
from idos.monitor.storage.records import AuditEntry, CareEvent
from idos.monitor.storage.rows.trend_row import pack
from idos.server.routes.report import report_of
from tests.monitor.storage.files import continuing, copy_of, cut, messages
from tests.monitor.wards import ZONE
from tests.signals import simulate


@pytest.mark.parametrize("without", [None, "eeg", "ecg"])
def test_a_made_message_is_what_the_processor_gives_deep_in_a_gap(sound, tmp_path, without):
    """The night ends within the gap."""
    changes = {"start": datetime(2026, 1, 6, 6, 45, tzinfo=ZONE)} | (
        {without: None} if without else {}
    )
    about = sound.metadata.model_copy(update=changes)
    rates = (signal and signal.rate for signal in (about.eeg, about.ecg))
    processor = Processor(*rates, start=about.start, night=about.night)
    eeg, ecg = simulate(1200, "N3:30")
    eeg[:, 200 * 256 :] = ecg[200 * 256 :] = np.nan
    output, encoder = (
        processor.feed(eeg if about.eeg else None, ecg if about.ecg else None),
        Encoder(about),
    )
    readings = [(r.t, r.state, encoder.reading(r).text) for r in output.readings]
    epochs = [(e.t + 30, pack(e, []), encoder.epoch(e).text) for e in output.epochs]
    whole = copy_of(sound, tmp_path / "a", about=changes, reading=readings, epoch=epochs)
    kept = {"reading": readings[:600] + readings[-1:], "epoch": epochs[:20]}
    sparse = copy_of(sound, tmp_path / "b", about=changes, **kept)
    for topic in ("reading", "epoch"):
        for after in (0, 777, 1000):
            assert messages(sparse, topic, after) == messages(whole, topic, after)
    assert without == "eeg" or messages(sparse)[-2]["sleep_night_s"] > 0


def test_states_and_the_handover_reach_back_over_the_stay(sound, tmp_path):
    own, lost = sound.states(0, 100), ["unknown"]
    first = copy_of(sound, tmp_path)
    second = continuing(sound, tmp_path, "second", first, 130)
    third = continuing(sound, tmp_path, "third", second, 110)
    stay = own + lost * 30 + own + lost * 10 + own
    assert (third.stay, third.states(-86400, 100)) == (first.metadata.id, stay)
    assert third.states(-150, -20) == stay[90:220]
    night = handover(third)
    assert (night.recorded_s, night.sleep_s) == (340, 3 * handover(first).sleep_s) != (340, 0)
    assert [event.t for event in night.events][::3] == [-230, -100, 10]
    doubted = replace(third, state=third.state.model_copy(update={"doubt": "another amplifier"}))
    assert doubted.states(-86400, 100) == own

    cut(second.db.path)
    assert third.states(-86400, 100)[:200] == stay[:200]
    first.db.path.unlink()
    assert third.states(-86400, 100)[:200] == lost * 130 + own[:70]


def test_an_earlier_recordings_observation_is_listed_but_not_exported(sound, tmp_path):
    stored = continuing(sound, tmp_path, "second", sound, 130)
    assert [each.t for each in stored.observations()] == [-5]
    assert b"awake" not in b"".join(export(stored, "csv", free_text=True)).split(b"\n")[1]
    assert b"Observed" not in b"".join(export(stored, "edf", free_text=True))


def test_what_was_noted_after_the_last_reading_keeps_its_true_time(sound, tmp_path):
    time = sound.metadata.time_of(220)
    event = CareEvent(t=220, time=time, kind="medication", text=None, user="kim")
    flag = AuditEntry(t=250, time=time, user="kim", action="sedation_changed", detail="sedated")
    logs = {
        "event": [(1, 220, event.model_dump_json())],
        "audit": [(1, 250, flag.model_dump_json())],
    }
    stored = copy_of(sound, tmp_path, **logs)

    rows = list(
        csv.DictReader(io.StringIO(b"".join(export(stored, "csv", free_text=True)).decode()))
    )
    assert [(r["t"], r["state"]) for r in rows if r["events"]] == [("220", "unknown")]
    edf = edfio.read_edf(b"".join(export(stored, "edf", free_text=True)))
    onsets = {note.text: note.onset for note in edf.annotations}
    assert [onsets[text] for text in ("BAD_gap", "Event: medication", "Sedation: sedated")] == [
        100,
        220,
        250,
    ]
    folder = write_bids(stored, tmp_path / "bids", None, keep_date=False, progress=lambda _: None)
    assert "220\t0\tEvent: medication" in next(folder.glob("eeg/*_events.tsv")).read_text()
    assert ([each.t for each in handover(stored).events], handover(stored).recorded_s) == (
        [220],
        220,
    )
    assert "medication" in report_of(stored).lower()
