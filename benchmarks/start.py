"""Seconds from the command to its help, and to the first trace in Chromium."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.release import PREVIOUS_RELEASE, release
from benchmarks.speed import best_times
from scripts.check_install import PACKAGES, ROOT
from scripts.system_tools import QUIET, find_chromium
from tests.frontend.looking import FIND_COLOUR
from tests.serving import IDOS, answers, free_port

HELP_SECONDS, TRACE_SECONDS = 0.3, 3.0
FIRST_RUN_SHARE = 0.5


def first_trace(page: Page, command: list[str], environment: dict[str, str] | None = None) -> float:
    port, started = free_port(), time.perf_counter()
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [*command, "--port", str(port)], stdout=quiet, stderr=quiet, env=environment, cwd="/"
    ) as server:
        try:
            while not answers(port):
                assert server.poll() is None, command
                time.sleep(0.02)
            page.goto(f"http://127.0.0.1:{port}/", timeout=200_000)
            while not any(page.evaluate(FIND_COLOUR, ["eeg", "--eeg"])):
                assert time.perf_counter() - started < 200, "no trace"
                time.sleep(0.03)
            return time.perf_counter() - started
        finally:
            page.goto("about:blank")
            server.terminate()


def read_only(scratch: Path, *, with_cache: bool) -> tuple[list[str], dict[str, str]]:
    """A copy of the package on a read-only mount, which also binds root."""
    install = scratch / f"install-{with_cache}"
    for package in PACKAGES:
        skipped = shutil.ignore_patterns("*.nb[ic]")
        shutil.copytree(ROOT / package, install / "idos" / package, ignore=skipped)
    (install / "idos/__init__.py").touch()
    script = 'mount --bind -o ro "$0" "$0" && exec "$@"'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(install)]
    command += [sys.executable, "-c", "from idos.cli.main import main; main()"]
    cache = scratch / "cache" if with_cache else install / "cache"
    return command, {**os.environ, "PYTHONPATH": str(install), "XDG_CACHE_HOME": str(cache)}


def first_runs(page: Page) -> list[float]:
    """Of the previous release and of this one, with nothing compiled. The best of two each."""

    def first_run(program: list[str]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [*program, "serve", "--bed=1=sim:", "--data-dir", folder]
            return first_trace(page, command, {**os.environ, "NUMBA_CACHE_DIR": folder})

    rounds = [[first_run(each) for each in (release(PREVIOUS_RELEASE), [IDOS])] for _ in range(2)]
    return [min(times) for times in zip(*rounds, strict=True)]


def main() -> int:
    run = partial(subprocess.run, check=True, capture_output=True)
    ours, bare = best_times(
        partial(run, [IDOS, "--help"]), partial(run, [sys.executable, "-c", ""])
    )
    print(f"idos --help: {ours:.2f} s (target {HELP_SECONDS}); Python alone {bare:.2f} s")
    missed = ours > HELP_SECONDS
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        page = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET).new_page()
        then, now = first_runs(page)
        print(
            f"First trace of a first run: {now:.0f} s; {PREVIOUS_RELEASE} {then:.0f} s. That is "
            f"{now / then:.2f} of its time (target {FIRST_RUN_SHARE})",
            flush=True,
        )
        missed |= now / then > FIRST_RUN_SHARE
        serve = ["serve", "--bed=1=sim:", "--data-dir", scratch]
        cached, uncached = (read_only(Path(scratch), with_cache=each) for each in (True, False))
        for name, command, environment, runs in (
            ("idos serve", [IDOS, *serve], None, 5),
            ("idos demo", [IDOS, "demo"], None, 5),
            ("a read-only install", [*cached[0], *serve], cached[1], 5),
            ("the same with no cache folder either", [*uncached[0], *serve], uncached[1], 1),
        ):
            first, *later = (first_trace(page, command, environment) for _ in range(1 + runs))
            usual = statistics.median(later)
            print(f"First trace of {name}: {usual:.1f} s; the first run {first:.1f} s", flush=True)
            missed |= runs > 1 and usual > TRACE_SECONDS
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
