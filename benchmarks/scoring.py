"""From a scorer's key until the next epoch is on the screen, beside paging in the last release."""

import sys

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.release import PREVIOUS_RELEASE, release
from scripts.system_tools import QUIET, find_chromium
from tests.serving import Server, eventually

SOURCE = "1=sim:?duration=7200&speed=inf"
TARGET_MS, KEYS, PAUSE_MS = 100, 39, 700
# A timer that is set in an animation frame runs after that frame has been painted.
TIME_A_KEY = """([key, id]) => new Promise((resolve) => {
  const pressed = performance.now();
  dispatchEvent(new KeyboardEvent("keydown", { key }));
  const look = () => document.getElementById(id).ariaBusy === "false"
    ? setTimeout(() => resolve(performance.now() - pressed)) : requestAnimationFrame(look);
  requestAnimationFrame(look);
})"""


def time_keys(page: Page, name: str, key: str, chart: str) -> float:
    """Returns the 95th percentile. The pause is shorter than any scorer needs for an epoch."""
    page.wait_for_selector(f"#{chart}[aria-busy=false]")
    session, times, work = page.context.new_cdp_session(page), [], []
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu_ms() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(1e3 * each["value"] for each in metrics if each["name"] == "TaskDuration")

    for _ in range(KEYS):
        page.wait_for_timeout(PAUSE_MS)
        before = cpu_ms()
        times.append(page.evaluate(TIME_A_KEY, [key, chart]))
        work.append(cpu_ms() - before)
    session.detach()
    median, slow = np.percentile(times, [50, 95])
    print(
        f"{name}: median {median:.0f} ms, 95th percentile {slow:.0f} ms; "
        f"the page's CPU time {np.median(work):.0f} ms"
    )
    return slow


def recording_of(server: Server) -> str:
    eventually(lambda: server.bed()["status"] == "ended")
    return str(server.bed()["recording"])


def main() -> int:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        with Server(SOURCE, program=release(PREVIOUS_RELEASE)) as server:
            page.goto(f"{server.url}/recordings?id={recording_of(server)}&t=0")
            time_keys(page, f"Paging in {PREVIOUS_RELEASE}, 2 signals", "ArrowRight", "signals")
        with Server(f"{SOURCE}&keep=EOG,EMG") as server:
            recording, slowest = recording_of(server), 0.0
            page.goto(f"{server.url}/recordings?id={recording}&t=0")
            time_keys(page, "Paging in review, 4 signals", "ArrowRight", "page-signals")
            server.send("POST", f"recordings/{recording}/sample")
            for epochs in ("all", "sample"):
                page.goto(f"{server.url}/score?id={recording}&scorer={epochs}&epochs={epochs}")
                slow = time_keys(page, f"Scoring ({epochs}), 6 signals", "2", "epoch")
                slowest = max(slowest, slow)
                scored = server.get(f"recordings/{recording}/scores?scorer={epochs}")["scores"]
                assert len(scored) >= KEYS - 1  # the last may be on its way
    print(f"The target for scoring is {TARGET_MS} ms")
    return int(slowest >= TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
