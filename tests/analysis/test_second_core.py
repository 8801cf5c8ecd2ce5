import subprocess
import sys

import pytest

from idos.dsp import process
from tests.serving import idos
from tests.signals import joined, read, rows, simulate, write_edf


def test_two_cores_give_what_one_processor_does(tmp_path):
    eeg, ecg = simulate(700, "W:3,N3:9", "lead_off@100-115")
    path = write_edf(tmp_path / "a.edf", {"C3": eeg[0], "C4": eeg[1], "ECG": ecg})
    idos("analyze", path, "--out", tmp_path)
    eeg, ecg = joined(read(path)[0].pieces())
    expected = process(eeg, 256, ecg=ecg, ecg_rate=256)
    assert [float(beat["t"]) for beat in rows(tmp_path / "a" / "beats.csv")] == expected.beats
    for table, records in (("seconds", expected.readings), ("epochs", expected.epochs)):
        for row, record in zip(rows(tmp_path / "a" / f"{table}.csv"), records, strict=True):
            assert (row["state"], row["hrv_reason"] or None) == (record.state, record.hrv_reason)
            for name in ("idos", "hr", "lf_hf"):
                assert float(row[name] or 0) == pytest.approx(getattr(record, name) or 0, rel=1e-4)


@pytest.mark.parametrize(
    ("ending", "cause"),
    [("raise ValueError('bad record')", "bad record"), ("os._exit(9)", "analysis was killed")],
)
def test_a_failure_on_the_other_core_is_raised_here(ending, cause):
    program = f"""
import os
from idos.analysis.second_core import ahead
def items():
    yield os.getpid()
    {ending}
for pid in ahead(items):
    print(pid != os.getpid())
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=False
    )
    assert done.stdout == "True\n"
    assert cause in done.stderr
