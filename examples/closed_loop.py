"""Act once in each period of deep sleep, after five minutes of it, and mark that.

export IDOS_TOKEN=$(idos token create stimulus --may markers)
python examples/closed_loop.py http://127.0.0.1:8000 1
"""

import os
import sys
from datetime import UTC, datetime

from idos.client import ReadingMessage, subscribe

WAIT_SECONDS = 5 * 60


def act() -> None:
    """Start your stimulus here."""
    print("tone", flush=True)


def is_due(reading: ReadingMessage) -> bool:
    return reading.state == "deep" and (reading.state_s or 0) >= WAIT_SECONDS


def period_of(reading: ReadingMessage) -> tuple[str, int]:
    """The recording, and the second at which the present state began."""
    return reading.recording, reading.t - (reading.state_s or 0)


bed = subscribe(sys.argv[1], sys.argv[2], token=os.environ.get("IDOS_TOKEN"))
done = set()
for reading in bed:
    if not is_due(reading) or period_of(reading) in done:
        continue
    latest = bed.latest()  # after a break, old readings come first: the patient may have woken
    if latest and is_due(latest) and period_of(latest) not in done:
        done.add(period_of(latest))
        began = datetime.now(UTC)
        act()
        bed.mark("tone", began)
