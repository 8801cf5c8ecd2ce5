"""Moments that all beds share for their work.

After a pause the CPU's caches are cold, and a block of samples costs several times as much as the
next. So beds are served in rounds, which adds up to a round to a sample's delay.
"""

import time

LONG_ROUND_SECONDS, SHORT_ROUND_SECONDS = 1 / 32, 1 / 128


def until_round(about_s: float, round_s: float = LONG_ROUND_SECONDS) -> float:
    """The seconds from now to the round that is nearest to so far away."""
    now = time.monotonic()
    return round((now + about_s) / round_s) * round_s - now
