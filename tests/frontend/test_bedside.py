import datetime
import re
import signal
import socket

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from idos.hardware.core.source import Channel
from idos.hardware.emulators import micromed_header, micromed_packet, micromed_samples
from tests.frontend.looking import choose, drawn, press
from tests.serving import PATIENCE, Server, answers, eventually, free_port
from tests.signals import noise, simulate, write_edf

NUMBER = re.compile(r"^\d[\d.]*$")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The slowed EEG repeats itself, so that it is alike whenever the buttons are pressed."""
    slowed = np.subtract(*simulate(30, "N2:99", "slowing@0-9999")[0])[-5 * 256 :]
    steady = {"C3-C4": np.tile(slowed, 720) + noise(3600, 256) / 20}
    path = write_edf(tmp_path_factory.mktemp("slow") / "a.edf", steady)
    with Server(
        "deep=sim:?history=2100&stages=W:10,N3:99&faults=dropout@600-900",
        "off=sim:?history=400&stages=N3:60&faults=lead_off@300-9999,ecg_off@300-9999",
        f"slow=edf:{path}?speed=4",
        "rhythmic=sim:?history=240&faults=discharges@0-9999",
    ) as running:
        yield running


def test_the_trend_reads_like_a_hypnogram_and_the_screen_keeps_its_view(server, page):
    page.goto(server.url)
    expect(page.locator("#state")).to_contain_text("Asleep")
    eventually(lambda: np.isfinite(drawn(page, "trend", "line")).any())
    expect(page.locator("#idos, #lf-hf, #spectrum").filter(visible=True)).to_have_count(0)
    press(page, "Full view")
    page.get_by_role("button", name="1 h", exact=True).click()
    for _ in range(2):
        expect(page.locator("#idos")).to_have_text(NUMBER)
        eventually(lambda: np.isfinite(drawn(page, "trend", "line")).sum() > 150)
        line = drawn(page, "trend", "line")
        columns = np.flatnonzero(np.isfinite(line))
        assert line[columns[-20]] > line[columns[20]] + 30, "deep sleep is drawn below wake"
        assert np.diff(columns).max() > 35, "the gap is left open"
        page.reload()
    expect(page.locator("#origin")).to_contain_text("SIMULATED")
    expect(page.get_by_text("not a certified medical device")).to_be_visible()
    eventually(lambda: np.isfinite(drawn(page, "eeg", "eeg")).sum() > 40)
    eventually(lambda: np.isfinite(drawn(page, "ecg", "ecg")).sum() > 40)


def test_a_frozen_server_is_covered_within_five_seconds(server, page):
    door = page.context.new_page()
    page.clock.install()
    door.goto(server.url + "/?view=door")
    page.goto(server.url)
    expect(page.locator("#idos")).to_have_text(NUMBER)
    expect(door.locator("#door-sign")).to_have_text("Asleep: please wait")
    server.process.send_signal(signal.SIGSTOP)
    try:
        page.clock.run_for(5000)
        assert page.locator("#no-data").is_visible()
        assert page.locator("#idos").text_content() == "–"
        assert door.locator("#door-sign").text_content() == "Please ask the nurse"
    finally:
        server.process.send_signal(signal.SIGCONT)
    expect(page.locator("#no-data")).to_be_hidden()
    expect(page.locator("#idos")).to_have_text(NUMBER)


def test_nothing_of_another_recording_remains(serve, page):
    first = serve("1=sim:?history=400")
    page.goto(first.url)
    expect(page.locator("#idos")).to_have_text(NUMBER)
    eventually(lambda: np.isfinite(drawn(page, "trend", "line")).any())
    first.process.kill()
    expect(page.locator("#no-data")).to_contain_text("No connection")
    serve("1=sim:", port=first.port)
    expect(page.locator("#idos-note")).to_contain_text(re.compile(r"Warming up: \d+ of \d+ s"))
    expect(page.locator("#idos")).to_have_text("–")
    assert np.isnan(drawn(page, "trend", "line")).all()


def test_a_replay_shows_its_own_clock_and_says_when_it_has_ended(serve, page, tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        {"<b>C3</b>": noise(600, 256)},
        recording=edfio.Recording(startdate=datetime.date(2024, 7, 1)),
        starttime=datetime.time(23),
    )
    server = serve(f"short=edf:{path}?speed=inf", f"long=edf:{path}?speed=2")
    page.goto(server.url)
    expect(page.locator("#no-data")).to_contain_text("The replay has ended")
    now = datetime.datetime.now(datetime.UTC).isoformat()
    server.send("POST", "beds/short/tasks", {"kind": "bloods", "due": now})
    expect(page.locator("#no-data").get_by_text("1 task is due now")).to_be_visible()
    expect(page.locator("#idos")).to_be_hidden()
    page.get_by_role("link", name="Ward").click()
    page.get_by_role("heading", name="long").click()
    expect(page.locator("#clock")).to_contain_text("23:0")
    expect(page.locator("#origin")).to_have_text("REPLAY ×2")


def test_an_unknown_bed_is_never_replaced_by_another(server, page):
    page.goto(server.url + "/?bed=<b>7</b>")
    expect(page.locator("#no-data")).to_contain_text("There is no bed “<b>7</b>”")


def test_the_state_is_told_in_words_shape_and_position(server, page):
    page.goto(server.url + "/?view=full")
    expect(page.locator("#state")).to_have_text(re.compile(r"Asleep [23]\d min"))
    expect(page.locator("#state-mark")).to_have_text("●")
    expect(page.locator("#advice")).to_have_text("Deep sleep: delay non-urgent care if you can.")
    for figure in ("#hr", "#lf-hf"):
        expect(page.locator(figure)).to_have_text(NUMBER)
    eventually(lambda: np.isfinite(drawn(page, "states", "deep")).any())
    assert np.nanmin(drawn(page, "states", "deep")) > np.nanmax(drawn(page, "states", "wake"))
    assert np.isnan(drawn(page, "spectrum", "cdsa-1")).all()
    page.get_by_role("button", name="CDSA").click()
    assert np.isfinite(drawn(page, "spectrum", "cdsa-1")).sum() > 15

    page.goto(f"{server.url}/?bed=off")
    expect(page.locator("#state")).to_have_text("Unknown")
    expect(page.locator("#quality-note")).to_contain_text("check the electrodes")
    expect(page.locator("#hr-note")).to_have_text("ECG lead off")
    for figure in ("#idos", "#hr", "#lf-hf"):
        expect(page.locator(figure)).to_have_text("–")
    choose(page, "Electrodes")
    for lead in ("#eeg-verdict", "#ecg-verdict"):
        expect(page.locator(lead)).to_contain_text(
            re.compile("✕.*lead off.*either can be the cause")
        )
    page.goto(f"{server.url}/?bed=off&view=door")
    expect(page.locator("#bed-name")).to_have_text("Bed off")
    assert page.locator("#door").inner_text().strip() == "Please ask the nurse"


def test_a_source_at_a_wrong_rate_shows_no_state(serve, page):
    port, channels = free_port(), [Channel(1, "C3", "uV", 256), Channel(2, "C4", "uV", 256)]
    server, eeg = serve(f"1=micromed:127.0.0.1:{port}"), simulate(30, "W:9")[0]
    page.goto(server.url)
    eventually(lambda: answers(port))
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.sendall(micromed_packet(0, micromed_header(channels)))
        reason = page.locator("#no-data-reason")
        eventually(lambda: link.sendall(micromed_samples(eeg)) or "too fast" in reason.inner_text())
        assert not re.search("Awake|Asleep", page.locator("#state").inner_text())
    assert "alarm too_fast raised" in server.log


def test_messages_that_come_ever_later_are_not_shown(server, page):
    """They keep coming, as on a link that is too slow: the page's clock runs away from theirs."""
    page.add_init_script(
        "window.ahead = 0; const now = performance.now.bind(performance);"
        "performance.now = () => now() + ahead;"
    )
    page.goto(server.url)
    expect(page.locator("#no-data")).to_be_hidden()
    with page.expect_websocket(timeout=PATIENCE * 1000):
        page.evaluate("ahead = 60000")
        page.wait_for_selector("#no-data", timeout=PATIENCE * 1000)


