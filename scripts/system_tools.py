"""Find the Chromium and Mosquitto that the tests use. Run as a script, install what is missing."""

import os
import shutil
import subprocess
import sys

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium() -> str | None:
    """$IDOS_CHROMIUM or a browser on the PATH. None leaves it to Playwright's own download."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("IDOS_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def main() -> None:
    wanted = [] if find_chromium() else ["chromium", "fonts-dejavu-core"]
    if not (find_mosquitto() and shutil.which("mosquitto_pub")):
        wanted += ["mosquitto", "mosquitto-clients"]
    if wanted and shutil.which("apt-get") and (os.geteuid() == 0 or shutil.which("sudo")):
        apt = [
            *["sudo"] * (os.geteuid() != 0),
            "env",
            "DEBIAN_FRONTEND=noninteractive",
            "apt-get",
            "-qq",
        ]
        subprocess.run([*apt, "update"], check=False)
        subprocess.run(
            [*apt, "install", "-y", "--no-install-recommends", *wanted],
            check=False,
            stdout=subprocess.DEVNULL,
        )
    elif "mosquitto" in wanted and shutil.which("brew"):
        subprocess.run(["brew", "install", "mosquitto"], check=False)
    if not find_chromium():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
    if not find_mosquitto():
        sys.exit("Mosquitto could not be installed. Install it and its clients, and try again.")


if __name__ == "__main__":
    main()
