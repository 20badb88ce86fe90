"""The standard heart rate and pulse oximeter measurements.

A reading that is flagged as unreliable, cut short or impossible has the value None.
"""

from biofeedback.sample import VitalKind
from biofeedback.sensors.source import Message, Vital

_MAX_BEATS_PER_MINUTE = 300
_SPECIAL_SFLOATS = range(0x07FE, 0x0803)  # +∞, not a number, out of resolution, reserved, −∞
# Early estimate; from storage, demonstration, test, calibrating, unavailable, questionable, invalid
_DOUBTFUL_MEASUREMENT = 0xFE40
# Every fault of the equipment, signal or sensor. Bit 0 only says that the display is slow.
_DOUBTFUL_SENSOR = 0xFFFE
# The optional fields in flag order: their size, and which of their bits void the reading.
_STATUS_FIELDS = ((2, _DOUBTFUL_MEASUREMENT), (3, _DOUBTFUL_SENSOR))
_CONTINUOUS_FIELDS = ((4, 0), (4, 0), *_STATUS_FIELDS)
_SPOT_CHECK_FIELDS = ((7, 0), *_STATUS_FIELDS)


def sfloat(data: bytes) -> float | None:
    """IEEE 11073's 16-bit float: a signed 4-bit power of ten, and a signed 12-bit mantissa."""
    word = int.from_bytes(data, "little")
    if len(data) != 2 or word in _SPECIAL_SFLOATS:
        return None
    return float(f"{((word & 0xFFF) ^ 0x800) - 0x800}e{((word >> 12) ^ 8) - 8}")


def parse_heart_rate(data: bytes) -> list[Message]:
    flags = data[0] if data else 0
    end = 3 if flags & 1 else 2
    off_the_skin = flags & 0b110 == 0b100
    rate = None if off_the_skin or len(data) < end else int.from_bytes(data[1:end], "little")
    return [Vital(VitalKind.HEART_RATE, _up_to(_MAX_BEATS_PER_MINUTE, rate))]


def parse_continuous(data: bytes) -> list[Message]:
    return _oximetry(data, _CONTINUOUS_FIELDS)


def parse_spot_check(data: bytes) -> list[Message]:
    return _oximetry(data, _SPOT_CHECK_FIELDS)


def _oximetry(data: bytes, fields: tuple[tuple[int, int], ...]) -> list[Message]:
    end, doubtful = 5, False
    for bit, (size, doubts) in enumerate(fields):
        if data and data[0] >> bit & 1:
            doubtful |= bool(int.from_bytes(data[end : end + size], "little") & doubts)
            end += size
    if doubtful or len(data) < end:
        return [Vital(VitalKind.SPO2, None), Vital(VitalKind.PULSE, None)]
    return [
        Vital(VitalKind.SPO2, _up_to(100, sfloat(data[1:3]))),
        Vital(VitalKind.PULSE, _up_to(_MAX_BEATS_PER_MINUTE, sfloat(data[3:5]))),
    ]


def _up_to(highest: float, value: float | None) -> float | None:
    # Devices send 0 while they search for a pulse.
    return float(value) if value is not None and 0 < value <= highest else None
