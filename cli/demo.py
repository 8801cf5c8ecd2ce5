"""`idos demo`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from .options import Host, Port
from .serve import serve

_HOUR = 3600
# Bed 3 has had its share of trouble, and loses a lead again two minutes after the start.
_FAULTS = (
    "movement@1500-1506,mains@2400-3000,dropout@4000-4300,lead_off@5400-5800,lead_off@7320-7380"
)
_WARD = [
    f"1=sim:?seed=1&history={5 * _HOUR}",
    f"2=sim:?seed=2&history={2 * _HOUR}",
    f"3=sim:?seed=3&history={2 * _HOUR}&faults={_FAULTS}",
]


def demo(
    host: Host = None,
    port: Port = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the recordings here, not discard them.")
    ] = None,
) -> None:
    """Serve a small simulated ward that already has hours of history."""
    with TemporaryDirectory(prefix="idos-demo-", ignore_cleanup_errors=True) as scratch:
        serve(_WARD, host=host, port=port, data_dir=data_dir or Path(scratch))
