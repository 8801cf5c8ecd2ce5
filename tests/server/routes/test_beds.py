import datetime
import signal
import socket

import edfio
import pytest
from websockets.exceptions import InvalidStatus

from idos.dsp import Processor
from tests.serving import Server, eventually, messages
from tests.signals import noise, read, write_edf


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return write_edf(
        tmp_path_factory.mktemp("ward") / "Quill.edf",
        {"C3": noise(1300, 256, 1), "C4": noise(1300, 256, 2)},
        patient=edfio.Patient(name="Zebulon_Quill", birthdate=datetime.date(1931, 7, 9)),
        recording=edfio.Recording(startdate=datetime.date(2024, 7, 1)),
        starttime=datetime.time(23),
    )


@pytest.fixture(scope="module")
def ward(night):
    with Server(
        f"1=edf:{night}?speed=2000", "Ward B.2=sim:?history=300", zone="Europe/Amsterdam"
    ) as server:
        eventually(lambda: server.bed()["status"] == "ended")
        yield server


def test_beds_are_described(ward):
    replay, simulated = ward.get("beds")
    assert ward.http.get("/healthz").status_code == 200
    assert (replay["name"], replay["eeg"]["derivation"], replay["ecg"]) == (
        "1",
        "C3 minus C4",
        None,
    )
    assert replay["latest"] == ward.get("beds/1/readings")[-1]
    assert (replay["simulated"], simulated["simulated"]) == (False, True)
    assert simulated["latest"]["simulated"]
    assert simulated["latest"]["idos"] > 0


def test_a_replay_gives_the_processors_numbers_on_the_recordings_clock(ward, night):
    served = ward.get("beds/1/readings")
    expected = Processor(256).feed(read(night)[1]).readings
    assert [(r["t"], r["idos"]) for r in served] == [(r.t, r.idos) for r in expected]
    assert [r["seq"] for r in served] == list(range(1, 1301))
    assert served[0]["time"] == "2024-07-01T21:00:01Z"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("readings?from=499&to=502", [499, 500, 501, 502]),
        ("readings?from=1298.5", [1299, 1300]),
        ("readings?from=-1e300&to=2.9", [1, 2]),
        ("readings?from=9&to=3", []),
        ("readings?from=1e300", []),
        ("epochs?from=30&to=90", [30, 60, 90]),
    ],
)
def test_bounds_are_included(ward, query, expected):
    assert [row["t"] for row in ward.get(f"beds/1/{query}")] == expected


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/v1/beds/9/readings", 404),
        ("/api/v1/beds/1/readings?from=nan", 422),
        ("/api/v1/beds/1/readings?to=soon", 422),
        ("/static/__init__.py", 404),
    ],
)
def test_bad_requests(ward, path, status):
    assert ward.http.get(path).status_code == status


def test_openapi_describes_every_field(ward):
    schemas = ward.http.get("/openapi.json").json()["components"]["schemas"]
    assert set(schemas["ReadingMessage"]["properties"]) == set(ward.get("beds/1/readings?to=1")[0])
    assert set(schemas["EpochMessage"]["properties"]) == set(ward.get("beds/1/epochs?to=0")[0])


def test_the_patients_name_goes_nowhere(ward):
    told = ward.log + "".join(
        str(ward.get(p)) for p in ("beds", "beds/1/readings", "beds/1/epochs")
    )
    assert "Quill" not in told
    assert "1931-07" not in told


def test_other_sites_are_refused(ward):
    assert ward.http.get("/api/v1/beds", headers={"Host": "other.example"}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"), ward.stream(origin="http://other.example"):
        pass
    with ward.stream(origin=ward.url) as stream:
        assert next(messages(stream))["status"] == "ended"


def test_it_listens_on_one_loopback_address_only(ward):
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", ward.port), timeout=5)


def test_a_failing_bed_says_so_and_disturbs_no_other(serve, tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(600, 256)})
    server = serve(f"1=edf:{path}?speed=600&loop=1", "2=sim:?speed=60")
    path.unlink()
    eventually(lambda: server.bed()["status"] == "failed")
    assert "cannot be read" in server.bed()["detail"]
    with server.stream(bed="2") as stream:
        assert next(messages(stream, "reading"))["bed"] == "2"


def test_ctrl_c_stops_it_cleanly_with_clients_connected(serve):
    server = serve("1=sim:?speed=600")
    with server.stream("topics=waveform", max_queue=1), server.stream() as reader:
        next(messages(reader, "heartbeat"))
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
    assert "Traceback" not in server.log
