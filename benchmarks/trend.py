"""Loading a 72 h trend over HTTP, beside loading the same epochs unthinned."""

import tempfile
from pathlib import Path

from benchmarks.speed import best_times
from tests.monitor.wards import record
from tests.serving import Server

HOURS = 72


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        stored = record(Path(scratch), f"sim:?duration={HOURS * 3600}")
        print(f"On disk: {stored.db.path.stat().st_size / HOURS * 24 / 1e6:.0f} MB a day")
        with Server("other=sim:", folder=Path(scratch)) as server:
            path = f"recordings/{stored.about.id}"
            thin, whole = best_times(
                lambda: server.get(f"{path}/trend"), lambda: server.get(f"{path}/epochs")
            )
    print(f"{HOURS} h trend: {thin:.2f} s, {whole / thin:.1f} times faster than all epochs")


if __name__ == "__main__":
    main()
