import os
import re
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from itertools import islice
from pathlib import Path
from threading import Event

import numpy as np
import pytest

from idos.dsp import Epoch, Reading
from idos.hardware import drivers
from idos.hardware.opening import open_source
from idos.monitor.alarms.table import ALARMS
from tests.serving import free_port
from tests.signals import rows

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language, name):
    (page,) = (page for page in PAGES if page.name == name)
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def test_the_python_example_runs(capsys):
    exec(blocks("python", "python.md")[0], {})
    assert float(capsys.readouterr().out.split()[0]) > 1


def test_the_tutorial_leads_to_its_result(tmp_path):
    trial = shutil.copytree(ROOT / "examples/trial", tmp_path / "examples/trial")
    ward = (trial / "ward.toml").read_text()
    (trial / "ward.toml").write_text(ward.replace("speed=30", "speed=inf"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks("sh", "tutorial.md")).replace("8000", str(free_port()))
    script = f"trap 'kill $! 2>/dev/null || true' EXIT\n{script}"
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    days = {row["pseudonym"]: row for row in rows(tmp_path / "days/days.csv")}
    assert [days[name]["blinded"] for name in ("P1", "P2")] == ["False", "True"]
    assert 45 < float(days["P9"]["coverage_percent"]) < 50
    assert all(row["rass_median"] and row["rcsq_mean"] for row in days.values())
    table = {row["measure"]: row for row in rows(tmp_path / "comparison/comparison.csv")}
    assert (f"{float(table['sleep_min']['p']):.3f}", table["sleep_min"]["superiority"]) == (
        "0.029",
        "1.0",
    )
    assert "P9" in (tmp_path / "comparison/left_out.csv").read_text()


def test_every_field_is_described():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/reference/messages.md").read_text()))
    assert {field.name for field in (*fields(Reading), *fields(Epoch))} <= named


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    linked = {ROOT / path for path in re.findall(r"\| \[.*?\]\((.*?)\)", readme.read_text())}
    assert [page for page in pages if page not in linked] == []


def test_every_hazard_names_a_test_that_exists():
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/reference/hazards.md").read_text())
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []


def test_the_amplifier_in_one_file_works(tmp_path, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    (tmp_path / "acme.py").write_text(code)
    monkeypatch.setattr(drivers, "__path__", [*drivers.__path__, str(tmp_path)])
    sent = np.arange(64, dtype="<f4")
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        items = open_source(f"acme:{listener.getsockname()[1]}").blocks(Event())
        received = pool.submit(lambda: list(islice(items, 3)))
        with listener.accept()[0] as link:
            link.sendall(sent.tobytes())
        info, block, absent = received.result()
    assert (info.eeg.derivation, block.eeg.T.ravel().tolist()) == ("C3 minus C4", sent.tolist())
    assert "Check its cable" in absent.reason


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`(\w+/[\w/.]*)`", (ROOT / "docs/architecture.md").read_text())
    assert [path for path in named if not (ROOT / path).exists() and "idos/" not in path] == []


def test_every_alarm_is_described():
    text = (ROOT / "docs/reference/alarms.md").read_text()
    assert [code for code in ALARMS if f"`{code}`" not in text] == []
