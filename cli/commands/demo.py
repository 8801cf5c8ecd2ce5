"""`idos demo`."""

import logging
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from .. import process
from ..errors import failing_as
from ..options import DEFAULT_HOST, DEFAULT_PORT, Host, Port
from .serve import serve

# Bed 3 has had its share of trouble, and loses a lead again two minutes after the start.
_FAULTS = (
    "movement@1500-1506,mains@2400-3000,dropout@4000-4300,lead_off@5400-5800,lead_off@7320-7380"
)
# It is always three in the morning, so that the history need be computed only once.
_WARD = {
    "1": "sim:?seed=1&start=2026-01-05T22:00&history=18000",
    "2": "sim:?seed=2&start=2026-01-06T01:00&history=7200",
    "3": f"sim:?seed=3&start=2026-01-06T01:00&history=7200&faults={_FAULTS}",
    # Periodic discharges began ten minutes ago, and go on.
    "4": "sim:?seed=4&start=2026-01-06T01:00&history=7200&faults=discharges@6600-999999",
}


def demo(
    host: Host = None,
    port: Port = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the recordings here, not discard them.")
    ] = None,
) -> None:
    """Serve a small simulated ward that already has hours of history."""
    process.prepare()
    # The simulated faults raise alarms, which are for the screen.
    logging.getLogger("idos").setLevel(logging.ERROR)

    with TemporaryDirectory(prefix="idos-demo-", ignore_cleanup_errors=True) as scratch:
        if data_dir is None and host is None:
            _fill(Path(scratch), DEFAULT_PORT if port is None else port)
        beds = [f"{name}={source}" for name, source in _WARD.items()]
        serve(beds, host=host, port=port, data_dir=data_dir or Path(scratch))


def _fill(folder: Path, port: int) -> None:
    from platformdirs import user_cache_path

    from ...monitor.config import Ward
    from ...monitor.runtime.prepared import PreparedWard
    from ...server.listening import listen

    with failing_as():
        defaults = Ward().defaults("")
    ward = PreparedWard(_WARD, defaults, user_cache_path("idos-monitor", appauthor=False) / "demo")
    if not ward.copy_to(folder):
        with failing_as():
            listen(DEFAULT_HOST, port).close()  # a clash must show before the long wait
        typer.echo("The first run compiles and simulates a night, which takes about a minute.")
        ward.compute_in(folder)
