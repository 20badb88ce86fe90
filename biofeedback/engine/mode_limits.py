"""Holds what a mode gives to what is safe to play, and possible to store."""

import math
from collections.abc import Mapping, Sequence

from biofeedback.engine.cue import LATE_BEAT_S, MAX_BEATS, PITCH_RANGE_HZ, Beat, Tone, amplitude
from biofeedback.engine.mode_info import Quantity
from biofeedback.errors import InputError
from biofeedback.settings import Settings

_MAX_NUMBER = 1e9


def bounded_tone(tone: Tone | None, settings: Settings, heard: bool = True) -> Tone:
    if tone is None or not math.isfinite(sum(tone)):
        return Tone(settings.centre_hz, 0.0, 0.0)
    cap = amplitude(settings.volume_db) if heard and settings.sound_mode != "off" else 0.0
    freq_hz, left, right = map(float, tone)
    # Both ears come down together, so that the side is still heard.
    share = min(1.0, cap / max(left, right, 1e-12))
    freq_hz = min(max(freq_hz, PITCH_RANGE_HZ[0]), PITCH_RANGE_HZ[1])
    return Tone(freq_hz, max(0.0, left) * share, max(0.0, right) * share)


def bounded_beats(
    beats: Sequence[Beat], before: Sequence[Beat], now_s: float, settings: Settings
) -> tuple[Beat, ...]:
    """One of those from `before` whose time has just come is too late to withdraw."""
    come = [beat for beat in before if beat.time_s <= now_s + 1e-6 and beat not in beats]
    timed = [beat for beat in (*come, *beats) if now_s - LATE_BEAT_S <= beat.time_s < _MAX_NUMBER]
    timed.sort(key=lambda beat: beat.time_s)
    return tuple(
        Beat(float(b.time_s), *bounded_tone(Tone(b.freq_hz, b.gain_left, b.gain_right), settings))
        for b in timed[:MAX_BEATS]
    )


def declared(values: Mapping[str, float], known: Sequence[Quantity]) -> dict[str, float]:
    """Leaves out what is no number."""
    if unknown := values.keys() - {each.key for each in known}:
        raise InputError(
            f"The mode gives {min(unknown)!r} without declaring it. Add it to its info."
        )
    return {key: float(value) for key, value in values.items() if abs(value) < _MAX_NUMBER}
