import resource
import shutil
from itertools import islice

import numpy as np
import pytest

from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader
from tests.serving import eventually, idos, messages
from tests.signals import simulate

HEART_ALARM = {"hr_high": {"enabled": True, "value": 40, "delay_s": 0}}


@pytest.mark.parametrize("speed", [1, 200])
def test_after_kill_9_nothing_seen_is_lost_and_the_recording_resumes(serve, tmp_path, speed):
    bed = f"1=sim:?speed={speed}&history=300"
    first = serve(bed, folder=tmp_path)
    first.send("PATCH", "beds/1/limits", HEART_ALARM)
    eventually(first.alarms)
    first.send("POST", "beds/1/alarms/acknowledge", {"code": "hr_high"})
    first.send("POST", "alarms/pause")
    first.send("POST", "beds/1/events", {"kind": "turning"})
    with first.stream("since=0") as stream:
        seen = list(islice(messages(stream, "reading"), first.bed()["latest"]["seq"] + 2))
        first.kill()

    (stored,) = Archive(tmp_path).all()
    last = stored.seconds()
    np.testing.assert_allclose(
        SampleReader(stored, "eeg").until(last), simulate(last)[0], atol=1e-4
    )
    second = serve(bed, folder=tmp_path)
    eventually(lambda: second.bed()["status"] == "running" and second.bed()["latest"]["idos_clean"])
    readings = second.get("beds/1/readings")
    assert readings[: len(seen)] == seen
    assert [r["seq"] for r in readings] == list(range(1, len(readings) + 1))
    assert (readings[last]["quality_code"], readings[last]["idos"]) == ("missing", None)
    assert second.alarms()["hr_high"]["state"] == "acknowledged"
    assert second.bed()["audio_paused_s"] > 0
    assert [event["kind"] for event in second.stored("events")] == ["turning"]


def test_a_disk_that_fills_raises_an_alarm_and_catches_up_when_there_is_room(serve):
    server = serve("1=sim:?speed=20&history=120")
    soft, hard = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (50_000, hard))
    eventually(lambda: "storage_failing" in server.alarms())
    server.send("POST", "beds/1/events", {"kind": "noise"})
    server.reaches(server.bed()["latest"]["t"] + 60)
    during = [r["seq"] for r in server.get("beds/1/readings")]
    assert during == list(range(1, len(during) + 1))
    assert server.stored("trend")["end"] > 150

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (soft, hard))
    eventually(lambda: not server.alarms())
    server.kill()
    (stored,) = Archive(server.folder).all()
    assert np.isfinite(SampleReader(stored, "ecg").until(len(during))).all()
    assert sum(map(len, stored.pages(["reading"], 0, len(during)))) == len(during)
    assert [event.kind for event in stored.events()] == ["noise"]


def test_a_recording_ended_on_a_full_disk_is_saved_later_and_never_resumed(serve, tmp_path):
    def end_on_a_full_disk(server):
        limits = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (20_000, limits[1]))
        eventually(lambda: "storage_failing" in server.alarms())
        server.send("DELETE", "beds/1/recording")
        return limits

    server = serve("1=sim:?history=30", folder=tmp_path)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, end_on_a_full_disk(server))
    eventually(lambda: server.get("recordings")[0]["ended"])
    server.send("POST", "beds/1/recording", {"pseudonym": "Next"})
    end_on_a_full_disk(server)
    server.kill()
    assert serve("1=sim:?history=30", folder=tmp_path).bed()["status"] == "idle"


def test_a_folder_that_vanishes_is_noticed_and_made_again(serve, tmp_path):
    server = serve("1=sim:?speed=20", folder=tmp_path)
    shutil.rmtree(tmp_path / "recordings")
    eventually(lambda: "being saved again" in server.log)
    assert "storage_failing" in [entry["code"] for entry in server.stored("audit")]
    assert [r["id"] for r in server.get("recordings")] == [server.bed()["recording"]]


def test_two_programs_cannot_record_one_bed(serve):
    result = idos("serve", "--bed=1=sim:", "--port=0", "--data-dir", serve("1=sim:").folder)
    assert (result.returncode, "another program" in result.stderr) == (2, True)


def test_nothing_carries_over_to_the_next_patient(serve, tmp_path):
    bed = "1=sim:?speed=10&history=600&stages=N3:99"
    server = serve(bed, folder=tmp_path)
    usual = server.get("beds/1/limits")
    server.send("PATCH", "beds/1/limits", HEART_ALARM)
    settings = {"pseudonym": "First", "sedation": "sedated", "thresholds": {"wake": 2, "deep": 1}}
    old = server.send("PATCH", "beds/1/recording", settings)["recording"]
    server.send("POST", "beds/1/events", {"kind": "suction"})
    eventually(lambda: server.alarms() and server.bed()["latest"]["state_reason"] == "sedated")
    assert server.http.post("/api/v1/beds/1/recording", json={"pseudonym": "B"}).status_code == 409

    empty = server.send("DELETE", "beds/1/recording")
    assert (empty["status"], empty["latest"], server.get("beds/1/readings")) == ("idle", None, [])
    server.kill()
    server = serve(bed, folder=tmp_path)
    assert server.bed()["status"] == "idle"

    with server.stream() as stream:
        new = server.send("POST", "beds/1/recording", {"pseudonym": "Second"})
        first = next(messages(stream, "reading"))
    assert (first["seq"], first["sleep_24h_s"], first["state_reason"]) == (1, 0, "warming_up")
    assert (new["sedation"], new["thresholds"], server.alarms()) == (None, None, {})
    assert (server.get("beds/1/limits"), server.stored("events")) == (usual, [])
    assert [r["pseudonym"] for r in server.get("recordings")] == ["Second", "First"]
    assert len(server.get(f"recordings/{old}/readings")) >= 600
    actions = [entry["action"] for entry in server.get(f"recordings/{old}/audit")]
    assert {"limit_changed", "raised", "sedation_changed", "recording_ended"} <= set(actions)


def test_a_ward_file_sets_beds_zone_and_limits(serve):
    server = serve(options=["--config", "examples/ward.toml"])
    assert server.get("me")["time_zone"] == "Europe/Amsterdam"
    assert server.get("beds/2/limits")["hr_high"]["value"] == 150
    assert server.bed("2")["thresholds"] == {"wake": 0.03, "deep": 0.003}
