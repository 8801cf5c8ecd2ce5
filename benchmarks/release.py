"""Earlier releases, taken from git, to measure and test this one against."""

import subprocess
import sys
import tarfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Final

FIRST_RELEASE: Final = "c062dcf"
PREVIOUS_RELEASE: Final = "e9ebcf6"
_PACKAGES = ("analysis", "cli", "dsp", "frontend", "hardware", "monitor", "server")


def release(commit: str, folder: Path | None = None) -> list[str]:
    """That commit's `idos` command. By default it stays in `.venv`, with its compiled kernels.

    Raises LookupError if the checkout lacks that commit.
    """
    folder = folder or Path(sys.prefix, commit)
    if not (folder / "idos").exists():
        command = ["git", "-C", Path(__file__).parent.parent, "archive", commit, *_PACKAGES]
        archive = subprocess.run(command, capture_output=True, check=False)
        if archive.returncode:
            raise LookupError(f"this checkout lacks the commit {commit}")
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(folder / "idos", filter="data")
        (folder / "idos/__init__.py").touch()
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    program = "from idos.cli.main import main; main()"
    return ["env", f"PYTHONPATH={folder}", sys.executable, "-c", program]


def compile_kernels(command: list[str]) -> None:
    warm_up = "from idos.monitor.runtime.warm_up import warm_up; warm_up()"
    subprocess.run([*command[:-1], warm_up], check=True)


if __name__ == "__main__":
    with suppress(LookupError):  # the tests that need it are then skipped
        compile_kernels(release(PREVIOUS_RELEASE))
