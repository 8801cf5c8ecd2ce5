"""Find the Chromium that the browser tests drive. Run as a script, install one if there is none."""

import os
import shutil
import subprocess
import sys

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find() -> str | None:
    """$IDOS_CHROMIUM or a browser on the PATH. None leaves it to Playwright's own download."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("IDOS_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def install() -> None:
    if shutil.which("apt-get") and os.geteuid() == 0:
        packages = ["apt-get", "install", "-y", "-qq", "chromium", "fonts-dejavu-core"]
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        subprocess.run(
            packages, check=False, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        )
    if not find():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)


if __name__ == "__main__" and not find():
    install()
