"""In every language and at every size, all text fits and every control can be hit by a finger."""

import copy
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from idos.dsp.eeg.quality import WORDS
from idos.dsp.eeg.state.terms import REASONS
from idos.monitor.alarms.limits import KINDS
from idos.monitor.alarms.table import ALARMS
from tests.frontend.catalogue import TEXT
from tests.frontend.looking import assert_accessible, choose, press
from tests.serving import Server, eventually

SIZES = (390, 844), (1024, 768), (1920, 1080)
LONG_NAME = "Intensive-Care-North-Wing-Room-"
EACH = """(wards) => wards.flatMap((beds) => (stage(beds), misfits()))"""
OPEN = """(name) => {
  document.querySelector("dialog[open]")?.close();
  const buttons = [...document.querySelectorAll("#page button")];
  buttons.find((b) => b.textContent.startsWith(name)).click();
}"""
DIALOGS = (
    *("patient.name", "handover.name", "limits.name", "electrodes.title", "import.title"),
    *("entries.take_back", "task.add", "value.drug", "RASS", "CAM-ICU", "RCSQ"),
)


@pytest.fixture(scope="module")
def server():
    with Server("1=sim:?start=2026-03-05T23:00&history=400&stages=N2:99") as running:
        eventually(running.is_running)
        due = datetime.now(UTC).isoformat()
        running.send("POST", "beds/1/tasks", {"kind": "bloods", "text": "x" * 60, "due": due})
        running.send("POST", "beds/1/events", {"kind": "note", "text": "y" * 200})
        values = [{"name": "dexmedetomidine", "value": 0.75, "unit": "µg/kg/h"}]
        running.send("POST", "beds/1/values", [*values, {"name": "cam_icu", "value": 0}])
        running.send("POST", "beds/1/observations", {"observed": "asleep"})
        yield running


@pytest.fixture(scope="module")
def bed(server):
    """With the longest totals that a night can have."""
    bed = eventually(lambda: (b := server.bed())["latest"] and b)
    hours = dict.fromkeys(("bout_s", "sleep_night_s", "unknown_night_s", "sleep_24h_s"), 39540)
    return changed(bed, hours | {"unknown_24h_s": 39540, "awakenings_night": 28}, night_s=39540)


def changed(bed, reading=(), **fields):
    return copy.deepcopy(bed) | {"latest": bed["latest"] | dict(reading)} | fields


def alarm(code, priority="medium", **params):
    shown = {"bed": "1", "state": "active", "since": "2026-03-05T23:01:00Z", "urgency": 1}
    return shown | {"code": code, "priority": priority, "params": params, "text": "", "sounding": 1}


def states(bed):
    """The states that differ most in their words."""
    waiting = [task | {"overdue": False} for task in bed["tasks"]] * 3
    return [
        changed(bed, {"state": "deep"}, little_sleep=True),
        changed(bed, {"state": "wake", "confidence": 1}, tasks=waiting, awake_for_tasks=True),
        changed(bed, {"drowsy": True, "observation_note": "alike"}, tasks=[]),
        changed(
            bed, {"state": "unknown", "state_reason": "low_voltage"}, alarms=[alarm("bridged")]
        ),
        changed(bed, {"state": "unknown", "state_reason": "blinded"}, blinded=True),
        changed(bed, status="stalled"),
        changed(bed, status="idle", recording=None, tasks=[]),
    ]


def every_reason_and_alarm(bed):
    faults = {code: {"quality_code": code, "quality": 0} for code in WORDS}
    reasons = [{"state": "unknown", "state_reason": r} | faults.get(r, {}) for r in REASONS if r]
    alarms = [alarm(code, **{"limit": 130} if code in KINDS else {}) for code in ALARMS]
    alarms.append(alarm("confirm_patient", variant="doubt_unreadable"))
    return [changed(bed, r, alarms=alarms[2 * n :][:2]) for n, r in enumerate(reasons)]


