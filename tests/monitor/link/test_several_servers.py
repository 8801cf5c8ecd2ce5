import pytest

from tests.serving import eventually, idos, messages


def test_each_server_takes_only_its_own_beds(ward, serve, tmp_path):
    ward.daemon("1=sim:", options=["--bed", "2=sim:?seed=2", "--bed", "3=sim:?seed=3"])
    (tmp_path / "ward.toml").write_text(f'mqtt = "{ward.url}"\nremote_beds = [3, "absent"]')
    east = serve(options=["--mqtt", ward.url, "--remote-bed", "1, 2"])
    west = serve(options=["--config", tmp_path / "ward.toml"])
    eventually(lambda: east.is_running("1") and east.is_running("2") and west.is_running("3"))
    assert {bed["name"] for bed in east.get("beds")} == {"1", "2"}
    assert {each["bed"] for each in west.get("recordings")} == {"3"}
    eventually(lambda: west.alarms().get("link_lost", {}).get("bed") == "absent")
    assert west.send("PATCH", "beds/3/recording", {"pseudonym": "Heron"})["pseudonym"] == "Heron"

    # What the broker does not send costs nothing: another's bed, or a waveform that nobody watches.
    for topic in ("3/reading", "1/waveform", "1/reading"):
        ward.client("mosquitto_pub", "-t", f"idos/v1/{topic}", "-q", "1", "-m", "nonsense")
    eventually(lambda: "1/reading" in east.log)
    assert east.get("link")["dropped"] == 1

    with east.stream("topics=waveform") as stream:
        next(messages(stream, "waveform"))
        ward.broker.kill()
        eventually(lambda: not east.get("link")["connected"])
        seen = east.bed()["seq"]
        ward.start_broker()
        assert next(m for m in messages(stream, "waveform") if m["t"] > seen + 1)["bed"] == "1"

    east.kill()
    east = serve(folder=east.folder, options=["--mqtt", ward.url, "--remote-bed", "2"])
    eventually(lambda: east.is_running("2"))
    assert [bed["name"] for bed in east.get("beds")] == ["2"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--remote-bed=2"], "Add --mqtt"),
        (["--remote-bed=1", "--mqtt=mqtt://127.0.0.1:1"], "a local bed already"),
        (["--remote-bed=a/#", "--mqtt=mqtt://127.0.0.1:1"], "cannot name a bed"),
    ],
)
def test_a_wrong_list_of_beds_is_refused(options, cause):
    done = idos("serve", "--bed=1=sim:", *options)
    assert done.returncode
    assert cause in done.stderr
