"""Every call on the data folder waits, as on a dead network mount."""

from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np

from idos.monitor.storage.archive import Archive
from idos.monitor.storage.recording_file import SampleReader
from idos.server.auth.accounts import Accounts
from tests.serving import eventually, messages
from tests.signals import simulate

HEART_ALARM = {"hr_high": {"enabled": True, "value": 40, "delay_s": 0}}


def test_on_a_hung_disk_staff_can_act_and_all_is_saved_later(
    serve, tmp_path, hung_disk, cheap_passwords
):
    environment, hang = hung_disk
    Accounts(tmp_path).add_user("kim", "nurse", "a long password")
    server = serve("1=sim:?speed=5&history=60", folder=tmp_path, environment=environment)
    server.send("POST", "login", {"name": "kim", "password": "a long password"})
    server.get("beds")
    with server.stream(
        additional_headers={"Cookie": f"idos_login={server.http.cookies['idos_login']}"}
    ) as stream:
        first = next(messages(stream, "reading"))["seq"]
        hang(tmp_path)
        eventually(lambda: "storage_failing" in server.alarms())
        assert server.http.get("/readyz").json()["problems"] == ["a recording is not being saved"]
        server.send("PATCH", "beds/1/limits", HEART_ALARM)
        eventually(lambda: "hr_high" in server.alarms())
        server.send("POST", "beds/1/alarms/acknowledge", {"code": "hr_high"})
        server.send("POST", "beds/1/events", {"kind": "noise"})
        last = server.bed()["seq"]
        seen = [r["seq"] for r in islice(messages(stream, "reading"), last - first)]
        assert seen == list(range(first + 1, last + 1))
    old = server.bed()["recording"]
    server.send("DELETE", "beds/1/recording")
    server.send("POST", "beds/1/recording", {"pseudonym": "Next"})
    server.reaches(3)
    assert "storage_failing" in server.alarms()

    hang(None)
    eventually(lambda: server.http.get("/readyz").is_success)
    # It is ready as soon as the disk makes progress, which is a moment before all is saved.
    eventually(lambda: [bool(r.state.ended) for r in Archive(tmp_path).all()] == [False, True])
    eventually(lambda: Archive(tmp_path).all()[0].seconds() >= 3)
    server.kill()
    new, stored = Archive(tmp_path).all()
    assert (new.state.pseudonym, stored.metadata.id, stored.state.ended_by) == ("Next", old, "kim")
    assert sum(map(len, stored.pages(["reading"], 0, last))) == last
    np.testing.assert_allclose(
        SampleReader(stored, "eeg").until(last), simulate(last)[0], atol=1e-4
    )
    assert [event.kind for event in stored.events()] == ["noise"]
    assert [e.code for e in stored.audit() if e.action == "acknowledged"] == ["hr_high"]


def test_a_hung_bed_blocks_no_command_on_the_others(serve, tmp_path, hung_disk):
    environment, hang = hung_disk
    server = serve(
        "1=sim:?history=60", "2=sim:?history=60", folder=tmp_path, environment=environment
    )
    hung = server.bed("1")["recording"]
    server.send("PATCH", "beds/2/limits", HEART_ALARM)
    with ThreadPoolExecutor(60) as pool:
        hang(tmp_path / "recordings" / hung)
        try:
            reading = pool.submit(server.http.get, f"/api/v1/recordings/{hung}/events")
            list(pool.map(lambda _: server.send("POST", "alarms/pause"), range(50)))
            eventually(lambda: "hr_high" in server.alarms())
            bed = server.send("POST", "beds/2/alarms/acknowledge", {"code": "hr_high"})
            assert [a["state"] for a in bed["alarms"] if a["code"] == "hr_high"] == ["acknowledged"]
            assert "storage_failing" not in [alarm["code"] for alarm in bed["alarms"]]
            assert server.get(f"recordings/{bed['recording']}/trend")["points"]
            assert reading.result().json()["detail"] == "the disk does not answer"
            server.process.terminate()
            server.process.wait(30)
        finally:
            hang(None)
