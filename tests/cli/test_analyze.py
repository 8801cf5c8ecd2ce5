import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from idos.dsp import Processor
from tests.serving import IDOS, idos
from tests.signals import noise, read, rows, write_edf


def test_one_bad_file_does_not_stop_the_others(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "bad.edf").write_text("not a recording")
    good = write_edf(tmp_path / "night.edf", {"C3-C4": noise(300, 256)})
    short = write_edf(tmp_path / "other" / "Night.edf", {"C3": noise(9, 256)})
    out = tmp_path / "out"
    result = idos(
        "analyze", tmp_path / "bad.edf", "absent.edf", good, short, "--out", out, "--no-report"
    )

    assert result.returncode == 2
    assert "bad.edf: this is not an EDF" in result.stderr
    assert "absent.edf: it cannot be read" in result.stderr
    assert "too short" in result.stderr
    assert "Traceback" not in result.stderr
    assert {path.name for path in out.iterdir()} == {"night", "Night-2", "cohort.csv"}
    cohort = [(r["night"], bool(r["error"]), r["duration_s"]) for r in rows(out / "cohort.csv")]
    assert cohort == [
        ("bad", True, ""),
        ("absent", True, ""),
        ("night", False, "300"),
        ("Night-2", False, "9"),
    ]
    assert not list(out.glob("*/report.html"))
    expected = Processor(256).feed(read(good)[1]).readings
    assert [
        (int(r["t"]), float(r["idos"]) if r["idos"] else None)
        for r in rows(out / "night/seconds.csv")
    ] == [(r.t, r.idos) for r in expected]
    summary = json.loads((out / "night/summary.json").read_text())
    assert (summary["eeg"], summary["ecg"], summary["format_version"]) == ("C3-C4", None, 1)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    path = write_edf(tmp_path / "[bold]x.edf", {"C3": noise(900, 256)})
    ours, theirs = pty.openpty()
    command = [IDOS, "analyze", path, "--out", tmp_path]
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}
    ):
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert b"100%" in screen
    assert b"[bold]x.edf " in screen


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_an_unusable_folder_is_named(tmp_path, out):
    (tmp_path / "file").touch()
    result = idos("analyze", "a.edf", "--out", tmp_path / out)
    assert (result.returncode, "--out" in result.stderr) == (2, True)
