"""Find the Chromium and Mosquitto that the tests use. Run as a script, install what is missing."""

import os
import shutil
import subprocess
import sys

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium() -> str | None:
    """$IDOS_CHROMIUM or a browser on the PATH. None leaves it to Playwright's own download.

    The headless shell has no windows or toolbars, so the tests take far less time with it.
    """
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return os.environ.get("IDOS_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def _has_mosquitto() -> bool:
    return bool(find_mosquitto() and shutil.which("mosquitto_pub"))


def _apt(*arguments: str) -> None:
    sudo = ["sudo"] * (os.geteuid() != 0)
    command = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", *arguments]
    subprocess.run(command, check=False, stdout=subprocess.DEVNULL)


def _has_package(name: str) -> bool:
    return bool(
        subprocess.run(["apt-cache", "show", name], capture_output=True, check=False).stdout
    )


def _install_with_apt() -> None:
    wanted = [] if _has_mosquitto() else ["mosquitto", "mosquitto-clients"]
    _apt("update")
    if not find_chromium():
        has_shell = _has_package("chromium-headless-shell")
        wanted += ["chromium-headless-shell" if has_shell else "chromium", "fonts-dejavu-core"]
    _apt("install", "-y", "--no-install-recommends", *wanted)


def main() -> None:
    if find_chromium() and _has_mosquitto():
        return
    if shutil.which("apt-get") and (os.geteuid() == 0 or shutil.which("sudo")):
        _install_with_apt()
    elif not _has_mosquitto() and shutil.which("brew"):
        subprocess.run(["brew", "install", "mosquitto"], check=False)
    if not find_chromium():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
    if not find_mosquitto():
        sys.exit("Mosquitto could not be installed. Install it and its clients, and try again.")


if __name__ == "__main__":
    main()
