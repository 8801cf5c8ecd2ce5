"""`pip install` into this environment, by uv where that works, which is several times faster."""

import os
import subprocess
import sys
from pathlib import Path

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")


def install(*arguments: str | Path, python: str | Path = sys.executable) -> None:
    pip_settings = subprocess.check_output([*PIP, "config", "list"], text=True)
    # uv does not read pip's settings, so it would pass a mirror by.
    if ".index-url=" not in pip_settings and ".no-index=" not in pip_settings:
        uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", python]
        subprocess.run([*PIP, "install", "--quiet", "uv"], check=False)
        trusting = {"UV_NATIVE_TLS": "1", **os.environ}  # the system's certificates
        if subprocess.run([*uv, *arguments], env=trusting, check=False).returncode == 0:
            return
    pip = [*PIP, "--python", python, "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, *arguments], check=True)


if __name__ == "__main__":
    install(*sys.argv[1:])
