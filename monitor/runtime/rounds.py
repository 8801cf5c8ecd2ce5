"""Moments that all beds share for their work.

After a pause the CPU's caches are cold, and a block of samples costs several times as much as the
next. So beds are served in rounds, which adds up to a round to a sample's delay.
"""

import time

ROUND_SECONDS = 1 / 64


def until_round(about_s: float) -> float:
    """The seconds from now to the round that is nearest to so far away."""
    now = time.monotonic()
    return round((now + about_s) / ROUND_SECONDS) * ROUND_SECONDS - now
