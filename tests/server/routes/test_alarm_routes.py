from tests.monitor.bed.world import HEART_ALARM
from tests.serving import eventually


def test_a_pause_or_acknowledgement_reaches_only_what_was_meant(serve):
    server = serve("1=sim:?history=30", "2=sim:?history=30")

    def sounding():
        return {a["bed"]: a["sounding"] for a in server.get("alarms") if a["code"] == "hr_high"}

    for bed in "12":
        server.send("PATCH", f"beds/{bed}/limits", HEART_ALARM)
    eventually(lambda: sounding() == {"1": True, "2": True})
    assert 'idos_bed_alarm{bed="2",code="hr_high"} 1' in server.http.get("/metrics").text
    eventually(lambda: "bed 2: alarm hr_high raised" in server.log)
    server.send("POST", "beds/1/alarms/pause")
    assert sounding() == {"1": False, "2": True}
    server.send("DELETE", "beds/1/alarms/pause")
    assert sounding() == {"1": True, "2": True}

    seen = {key: server.bed()["alarms"][0][key] for key in ("code", "since")}
    stale = {**seen, "since": "2020-01-01T00:00:00Z"}
    assert server.http.post("/api/v1/beds/1/alarms/acknowledge", json=stale).status_code == 409
    assert sounding()["1"]
    server.send("POST", "beds/1/alarms/acknowledge", seen)
    assert list(sounding().items()) == [("2", True), ("1", False)], "the most urgent comes first"
