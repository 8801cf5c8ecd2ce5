"""Seven simulated days with the bedside page open on 72 h: memory, disk, smoothness, reports."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.speed import best_times
from benchmarks.start import first_trace
from scripts.system_tools import QUIET, find_chromium
from tests.serving import IDOS, Server

DAYS, SPEED, DAY = 7, 1200, 86400
SOURCE = "1=sim:?start=2026-01-05T12:00"
MAX_GROWTH = 1.1
REPORT_SECONDS = {"last": 3, "stay": 10}
FRAMES = """(seconds) => new Promise((resolve) => {
  const times = [];
  const frame = (now) => {
    times.push(now);
    if (now - times[0] < 1e3 * seconds) requestAnimationFrame(frame);
    else resolve(times);
  };
  requestAnimationFrame(frame);
})"""
WHEN_DRAWN = """(id) => new Promise((resolve) => {
  const look = () => document.getElementById(id)?.ariaBusy === "false"
    ? resolve(performance.now()) : setTimeout(look, 2);
  look();
})"""


def open_bedside(browser: Browser, server: Server, span: str) -> Page:
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.goto(f"{server.url}/?view=full")
    page.get_by_role("button", name=span, exact=True).click()
    return page


def week(browser: Browser, folder: Path) -> bool:
    sizes = []
    with Server(f"{SOURCE}&speed={SPEED}", folder=folder) as server:
        page = open_bedside(browser, server, "72 h")
        inspector = page.context.new_cdp_session(page)
        for day in range(1, DAYS + 1):
            while (server.bed()["latest"] or {"t": 0})["t"] < day * DAY:
                time.sleep(1)
            inspector.send("HeapProfiler.collectGarbage")
            heap = inspector.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            sizes.append((psutil.Process(server.process.pid).memory_info().rss / 1e6, heap))
            print(
                "Day {}: server {:.0f} MB, page {:.1f} MB".format(day, *sizes[-1]),
                flush=True,
            )
        page.close()
    stored = sum(path.stat().st_size for path in folder.glob("recordings/*"))
    print(f"On disk: {stored / DAYS / 1e6:.0f} MB a day")
    return bool(
        (np.array(sizes[-1]) < MAX_GROWTH * np.array(sizes[2:4]).max(axis=0)).all()
    )  # 72 h are full


def review(browser: Browser, server: Server) -> None:
    """From opening an address until its raw signal is drawn, and until the whole week is."""
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    address, times = f"{server.url}/recordings?id={server.bed()['recording']}", []
    for t in np.linspace(0, DAYS * DAY - 60, 15).astype(int):
        page.goto(f"{address}&t={t}", wait_until="commit")
        times.append([page.evaluate(WHEN_DRAWN, part) for part in ("page-signals", "overview")])
    (signal, whole), (worst, worst_whole) = np.median(times, axis=0), np.max(times, axis=0)
    print(
        f"Opening a page of the review: its signal {signal:.0f} ms ({worst:.0f} at most), the "
        f"week's trends {whole:.0f} ms ({worst_whole:.0f})"
    )
    page.close()


def reports(server: Server) -> bool:
    """The first of each, as somebody waits for it."""
    address, met = f"/api/v1/recordings/{server.bed()['recording']}/report", True
    for period, target in REPORT_SECONDS.items():
        started = time.perf_counter()
        page = server.http.get(address, params={"period": period}).raise_for_status().text
        taken = time.perf_counter() - started
        print(
            f"The report of {period!r}: {taken:.1f} s (target {target}), {len(page) / 1e3:.0f} kB"
        )
        met &= taken < target
    return met


def afterwards(browser: Browser, folder: Path) -> bool:
    """The same recording goes on in real time."""
    resumed = first_trace(
        browser.new_page(), [IDOS, "serve", "--bed", SOURCE, f"--data-dir={folder}"]
    )
    print(f"First trace on resuming it: {resumed:.1f} s")
    with Server(SOURCE, folder=folder) as server:
        for span in ("1 h", "72 h"):
            page = open_bedside(browser, server, span)
            page.wait_for_timeout(3000)
            gaps = np.diff(page.evaluate(FRAMES, 65))  # long enough for the trend to move twice
            print(
                f"With {span} shown: {1e3 / gaps.mean():.0f} frames a second, the 99th percentile "
                f"{np.percentile(gaps, 99):.0f} ms, the longest {gaps.max():.0f} ms"
            )
            page.close()
        review(browser, server)
        since = f"from={(DAYS - 3) * DAY}"
        thin, whole = best_times(
            lambda: server.stored(f"trend?{since}"), lambda: server.stored(f"epochs?{since}")
        )
        print(f"A 72 h trend: {thin:.2f} s, {whole / thin:.1f} times faster than all its epochs")
        return reports(server)


def main() -> int:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        level = week(browser, Path(scratch))
        quick = afterwards(browser, Path(scratch))
    return int(not (level and quick))


if __name__ == "__main__":
    sys.exit(main())
