"""Input past a limit is refused, within a cap on memory and on processor time."""

import pytest

from idos.hardware.edf.header import FIXED_BYTES
from tests.serving import Patched, idos
from tests.signals import noise, write_edf

CAPPED = Patched("""
import resource
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
""")


def refusal(*arguments):
    result = idos(*arguments, program=CAPPED)
    assert (result.returncode, "Traceback" in result.stderr) == (2, False), result.stderr
    return result.stderr


def edf(path, *, record_s, samples, size, label="C3-C4"):
    """One signal, in a sparse file of this many bytes."""
    header = bytearray(write_edf(path, {label: noise(1, 256)}).read_bytes()[: 2 * FIXED_BYTES])
    header[244:252] = b"%-8g" % record_s
    header[FIXED_BYTES + 216 : FIXED_BYTES + 224] = b"%-8d" % samples
    with path.open("wb") as file:
        file.write(header)
        file.truncate(size)
    return path


def test_recordings(tmp_path):
    files = [
        edf(tmp_path / "record.edf", record_s=390_625, samples=99_999_999, size=1 << 30),
        edf(tmp_path / "rate.edf", record_s=1, samples=1_000_000, size=1 << 30),
        edf(tmp_path / "days.edf", record_s=1, samples=256, size=1 << 36),
    ]
    for file, cause in zip(files, ("128 is the most", "32768 is the most", "62 days"), strict=True):
        assert cause in refusal("serve", "--bed", f"1={file}")


def test_annotations(tmp_path):
    path = edf(tmp_path / "a.edf", record_s=1, samples=1 << 24, size=512, label="EDF Anno")
    header = path.read_bytes().replace(b"EDF Anno       ", b"EDF Annotations")
    path.write_bytes(header + b"+0\x14" + b"W\x14" * (1 << 24))
    assert "500,000 annotations" in refusal("hypnogram", path)


@pytest.mark.parametrize(
    ("command", "cause"), [(["hypnogram"], "over 32 MB"), (["serve", "--config"], "over 1 MB")]
)
def test_text_files(tmp_path, command, cause):
    with (path := tmp_path / "huge.txt").open("wb") as file:
        file.write(b"W\n")
        file.truncate(1 << 36)
    assert cause in refusal(*command, path)


def test_beds():
    assert "takes 256" in refusal("serve", *(f"--bed={n}=sim:" for n in range(257)))
