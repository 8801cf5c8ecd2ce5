import pytest
from playwright.sync_api import expect, sync_playwright

from idos.server.auth.access import COOKIE
from idos.server.auth.accounts import Accounts
from scripts.system_tools import QUIET, find_chromium
from tests.frontend.alarmed_ward import ASLEEP, LIMITS, PASSWORD, log_in
from tests.frontend.looking import FEW_FRAMES, HEAR
from tests.serving import PATIENCE, Server, eventually

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)


@pytest.fixture
def screen(browser):
    """Opens a screen of its own. It is in another time zone than the ward."""
    contexts, errors = [], []

    def open_screen(width=1024, height=768, **options):
        size = {"width": width, "height": height}
        contexts.append(
            browser.new_context(
                viewport=size, has_touch=True, timezone_id="Asia/Kathmandu", **options
            )
        )
        page = contexts[-1].new_page()
        page.add_init_script(FEW_FRAMES)
        page.on("pageerror", lambda error: errors.append(error))
        return page

    yield open_screen
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def page(screen):
    return screen()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Bed 4 has an alarm that has passed."""
    folder = tmp_path_factory.mktemp("ward")
    Accounts(folder).add_user("kim", "nurse", PASSWORD)
    Accounts(folder).add_user("lee", "researcher", PASSWORD)
    passed = "4=sim:?history=700&stages=N2:99&faults=discharges@100-300"
    # The notice would come at some moment in a test, and move the page.
    (folder / "ward.toml").write_text("warn_nobody_listening = false")
    beds, options = [f"{n}={ASLEEP}&seed={n}" for n in "123"], ["--config", folder / "ward.toml"]
    with Server(*beds, passed, folder=folder, options=options) as running:
        running.send("POST", "login", {"name": "kim", "password": PASSWORD})
        eventually(lambda: all(map(running.is_running, "1234")))
        yield running


@pytest.fixture
def ward(server):
    yield server
    server.send("DELETE", "alarms/pause")
    for bed in "1234":
        server.send("PATCH", f"beds/{bed}/limits", {code: {"enabled": False} for code in LIMITS})


@pytest.fixture
def look(ward, screen):
    def open_screen(path, size=(1024, 768), name=None):
        """Without a name, it shares the tests' login, since checking a password is slow."""
        page = screen(*size)
        page.add_init_script(HEAR)
        if name:
            log_in(page, ward, name)
        else:
            shared = {"name": COOKIE, "value": ward.http.cookies[COOKIE], "url": ward.url}
            page.context.add_cookies([shared])
        page.goto(ward.url + path)
        expect(page.locator("#who")).to_contain_text(name or "kim")
        page.get_by_role("heading", level=1).tap()  # the browser now allows sound
        expect(page.locator("#sound-blocked")).to_be_hidden()
        return page

    return open_screen
