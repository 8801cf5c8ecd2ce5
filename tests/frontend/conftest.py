import pytest
from playwright.sync_api import expect, sync_playwright

from scripts.system_tools import QUIET, find_chromium
from tests.serving import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)


@pytest.fixture
def screen(browser):
    """Opens a screen of its own. It is in another time zone than the ward."""
    contexts, errors = [], []

    def open_screen(width=1024, height=768):
        size = {"width": width, "height": height}
        contexts.append(
            browser.new_context(viewport=size, has_touch=True, timezone_id="Asia/Kathmandu")
        )
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error))
        return page

    yield open_screen
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def page(screen):
    return screen()
