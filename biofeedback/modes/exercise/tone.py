"""The tone of an exercise: pitch follows progress, and leaving the corridor makes it pulse."""

import math

from biofeedback.engine.cue import Tone, amplitude
from biofeedback.engine.entries import Zone
from biofeedback.engine.mode import Feedback
from biofeedback.settings import Settings

_MAX_PROGRESS = 1.25
_PULSE_FLOOR = 0.15
# For each level: the zone, the share of level_range_db below the cap, and pulses a second.
_LEVELS = ((Zone.TARGET, 0.6, 0.0), (Zone.OUTSIDE, 0.3, 2.5), (Zone.LIMIT, 0.0, 5.0))


def corridor_feedback(progress: float, level: int, time_s: float, settings: Settings) -> Feedback:
    """progress is 1 at the learned range."""
    zone, below, pulses_hz = _LEVELS[level]
    octaves = math.log2(settings.forward_hz / settings.centre_hz)
    freq_hz = settings.centre_hz * math.pow(2, octaves * max(0.0, min(_MAX_PROGRESS, progress)))
    gain = amplitude(settings.volume_db - below * settings.level_range_db) * math.sqrt(0.5)
    if (time_s * pulses_hz + 1e-6) % 1 >= 0.5:
        gain *= _PULSE_FLOOR
    if settings.sound_mode == "off" or (settings.sound_mode != "continuous" and not level):
        gain = 0.0
    return Feedback(tone=Tone(freq_hz, gain, gain), zone=zone)
