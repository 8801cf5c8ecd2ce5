"""Why the EEG is small, if it is: joined electrodes, normal rhythms of low voltage, or neither.

What is neither can be suppression.
"""

import math

from ..core.arrays import Record, kernel, new_record
from .measures import Measures

_MEMORY_SECONDS, _QUICK_SECONDS, _LARGEST_SECONDS = 20, 4, 3600
_MAX_POWER = 100.0
"""A second counts as no more, so that one movement does not outweigh the rest."""
_LEAST_POWER = 0.01
"""Far under any amplifier's noise. EEG of this size has the wrong unit."""
_BRIDGED_SECONDS = 5
_HYSTERESIS = 1.5
_WHITE_TILT = 0.3


def new_voltage() -> Record:
    return new_record(
        seconds=0,
        power=0.0,
        largest_rhythm=0.0,
        heartbeat=0.0,
        crest=0.0,
        # Running means of logarithms.
        rhythm=0.0,
        tilt=0.0,
        derivation=0.0,
        electrodes=0.0,
        # The findings.
        joined_seconds=0,
        bridged=False,
        small_and_normal=False,
        too_small=False,
        only_heartbeat=False,
    )


@kernel
def follow_voltage(past: Record, m: Measures, heartbeat: float, limits: Record) -> None:
    """`heartbeat` is the power of the beats that were removed from this second."""
    past.seconds += 1
    share, quick = 1 / min(past.seconds, _MEMORY_SECONDS), 1 / min(past.seconds, _QUICK_SECONDS)
    past.power += share * (min(m.whole, _MAX_POWER) - past.power)
    past.heartbeat += share * (min(heartbeat, _MAX_POWER) - past.heartbeat)
    past.crest += share * (m.jump / (m.mean_jump + 1e-9) - past.crest)
    past.rhythm += share * (_log(m.rhythm) - past.rhythm)
    past.tilt += share * (math.log((m.slow + m.middle + 1e-9) / (m.fast + 1e-9)) - past.tilt)
    past.derivation += quick * (_log(m.middle) - past.derivation)
    past.electrodes += quick * (_log(m.quieter_middle) - past.electrodes)
    rhythm, remembered = math.exp(past.rhythm), past.largest_rhythm * (1 - 1 / _LARGEST_SECONDS)
    past.largest_rhythm = max(rhythm, remembered if past.seconds > _MEMORY_SECONDS else 0.0)

    derivation, slack = math.exp(past.derivation), _HYSTERESIS if past.bridged else 1.0
    electrodes = math.exp(past.electrodes) * slack
    joined = derivation < limits.bridged_power * slack
    joined &= electrodes > limits.bridged_ratio * max(derivation, limits.low_voltage_power)
    past.joined_seconds = past.joined_seconds + 1 if joined else 0
    past.bridged = past.joined_seconds >= _BRIDGED_SECONDS

    small = past.largest_rhythm < limits.full_size_power
    # A heartbeat that outweighs the EEG shows that the electrodes and the amplifier work.
    outweighs = past.heartbeat > limits.heartbeat_ratio * rhythm
    past.only_heartbeat = small and outweighs and rhythm < limits.rhythm_power
    # Bursts and slow waves raise the power, but not the rhythm that never pauses.
    continuous = rhythm > limits.rhythm_share * past.power and not past.only_heartbeat
    normal = continuous and past.crest < limits.rhythm_crest
    past.small_and_normal = small and normal and past.largest_rhythm < limits.rhythm_fall * rhythm
    most = limits.low_voltage_power * (_HYSTERESIS if past.too_small else 1.0)
    is_eeg = past.tilt > _WHITE_TILT and derivation > 2 * _LEAST_POWER
    past.too_small = past.small_and_normal and is_eeg and derivation < most


@kernel
def suppressed_share(past: Record, m: Measures, limits: Record) -> float:
    """A quiet stretch is no suppression if rhythms go on in it, at the patient's usual size."""
    fallen = past.largest_rhythm / limits.rhythm_fall
    least = max(limits.rhythm_power, limits.rhythm_share * m.whole, fallen)
    return 0.0 if m.rhythm > least or past.small_and_normal else m.quiet


@kernel
def _log(power: float) -> float:
    return math.log(max(power, _LEAST_POWER))