def ward_of(beds):
    """Without a start, a tile asks for no strip."""
    return [
        bed | {"name": f"{LONG_NAME}{n}" if n < 2 else str(n), "start": None}
        for n, bed in enumerate(beds)
    ]


def staged(screen, server, path, beds, **options):
    page = screen(**options)
    page.add_init_script(path=Path(__file__).with_name("staging.js"))
    page.goto(server.url + path)
    page.evaluate("beds => stage(beds)", beds)
    expect(page.locator("#no-data")).to_be_hidden()
    return page


def misfits_at_each_size(page, wards, sizes=SIZES):
    found = set()
    for width, height in sizes:
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        found |= {f"{width}: {each}" for each in page.evaluate(EACH, wards)}
    return sorted(found)


def go(page, path):
    page.evaluate("async (to) => (await import('/static/lib/navigation.js')).go(to)", path)


@pytest.mark.parametrize("language", TEXT)
def test_all_text_fits(server, bed, screen, language):
    text = TEXT[language]
    page = staged(screen, server, "/", [bed], locale=language)
    expect(page.locator("#state-word")).to_have_text(text["state.sleep"])
    expect(page.locator("footer")).to_contain_text(text["app.translation"])
    assert page.locator("html").get_attribute("lang") == language
    alone = [[each] for each in states(bed)]
    assert misfits_at_each_size(page, [[b] for b in every_reason_and_alarm(bed)], SIZES[:2]) == []
    assert misfits_at_each_size(page, alone) == []
    page.evaluate("beds => stage(beds)", [bed])
    page.evaluate(OPEN, text["bedside.full"])
    two_rows = [changed(bed, alarms=[alarm("bridged"), alarm("confirm_patient")])]
    assert misfits_at_each_size(page, [*alone[:2], two_rows, [bed]]) == []

    page.set_viewport_size({"width": 390, "height": 844})
    for code in DIALOGS:
        page.evaluate(OPEN, text.get(code, code))
        page.wait_for_selector("dialog[open]")
        assert page.evaluate("misfits()") == [], code
        if code == "handover.name":
            day = {"en": "5 Mar 2026", "nl": "5 mrt 2026", "fr": "5 mars 2026", "de": "05.03.2026"}
            expect(page.locator(".handover")).to_contain_text(day[language])
    page.evaluate("document.querySelector('dialog[open]').close()")

    smaller_than_a4_and_letter = page.pdf(width="210mm", height="11in")
    assert len(re.findall(rb"/Type /Page\b", smaller_than_a4_and_letter)) == 1
    assert text["card.rhythmic"] in page.locator("#printed").text_content()

    no_task_due = changed(bed, tasks=[])
    page.evaluate("beds => stage(beds)", [no_task_due])
    go(page, "/?bed=1&view=door")
    expect(page.locator("#door-sign")).to_have_text(text["door.sleep"])
    assert misfits_at_each_size(page, [[no_task_due], *alone[1:4]]) == []
    for path in ("/login", "/?view=card"):
        go(page, path)
        assert misfits_at_each_size(page, [[bed]], SIZES[:1]) == []
    go(page, "/ward")
    expect(page.locator("#no-data")).to_be_hidden()
    assert misfits_at_each_size(page, [ward_of(states(bed))]) == []


def test_every_screen_is_accessible_by_day_and_dimmed(server, bed, screen):
    page = staged(
        screen, server, "/?view=full", [changed(bed, alarms=[alarm("hr_high", "high", limit=40)])]
    )
    assert_accessible(page)
    press(page, "Dim")
    assert_accessible(page)
    for code in DIALOGS[:-2]:
        page.evaluate(OPEN, TEXT["en"].get(code, code))
        page.wait_for_selector("dialog[open]")
        assert_accessible(page)
    page.evaluate("beds => stage(beds)", ward_of([changed(bed, tasks=[]), *states(bed)[1:]]))
    for path, shown in (
        ("/?view=card", ".card"),
        ("/?view=door", "[data-sign=sleep]"),
        ("/ward", ".tile"),
    ):
        go(page, path)
        page.wait_for_selector(shown)
        assert_accessible(page)

    colours = "tiles => tiles.map((tile) => getComputedStyle(tile).backgroundColor.match(/\\d+/g))"
    is_blue = [int(b) > int(r) for r, _, b in page.locator(".tile").evaluate_all(colours)]
    assert is_blue == [True] + 6 * [False], "only a patient who sleeps has a blue tile"


