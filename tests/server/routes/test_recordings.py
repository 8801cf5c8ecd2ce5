import re

import numpy as np
import pytest

from idos.analysis import analyze_file
from tests.serving import Server, eventually
from tests.signals import rows, simulate

STAGES, FAULTS = "W:3,N2:6,N3:9", "dropout@100-102"


@pytest.fixture(scope="module")
def server():
    with Server(f"1=sim:?stages={STAGES}&faults={FAULTS}&duration=900&speed=inf") as running:
        eventually(lambda: running.bed()["status"] == "ended")
        running.path = f"/api/v1/recordings/{running.bed()['recording']}"
        yield running


@pytest.mark.parametrize(
    ("first", "to"), [(0, 30), (99.5, 102.5), (33.001, 33.01), (890, 910), (5, 5)]
)
def test_the_signal_is_the_sources_from_in_and_to_out(server, first, to):
    eeg, ecg = simulate(900, STAGES, FAULTS)
    begin, end = np.ceil([first * 256, to * 256]).astype(int)
    for channel, sent in (("eeg", eeg[0] - eeg[1]), ("ecg", ecg)):
        got = server.stored(f"signal?channel={channel}&from={first}&to={to}")
        assert (got["rate"], got["t"]) == (256, begin / 256)
        expected = np.append(sent, np.full(9999, np.nan))[begin:end]
        np.testing.assert_allclose(np.array(got["samples"], float), expected, atol=1e-3)


@pytest.mark.parametrize(
    "query",
    ["from=0&to=601", "from=9&to=8", "from=-1&to=1", "from=0&to=nan", "from=0&to=1&channel=emg"],
)
def test_a_bad_span_or_channel_is_refused(server, query):
    assert server.http.get(f"{server.path}/signal?{query}").status_code == 422


def test_the_dashboards_report_has_the_measures_of_idos_analyze(server, tmp_path):
    (tmp_path / "a.bdf").write_bytes(server.http.get(f"{server.path}/export?format=bdf").content)
    analyze_file(tmp_path / "a.bdf", tmp_path)
    ours, theirs = (
        server.http.get(f"{server.path}/report").text,
        (tmp_path / "report.html").read_text(),
    )
    measures = [page[page.index('class="details') :] for page in (ours, theirs)]
    assert measures[0] == measures[1]
    assert "Delta/beta" in ours
    assert len(re.findall("Spectrum, dB|--stage yasa", ours)) == 2
    expected = [(e["kind"], float(e["t"])) for e in rows(tmp_path / "events.csv")]
    assert len(expected) > 10
    assert [(e["kind"], e["t"]) for e in server.stored("microstructure?from=0&to=900")] == expected
