"""Keeping a fault that repeats from flooding the log."""


def should_log(count: int) -> bool:
    """True the 1st, 2nd, 4th, 8th... time."""
    return count.bit_count() == 1
