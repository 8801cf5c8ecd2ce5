"""The steps of docs/guides/ward.md, with a temporary folder in place of the computer's own."""

import re
import shlex
import shutil
import ssl
import subprocess
from pathlib import Path

import httpx
import pytest

from tests.serving import IDOS, answers, eventually, free_port, idos

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/guides/ward.md").read_text().replace("\\\n", "")
PASSWORD = "long enough"


def test_the_guide_leads_to_a_ward_with_https_and_a_backup_that_restores(tmp_path, run):
    ports = {"8443": free_port(), "8444": free_port()}

    def here(text):
        text = re.sub(r"/(etc|var/lib|mnt/backup)/idos", lambda m: f"{tmp_path}{m[0]}", text)
        return re.sub("844[34]", lambda m: str(ports[m[0]]), text).replace("0.0.0.0", "127.0.0.1")

    def command(start, text=PAGE):
        (line,) = re.findall(rf"^{start}.*", text, re.M)
        return shlex.split(here(line))[1:]

    def of_unit(name):
        return command("ExecStart=", (ROOT / f"deploy/idos-{name}.service").read_text())

    def recordings(port):
        eventually(lambda: answers(ports[port]))
        trust = ssl.create_default_context(cafile=here("/var/lib/idos/tls/authority.crt"))
        trust.verify_flags |= ssl.VERIFY_X509_STRICT
        url = f"https://127.0.0.1:{ports[port]}/api/v1"
        with httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60) as browser:
            by_name = {"sni_hostname": "ward.example.org"}
            login = {"name": "kim", "password": PASSWORD}
            answer = browser.post("/login", json=login, extensions=by_name).raise_for_status()
            assert "Secure" in answer.headers["set-cookie"]
            return eventually(lambda: {each["id"] for each in browser.get("/recordings").json()})

    (config := Path(here("/etc/idos/ward.toml"))).parent.mkdir(parents=True)
    config.write_text(here(re.findall("```toml\n(.*?)```", PAGE, re.S)[0]))
    idos(*command("idos certificate")).check_returncode()
    idos(*command("idos user add"), typed=PASSWORD).check_returncode()
    run(IDOS, *of_unit("serve"))
    recorded = recordings("8443")

    idos(*of_unit("backup")).check_returncode()
    subprocess.run(["cp", *command("cp -a")], check=True)
    idos(*command("idos check")).check_returncode()
    run(IDOS, *command("idos serve"))
    assert recordings("8444") > recorded

    told = idos(*command("idos doctor")).stdout
    assert re.findall(r"^problem +(?!disk)", told, re.M) == []
    for line in ("certificate: for ward.example.org", "accounts: 1 account", "backup: 0 h ago"):
        assert line in told


@pytest.fixture(autouse=True)
def _the_config_names_the_data_folder(monkeypatch):
    monkeypatch.delenv("IDOS_DATA_DIR")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="it needs systemd")
def test_systemd_accepts_the_units(tmp_path):
    units = []
    for unit in (ROOT / "deploy").glob("idos-*"):
        units.append(tmp_path / unit.name)
        units[-1].write_text(unit.read_text().replace("/opt/idos/bin/idos", IDOS))
        assert "acquire" in unit.name or unit.name in PAGE
    (tmp_path / "idos-serve.service.d").mkdir()  # any service will do, to have its lines read
    shutil.copy(ROOT / "deploy/time-wait-sync.conf", tmp_path / "idos-serve.service.d")
    verified = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    # A key that it does not know gives only a warning.
    complaints = [line for line in verified.stderr.splitlines() if "idos" in line]
    assert (len(units), verified.returncode, complaints) == (4, 0, [])
