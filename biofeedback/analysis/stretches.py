"""Evenly sampled periods of sway. Nothing is ever filtered or joined across two of them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

CUTOFF_HZ = 3.5
_ORDER = 4
_PAD_S = 2.0
_GAP_S = 0.25
# Below this rate, straight lines between samples would cut the corners of the path.
_SMOOTH_PATH_HZ = 45.0


@dataclass(frozen=True)
class Stretch:
    """xy has shape (2, n): forward and right, about the stretch's own mean."""

    start_s: float
    rate_hz: float
    xy: Array

    @property
    def seconds(self) -> float:
        return len(self.xy[0]) / self.rate_hz

    @property
    def times_s(self) -> Array:
        return self.start_s + np.arange(len(self.xy[0]), dtype=np.float64) / self.rate_hz


def unbroken(times_s: Array) -> list[slice]:
    """The runs of rising times that have no gap in them."""
    limit_s = max(_GAP_S, 2.5 * float(np.median(np.diff(times_s)))) if len(times_s) > 1 else _GAP_S
    cuts = (np.flatnonzero(np.diff(times_s) > limit_s) + 1).tolist()
    return [slice(a, b) for a, b in zip([0, *cuts], [*cuts, len(times_s)], strict=True)]


def evenly(times_s: Array, xy: Array) -> Stretch:
    """As many samples (two or more), evenly spaced. Even ones keep their values."""
    grid_s = np.linspace(times_s[0], times_s[-1], len(times_s))
    even = np.array([np.interp(grid_s, times_s, axis) for axis in xy])
    rate_hz = (len(times_s) - 1) / float(times_s[-1] - times_s[0])
    return Stretch(float(times_s[0]), rate_hz, even - even.mean(axis=1, keepdims=True))


def low_passed(stretch: Stretch) -> Stretch:
    """The response of a Butterworth filter run forwards and backwards, applied to the spectrum.

    Importing scipy.signal for this would take longer than all the rest of a trial's analysis.
    """
    count, pad = len(stretch.xy[0]), math.ceil(_PAD_S * stretch.rate_hz)
    block = 1 << max(0, (count + 2 * pad).bit_length() - 4)  # a length that transforms quickly
    length = math.ceil((count + 2 * pad) / block) * block
    gain = 1 / (1 + (np.fft.rfftfreq(length, 1 / stretch.rate_hz) / CUTOFF_HZ) ** (2 * _ORDER))
    finer = math.ceil(_SMOOTH_PATH_HZ / stretch.rate_hz)
    xy = np.empty((2, count * finer))
    for axis, values in enumerate(stretch.xy):
        spectrum = np.fft.rfft(np.pad(values, (pad, length - count - pad), "reflect")) * gain
        xy[axis] = finer * np.fft.irfft(spectrum, length * finer)[pad * finer :][: count * finer]
    return Stretch(stretch.start_s, stretch.rate_hz * finer, xy - xy.mean(axis=1, keepdims=True))
