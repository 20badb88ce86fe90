"""Whether a run could have written an entry. A recording may come from anywhere."""

from msgspec import Struct
from msgspec.structs import astuple

from biofeedback.engine.entries import Entry, Update
from biofeedback.sample import MAX_MAGNITUDE, Sample, plausible

# A replay works through every moment of a gap, so an absurd time would never end.
MAX_GAP_S = 86_400.0
_MAX_NUMBER = 1e9


def is_credible(entry: Entry, newest_s: float) -> bool:
    """`newest_s` is the latest time before it. Every comparison here is false for NaN."""
    if not -MAX_GAP_S < entry.time_s < newest_s + MAX_GAP_S:
        return False
    if type(entry) is Sample:
        # This is `plausible` written out, as nearly every entry comes this way.
        (x, y, z), (a, b, c) = entry.acc, entry.gyr or (0.0, 0.0, 0.0)
        return (
            abs(x) + abs(y) + abs(z) < MAX_MAGNITUDE
            and abs(a) + abs(b) + abs(c) < MAX_MAGNITUDE
            and (entry.mag is None or plausible(entry.mag))
            and (entry.arrived_s is None or -MAX_GAP_S < entry.arrived_s < newest_s + MAX_GAP_S)
        )
    if type(entry) is Update:
        gains = abs(entry.gain_left) + abs(entry.gain_right)
        return abs(entry.ap) + abs(entry.ml) + abs(entry.freq_hz) + gains < 2 * MAX_MAGNITUDE
    return _bounded(entry)


def _bounded(value: object) -> bool:
    if isinstance(value, Struct):
        value = astuple(value)
    elif isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple):
        return all(map(_bounded, value))
    return not isinstance(value, int | float) or abs(value) < _MAX_NUMBER
