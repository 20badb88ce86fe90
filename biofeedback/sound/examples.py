"""Example sounds as cues: beeps in one ear, and the listening tour."""

from collections.abc import Callable
from typing import NamedTuple

from biofeedback.engine.cue import Cue, Signal, amplitude
from biofeedback.modes.lean_tone import lean_tone
from biofeedback.settings import Settings

_LEANS = (
    ("In target", "In the target, the tone is quiet and steady. Try to keep it so.", 0, 0),
    ("Forward", "As you lean forward, the pitch rises.", 1, 0),
    ("Back", "As you lean back, the pitch falls.", -1, 0),
    ("Left", "As you lean left, the tone moves to your left ear.", 0, -1),
    ("Right", "As you lean right, the tone moves to your right ear.", 0, 1),
)
_SIGNALS = (
    ("Calibrating", "Two beeps: stand quietly while it learns your sway.", Signal.CALIBRATING),
    ("Ready", "Three rising notes: the feedback begins.", Signal.READY),
    ("Paused", "Two falling notes: paused, as when you walk.", Signal.PAUSED),
    ("No signal", "A warble: the sensor is lost. Open your eyes and hold on.", Signal.LOST),
    ("Fall", "A siren: it sensed a fall. The tone waits until someone confirms.", Signal.FALL),
)

# From the seconds since an example began, to its cue.
Example = Callable[[float], Cue]


def silence(_: float) -> Cue:
    return Cue()


def beeps_in(ear: str, settings: Settings) -> Example:
    """Beeps in the "left" or the "right" ear alone."""
    cap = amplitude(settings.volume_db)
    left = (ear == "left") != settings.swap_ears

    def cue(time_s: float) -> Cue:
        gain = cap / 4 if time_s % 0.5 < 0.35 else 0.0
        return Cue(600.0, gain * left, gain * (not left), cap, sounding=True)

    return cue


def leaning(forward: float, right: float, settings: Settings) -> Example:
    """The tone of a lean that grows over 1.5 s toward these excursions (-1 to 1)."""

    def cue(time_s: float) -> Cue:
        share = min(1.0, max(0.0, time_s - 0.5) / 1.5)
        freq_hz, *gains = lean_tone(forward * share, right * share, settings)
        gain_left, gain_right = reversed(gains) if settings.swap_ears else gains
        cap = amplitude(settings.volume_db)
        return Cue(freq_hz, gain_left, gain_right, cap, True, settings.timbre == "rich")

    return cue


def signalling(signal: Signal, settings: Settings) -> Example:
    return lambda _: Cue(cap=amplitude(settings.volume_db), signal=signal, signal_count=signal)


class TourStop(NamedTuple):
    title: str
    text: str
    example: Example
    seconds: float


def tour_stops(settings: Settings) -> list[TourStop]:
    leans = [TourStop(name, text, leaning(ap, ml, settings), 3.0) for name, text, ap, ml in _LEANS]
    return leans + [TourStop(n, text, signalling(s, settings), 2.5) for n, text, s in _SIGNALS]
