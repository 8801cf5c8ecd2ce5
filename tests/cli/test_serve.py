import socket
from zoneinfo import ZoneInfo

import pytest

from idos.monitor.config import RecordingDefaults
from idos.monitor.runtime.prepared import PreparedWard
from tests.serving import idos


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "--bed NAME=SOURCE"),
        (["--bed", "sim:?seed=1"], "NAME=SOURCE"),
        (["--bed", "a/b=sim:"], "cannot name a bed"),
        (["--bed", "1=sim:", "--bed", "1=sim:"], "another bed"),
        (["--bed", "1=edf:absent.edf"], "absent.edf: it cannot be read"),
        (["--bed", "1=sim:", "--thresholds", "1=0.001,0.1"], "wake above deep"),
        (["--bed", "1=sim:", "--host", "192.0.2.1"], "idos user add NAME"),
    ],
)
def test_mistakes_end_with_code_2_and_their_cause(arguments, cause):
    result = idos("serve", *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
    assert "Traceback" not in result.stderr


def test_a_prepared_history_is_kept_and_resumes_without_a_gap(tmp_path, serve):
    source = "sim:?start=2026-01-05T22:00&history=300"
    defaults = RecordingDefaults(ZoneInfo("UTC"))
    ward = PreparedWard({"1": source}, defaults, tmp_path / "cache")
    assert not ward.copy_to(tmp_path / "first")
    ward.compute_in(tmp_path / "first")
    assert ward.copy_to(tmp_path / "second")
    assert not PreparedWard({"2": source}, defaults, tmp_path / "cache").copy_to(tmp_path / "other")
    server = serve(f"1={source}", folder=tmp_path / "second")
    server.reaches(302)
    assert ("resumes" in server.log, server.bed()["missing_s"]) == (True, 0)
    assert server.bed()["latest"]["idos"]


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = idos("demo", "--port", taken.getsockname()[1])
    assert result.returncode == 2
    assert "--port" in result.stderr