def test_a_nurse_teaches_it_a_slowed_patient_and_sees_a_rhythmic_one(server, page):
    page.goto(server.url + "/?bed=slow")
    expect(page.locator("#advice")).to_contain_text("slow, with no sign of sleep")
    page.get_by_role("button", name="Asleep now").click()
    expect(page.locator("#state-note")).to_contain_text("Press “Awake now” too")
    page.get_by_role("button", name="Awake now").click()
    expect(page.locator("#state-note")).to_contain_text("does not show a difference")
    for seen in ("awake", "asleep"):
        page.get_by_role("button", name="Take back…").click()
        page.get_by_role("button", name=f"Take back: Seen {seen}").click()
        expect(page.locator("#observations")).not_to_contain_text(f"{seen} at")
    expect(page.locator("#state-note")).to_contain_text("can teach it this patient")

    page.goto(f"{server.url}/?bed=rhythmic")
    expect(page.locator("#alarms")).to_contain_text("Unusual rhythmic EEG: look at the patient")
    expect(page.locator("#state-note")).to_contain_text("not a seizure detector")
    told = page.evaluate("""async () => {
      const { advice } = await import("/static/lib/words.js");
      return [[true, 0.6], [false, 0.9]].map(([drowsy, confidence]) =>
        advice({ state: "wake", drowsy, confidence }));
    }""")
    assert told == ["Drowsy or lightly asleep.", "A good time for care."]
