"""The values that limits are set on. Each takes a reading and the seconds of the night so far."""

from ...dsp import Reading

_DAY_SECONDS = 86400
_JUDGED_AFTER_SECONDS = 2 * 3600


def minutes_awake_tonight(r: Reading, night_s: float) -> float | None:
    minutes = min(r.bout_s or 0, night_s) / 60 if r.state == "wake" else 0
    return _if_state_known(r, minutes) if r.night else 0


def awakenings_tonight(r: Reading, _: float) -> float | None:
    return _if_state_known(r, r.awakenings_night) if r.night else 0


def hours_perhaps_asleep(r: Reading, _: float) -> float | None:
    """Time that was unknown, or before the recording, may all have been sleep."""
    unseen = (r.unknown_24h_s or 0) + max(0, _DAY_SECONDS - r.t)
    return _if_state_known(r, ((r.sleep_24h_s or 0) + unseen) / 3600)


def has_slept_little(r: Reading, night_s: float, least_hours: float) -> bool:
    """Under `least_hours` in 24 h, or under half the night, even if all unknown time was sleep."""
    hours = hours_perhaps_asleep(r, night_s)
    if hours is not None and hours < least_hours:
        return True
    if r.sleep_night_s is None or night_s < _JUDGED_AFTER_SECONDS:
        return False
    return r.sleep_night_s + (r.unknown_night_s or 0) < night_s / 2


def percent_suppressed(r: Reading, _: float) -> float | None:
    return None if r.suppression_ratio is None else 100 * r.suppression_ratio


def idos(r: Reading, _: float) -> float | None:
    return _if_state_known(r, r.idos_clean)


def _if_state_known(r: Reading, value: float | None) -> float | None:
    return None if r.state == "unknown" else value
