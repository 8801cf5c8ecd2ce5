import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.frontend.fingers import SMALL_TARGETS, slide
from tests.frontend.looking import assert_accessible, drawn, press
from tests.server.staffed_ward import PASSWORD, StaffedWard
from tests.serving import eventually


@pytest.fixture(scope="module")
def server():
    with StaffedWard("1=sim:?stages=W:7,N3:14&keep=EOG,EMG&duration=1260&speed=inf") as running:
        eventually(lambda: running.bed()["status"] == "ended")
        yield running


def stored(server, role):
    return {each["epoch"]: each["stage"] for each in server.stored("scores", role)["scores"]}


def type_scores(page, keys):
    for key in keys:
        page.wait_for_selector("#epoch[aria-busy=false]")
        page.keyboard.press(key)


def test_keys_score_and_undo_and_a_failed_save_is_told_and_kept(server, page):
    name, secret = server.proof["admin"]["Cookie"].split("=")
    page.context.add_cookies([{"name": name, "value": secret, "url": server.url}])
    page.goto(f"{server.url}/score?id={server.recording}&epochs=all")
    type_scores(page, ["w", "1", "2", "3", "r", "a", "P", "u", "w", "Backspace"])
    expect(page.locator("#place")).to_contain_text(re.compile("9 of 42.*not scored"))
    type_scores(page, ["ArrowLeft", "2", "z"])
    expect(page.locator("#place")).to_contain_text(re.compile("8 of 42.*Unreadable"))
    expect(page.locator("#saved")).to_have_text("8 scored, all saved")
    stages = dict(enumerate(["W", "N1", "N2", "N3", "R", "AS", "PW", "U"]))
    assert stored(server, "admin") == stages
    guide = drawn(page, "page-traces", "caution")
    assert np.isfinite(guide).sum() > 200

    page.route("**/scores?*", lambda route: route.abort())
    type_scores(page, "n33")
    expect(page.get_by_text("Not saved: 2 scores. The server did not answer.")).to_be_visible()
    page.get_by_role("link", name="All recordings").click()
    expect(page.locator("#notice")).to_contain_text("Not saved: 2 scores")
    assert stored(server, "admin") == stages
    page.unroute("**/scores?*")
    page.route("**/traces?from=330*", lambda route: route.abort())
    page.go_back()
    expect(page.locator("#saved")).to_have_text("10 scored, all saved")
    assert stored(server, "admin") == stages | {8: "N3", 9: "N3"}

    type_scores(page, "w")
    expect(page.get_by_text("The signals are not loaded")).to_be_visible()
    page.keyboard.press("w")
    expect(page.locator("#notice")).to_contain_text("not drawn yet")
    expect(page.locator("#saved")).to_have_text("11 scored, all saved")


def test_a_scorer_on_a_phone_scores_the_sample_and_only_then_sees_a_result(server, screen):
    page, refused = screen(390, 844), []
    page.goto(server.url + "/login")
    page.get_by_label("Name").fill("scorer")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Log in")
    recording = page.get_by_role("link", name=server.bed()["pseudonym"])
    expect(recording).to_be_visible()
    page.on("response", lambda answer: answer.ok or refused.append(answer.url))
    recording.tap()
    press(page, "Score the sample")
    expect(page.locator("#epoch[aria-busy=false]")).to_be_visible()
    sample = server.stored("scores", "scorer")["sample"]
    way = (0.2, 0.8) if sample[0] else (0.8, 0.2)
    slide(page.locator("#epoch .surface"), way)
    expect(page.locator("#place")).to_contain_text(re.compile("1 of 40.*30 s (before|after) it"))
    press(page, "Wake")
    expect(page.locator("#notice")).to_contain_text("looking at another epoch")
    press(page, "Atypical sleep")
    expect(page.locator("#saved")).to_have_text("1 scored, all saved")
    assert stored(server, "scorer") == {sample[0]: "AS"}
    expect(page.locator("#page-traces")).to_have_accessible_name(re.compile("C4.*EOG.*EMG.*ECG"))
    expect(page.get_by_role("button", name="Unreadable")).to_be_in_viewport(ratio=1)
    assert page.evaluate(SMALL_TARGETS) == []

    most = [{"epoch": epoch, "stage": "W" if epoch < 14 else "N3"} for epoch in sample[:-1]]
    server.send("POST", f"recordings/{server.recording}/scores", {"scores": most}, "scorer")
    page.reload()
    expect(page.locator("#place")).to_contain_text("40 of 40")
    type_scores(page, "u")
    press(page, "Finish and see the result")
    press(page, "Finish")
    expect(page.get_by_role("heading", name="The result of your sample")).to_be_visible()
    agreement = server.stored("scores", "scorer")["result"]["agreement"]
    value, low, high = (int(100 * agreement[key] + 0.5) for key in ("value", "low", "high"))
    row = page.get_by_role("row", name="agrees with you")
    expect(row).to_contain_text(f"{value}%{low}% to {high}%")
    assert_accessible(page)
    assert refused == []