def test_40_beds_fit_on_one_screen_and_a_total_does_not_hide_unknown_time(server, bed, screen):
    thin = changed(
        bed, {"sleep_night_s": 450, "unknown_night_s": 7440}, little_sleep=True, tasks=[]
    )
    usual = changed(bed, {"unknown_night_s": 0}, tasks=[])
    page = staged(screen, server, "/ward", ward_of([thin]))
    expect(page.locator(".night")).to_have_text("▼ Slept ≥ 8 min tonight · 2 h 4 min unknown")
    expect(page.locator("#census")).to_contain_text("1 with little sleep")
    page.evaluate("beds => stage(beds)", ward_of([thin] + 39 * [usual]))
    for width, height in SIZES[1:]:
        page.set_viewport_size({"width": width, "height": height})
        for shown in (".tile h2", ".tile .state", ".little"):
            expect(page.locator(shown).first).to_be_in_viewport(ratio=0.99)
        expect(page.locator(".tile").nth(39)).to_be_in_viewport(ratio=0.99)


def test_tasks_are_not_offered_beside_the_word_drowsy(server, bed, screen):
    awake = states(bed)[1]
    page = staged(screen, server, "/", [awake])
    expect(page.locator("#task-news")).to_have_text("Awake: 3 tasks waiting")
    page.evaluate("beds => stage(beds)", [changed(awake, {"confidence": 0.6})])
    expect(page.locator("#state")).to_have_text("Drowsy")
    expect(page.locator("#task-news")).to_be_empty()


def test_the_door_claims_only_what_is_known_and_has_nothing_of_the_patient(server, bed, screen):
    with_a_due_task, bed = bed, changed(bed, tasks=[])
    page = staged(screen, server, "/ward", [bed])
    go(page, "/?bed=1&view=door")
    expect(page.locator("#door-sign")).to_have_text("Asleep: please wait")
    unsure = [
        with_a_due_task,
        *(changed(bed, status=status) for status in ("starting", "catching_up", "ended", "failed")),
        changed(bed, latest=None),
        changed(bed, blinded=True),  # as an admin or a researcher gets it
        changed(bed, alarms=[alarm("hr_low", "high", limit=45)]),
    ]
    read = "beds => beds.map((bed) => (stage([bed]), document.body.innerText))"
    seen = page.evaluate(read, states(bed) + unsure)
    signs = ["Asleep: please wait", "Awake: come in", "Drowsy: please be quiet"]
    for text, sign in zip(seen, signs + 12 * ["Please ask the nurse"], strict=True):
        assert sign in " ".join(text.split())
        rest = " ".join(text.split()).replace(sign, "")
        assert not re.search(f"Asleep|Awake|Blinded|Heart|EEG|min|{bed['pseudonym']}", rest)


def test_the_ward_sets_the_language_and_a_screen_can_choose_another(serve, screen, tmp_path):
    (tmp_path / "ward.toml").write_text('language = "nl"')
    server = serve("1=sim:", options=["--config", tmp_path / "ward.toml"])
    page = screen(locale="fr-BE")
    page.goto(server.url + "/ward")
    expect(page.get_by_role("heading", level=1)).to_have_text("Afdeling")
    choose(page, "Korte handleiding")
    press(page, "Menu")
    page.get_by_label("Taal").select_option("Deutsch")
    expect(page.get_by_role("heading", level=1)).to_have_text("Kurzanleitung")
