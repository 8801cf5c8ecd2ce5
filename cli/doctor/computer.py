"""Checks of the computer's clock, and of its compiled signal processing."""

import subprocess
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from ...monitor.config import Ward
from ...monitor.storage.archive import Archive
from .finding import Finding

_WAITING_UNITS = ("systemd-time-wait-sync", "chrony-wait")
_SYNCHRONISE = "Install systemd-timesyncd, and name a time server in /etc/systemd/timesyncd.conf"
_CLOCK_MARGIN = timedelta(minutes=5)


def check_clock(ward: Ward, archive: Archive) -> Iterator[Finding]:
    now = datetime.now(UTC)
    try:
        shown = f"{now.astimezone(ward.zone):%Y-%m-%d %H:%M} in {ward.zone.key}"
    except ValueError as error:
        yield Finding("problem", *str(error).split(". ", 1))
        return
    newest = max((each.metadata.created for each in archive.all()), default=now)
    if newest > now + _CLOCK_MARGIN:
        text = f"it says {shown}, but a recording was made later, on {newest:%Y-%m-%d %H:%M} UTC"
        yield Finding("problem", text, f"Set the clock, if it is wrong. {_SYNCHRONISE}")
        return
    match _output_of("timedatectl", "show", "--property=NTPSynchronized", "--value"):
        case ["yes"]:
            yield Finding("ok", f"{shown}, synchronised")
        case ["no"]:
            yield Finding("warning", f"{shown}, not synchronised", _SYNCHRONISE)
        case _:
            remedy = "Check the time, and that the system sets it from a time server"
            yield Finding(
                "warning", f"{shown}. Only systemd can tell if it is synchronised", remedy
            )
            return
    if not any(_output_of("systemctl", "is-enabled", u) == ["enabled"] for u in _WAITING_UNITS):
        yield Finding(
            "warning",
            "after a boot, recording may start before the clock is set",
            "Install deploy/time-wait-sync.conf, and run: systemctl enable systemd-time-wait-sync",
        )


def _output_of(*command: str) -> list[str]:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.split()
    except (OSError, subprocess.TimeoutExpired):
        return []


def check_kernel_cache() -> Iterator[Finding]:
    """It loads the kernels as a server does, and so compiles those that are not in the cache."""
    from numba.core.event import install_recorder

    from ...dsp.core.arrays import total
    from ...monitor.runtime.warm_up import warm_up

    remedy = "Set NUMBA_CACHE_DIR to an empty folder that this user can write to"
    if (folder := vars(total)["_cache"].cache_path) is None:
        text = "no folder for it can be written, so every start takes a minute to compile"
        yield Finding("warning", text, remedy)
        return
    try:
        with install_recorder("numba:compile") as compiled:
            warm_up()
    except Exception as error:  # a damaged cache raises whatever unpickling does
        yield Finding("problem", f"the kernels cannot be loaded from {folder}: {error!r}", remedy)
    else:
        yield Finding("ok", f"{'compiled just now, into' if compiled.buffer else 'in'} {folder}")
