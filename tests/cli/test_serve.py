import socket

import pytest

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
        (["--bed", "1=sim:", "--host", "0.0.0.0"], "idos user add NAME"),
    ],
)
def test_mistakes_end_with_code_2_and_their_cause(arguments, cause):
    result = idos("serve", *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
    assert "Traceback" not in result.stderr


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = idos("demo", "--port", taken.getsockname()[1])
    assert result.returncode == 2
    assert "--port" in result.stderr
