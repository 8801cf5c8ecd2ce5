"""Prove that `idos demo` serves the dashboard when installed outside the checkout.

It installs a built wheel into a new environment, and runs the demo. Then it installs the last
commit by its git URL, which must bring every file that is in the package's folders.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import urllib.request
import venv
from pathlib import Path

from scripts.install import PIP, install

ROOT = Path(__file__).resolve().parent.parent
START_SECONDS = 400
PACKAGES = ("analysis", "cli", "client", "dsp", "frontend", "hardware", "monitor", "server")


def _own_packages_only() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command: str | Path) -> None:
    result = subprocess.run(
        command, env=_own_packages_only(), capture_output=True, text=True, check=False
    )
    if result.returncode:
        sys.exit(f"{command} failed:\n{result.stdout}{result.stderr}")


def fetch(url: str) -> bytes:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, timeout=30) as response:
        return response.read()


def lend_kernels(environment: Path) -> None:
    """The checkout has just compiled the same sources, and doing it again takes a minute."""
    package = next(environment.glob("lib/*/site-packages/idos"))
    for cached in (path for name in PACKAGES for path in (ROOT / name).rglob("*.nb[ic]")):
        folder = cached.parent.relative_to(ROOT)
        source = folder.with_name(f"{cached.name.partition('.')[0]}.py")
        if (ROOT / source).exists():
            (package / folder).mkdir(exist_ok=True)
            shutil.copy(cached, package / folder)
            shutil.copystat(ROOT / source, package / source)  # numba may go by its time


def check_demo(environment: Path) -> None:
    variables = _own_packages_only() | {"XDG_CACHE_HOME": str(environment / "cache")}
    command = [environment / "bin/idos", "demo", "--port", "0"]
    with subprocess.Popen(
        command, cwd=environment, env=variables, stdout=subprocess.PIPE, text=True
    ) as demo:
        deadline = threading.Timer(START_SECONDS, demo.kill)
        deadline.start()
        try:
            lines = (re.search(r"http://\S+", line) for line in demo.stdout or ())
            address = next((match[0] for match in lines if match), None)
            if address is None:
                sys.exit("idos demo printed no address")
            if b"/static/app.js" not in fetch(address):
                sys.exit("idos demo did not serve the dashboard")
            for file in (ROOT / "frontend").rglob("*"):
                if file.is_file() and file.suffix not in (".py", ".pyc"):
                    fetch(f"{address}static/{file.relative_to(ROOT / 'frontend').as_posix()}")
            beds = json.loads(fetch(f"{address}api/v1/beds"))
            if not beds or any(bed["latest"]["t"] < 2 * 3600 for bed in beds):
                sys.exit("idos demo did not begin with hours of history")
        finally:
            deadline.cancel()
            demo.terminate()


def check_files(environment: Path) -> None:
    package = next(environment.glob("lib/*/site-packages/idos"))
    listing = ["git", "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES]
    names = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    if absent := [name for name in names if not (package / name).exists()]:
        sys.exit(f"the installation from git lacks {absent}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment, dist = Path(folder, "environment"), Path(folder, "dist")
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", dist, ROOT)
        venv.create(environment)
        install(next(dist.glob("*.whl")), python=environment / "bin/python")
        lend_kernels(environment)
        check_demo(environment)
        print("Installed from a wheel, idos demo serves the dashboard.", flush=True)
        pip = (*PIP, "--python", environment / "bin/python")
        run(*pip, "uninstall", "--yes", "idos-monitor")
        run(*pip, "install", "--no-compile", "--no-deps", f"git+{ROOT.as_uri()}")
        check_files(environment)
        run(environment / "bin/idos", "--version")
        print("Installed from git, every file is there.", flush=True)


if __name__ == "__main__":
    main()
