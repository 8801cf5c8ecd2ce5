import json
import math
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from idos.cli.main import app
from idos.dsp.eeg.state.model import DEFAULT
from idos.hardware.opening import open_source
from idos.monitor.bed.commands import ConflictError, Observe, Withdraw
from idos.monitor.exports.files import export
from tests.monitor.wards import EVENING, DrivenBed, StoppedClock, record
from tests.signals import rows, simulate

INFO = replace(open_source("sim:").info, start=EVENING)
COMMANDS = {
    200: Observe(observed="awake"),
    560: Observe(observed="asleep"),
    620: Observe(observed="awake"),
    650: Withdraw(observation=3),
}
STOP, RESTART, END = 1100, 1105, 1500


def told(readings):
    return [(r["state"], r["basis"], r["observation_note"] or "") for r in readings]


def stored_readings(stored):
    return [json.loads(m.text) for page in stored.pages(["reading"], 0, END) for m in page]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A slowed patient, whose monitor is restarted long after the observations."""
    folder = tmp_path_factory.mktemp("store")
    eeg, ecg = simulate(END, "W:5,N2:15,W:5", f"slowing@0-{END}")
    patch = pytest.MonkeyPatch()
    clock = StoppedClock(patch)
    for stops in ([*COMMANDS, STOP], [END]):
        bed = DrivenBed(folder, replace(INFO, speed=math.inf))
        bed.start()
        for stop in stops:
            at = slice(bed.recording.t * 256, stop * 256)
            bed.feed(eeg[:, at], ecg[at])
            if stop in COMMANDS:
                bed.do(COMMANDS[stop])
        with pytest.raises(ConflictError, match="no such press"):
            bed.do(Withdraw(observation=3))
        recorded = bed.close()
        clock.time += RESTART - STOP
    patch.undo()
    return recorded


def test_observations_are_audited_and_survive_a_restart(stored):
    assert [(e.t, e.user, e.action, e.detail) for e in stored.audit() if "observ" in e.action] == [
        (200, "kim", "observed", "awake"),
        (560, "kim", "observed", "asleep"),
        (620, "kim", "observed", "awake"),
        (650, "kim", "observation_withdrawn", "awake"),
    ]
    states = told(stored_readings(stored))
    assert (states[1190], states[-1]) == (("sleep", "patient", ""), ("wake", "patient", ""))


def test_an_export_gives_the_same_states_in_analysis_and_in_replay(stored, tmp_path):
    for kind in ("edf", "csv"):
        (tmp_path / f"a.{kind}").write_bytes(b"".join(export(stored, kind, free_text=False)))
    (tmp_path / "none.csv").write_text("t,observed\n")
    live = told(stored_readings(stored))

    def analysed(*options):
        arguments = ["analyze", tmp_path / "a.edf", "--out", tmp_path, "--no-report", *options]
        result = CliRunner().invoke(app, list(map(str, arguments)))
        assert result.exit_code == 0, result.stderr
        return told(rows(tmp_path / "a/seconds.csv"))

    assert analysed() == live
    assert analysed("--observations", tmp_path / "a.csv") == live
    assert analysed("--observations", tmp_path / "none.csv")[-1] == ("unknown", "default", "")
    assert told(stored_readings(record(tmp_path, f"edf:{tmp_path}/a.edf?loop=0"))) == live


def test_a_recording_names_its_model_and_each_change_of_it(tmp_path):
    record(tmp_path, "sim:?duration=5")
    site = replace(DEFAULT, name="site")
    recorded = DrivenBed(tmp_path, INFO, model=site).close()
    assert recorded.state.model == site.label
    assert recorded.audit()[-1].detail == f"{DEFAULT.label} → {site.label}"
    exported = b"".join(export(recorded, "edf", free_text=False)).decode("latin-1")
    assert f"Model: {DEFAULT.label}" in exported
    assert f"Model: {site.label}" in exported
