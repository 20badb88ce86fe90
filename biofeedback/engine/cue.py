"""What the wearer should hear."""

import math
from enum import IntEnum

from msgspec import Struct


class Signal(IntEnum):
    """The numbers are part of the stored format."""

    NONE = 0
    CALIBRATING = 1
    READY = 2
    PAUSED = 3
    LOST = 4
    FINISHED = 5
    ATTENTION = 6
    LIMIT = 7
    COUNTED = 8
    MISSED = 9
    FALL = 10


# Alarms that fall due together are played in this order.
ALARMS = (Signal.FALL, Signal.LIMIT, Signal.LOST, Signal.ATTENTION)
NO_ALARMS = (0,) * len(ALARMS)


class Cue(Struct, frozen=True, gc=False):
    """Gains and `cap` are amplitudes, 1 being full scale.

    A cue is a state, not a message, so that only the newest one matters. A signal plays when
    signal_count differs from the previous cue's. Each of ALARMS has a count of its own, so that
    no later signal can erase it, however many cues are skipped.
    """

    freq_hz: float = 400.0
    gain_left: float = 0.0
    gain_right: float = 0.0
    cap: float = 0.0
    sounding: bool = False
    rich: bool = False
    quick: bool = False
    signal: int = Signal.NONE
    signal_count: int = 0
    alarm_counts: tuple[int, ...] = NO_ALARMS


def amplitude(level_db: float) -> float:
    return math.pow(10, level_db / 20)
