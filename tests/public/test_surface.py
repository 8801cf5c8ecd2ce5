import pytest

from idos.hardware.opening import open_source
from tests.public.surface import BED, PROMISED, surface

SHARED = "eeg=C3-C4&ecg=ECG&unit=uV&speed=2"


def test_nothing_public_has_gone_and_nothing_is_public_by_accident(serve):
    promised = set(PROMISED.read_text("utf-8").splitlines())
    present = surface(serve(BED))
    # A program that gives an argument still works when that argument has become optional.
    gone = {line for line in promised - present if line.replace(" required", "") not in present}
    assert gone == set(), "programs rely on these"
    assert present - promised == set(), "record these, as surface.py says, if they are meant"


@pytest.mark.parametrize(
    "text",
    [
        "sim:?seed=1&history=1&duration=2&stages=W:1&faults=mains@1-2&start=2026-01-05T22:00",
        "lsl:Name?ecg_stream=Other&labels=C3,C4,ECG&buffer=10",
        "serial:/dev/absent?baud=9600&rate=256&labels=C3,C4,ECG",
        "micromed:127.0.0.1:5123?sender=127.0.0.1&labels=C3,C4,ECG",
        "brainflow:synthetic?port=/dev/absent&labels=C3,C4,ECG",
    ],
)
def test_every_source_takes_its_options(text):
    assert open_source(f"{text}&{SHARED}").info.kind == text.partition(":")[0]
