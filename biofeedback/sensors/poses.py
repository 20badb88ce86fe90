"""From a sensor's raw samples in many poses to its Correction. No unit or centre is assumed."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from biofeedback.errors import InputError
from biofeedback.sample import GRAVITY, Sample, Vector
from biofeedback.sensors.correction import Correction, Matrix
from biofeedback.sensors.ellipsoid import Array, Coverage, Ellipsoid, fit_ellipsoid, rough_sphere

MAX_DURATION_S = 1800.0
_WINDOW_S = 0.25
_MIN_WINDOW_SAMPLES = 3
# Shares of the field's size.
_CALM_SPREAD = 0.08  # within a window: a turn of about 60°/s
_STILL_CHANGE = 0.015  # from the window before to the window after
_MAX_ACC_RESIDUAL = 0.015
_MAX_MAG_RESIDUAL = 0.04
_MIN_STILL_WINDOWS = 4
_MAX_GYR_SCATTER = 0.02  # rad/s
_MAX_GYR_BIAS = 0.5  # rad/s
_EARTH_FIELD_UT = (20.0, 50.0, 70.0)  # least, usual, most


class Fit(NamedTuple):
    """Residuals are the RMS error in the field's size, as shares of it."""

    ellipsoid: Ellipsoid
    size: float
    before: float
    after: float

    @property
    def offset(self) -> Vector:
        return _vector(self.ellipsoid.centre)

    @property
    def matrix(self) -> Matrix:
        x, y, z = map(_vector, self.size * self.ellipsoid.matrix)
        return x, y, z


class Solution(NamedTuple):
    correction: Correction
    summary: list[str]  # a sentence on each of the sensor's instruments


def _vector(values: Array) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def _fit(points: Array, weights: Array, skewed: bool, size: float | None) -> Fit | None:
    ellipsoid = fit_ellipsoid(points, weights, skewed)
    if ellipsoid is None:
        return None
    if size is None:
        least, usual, most = _EARTH_FIELD_UT
        size = float(np.linalg.det(ellipsoid.matrix) ** (-1 / 3))
        size = size if least <= size <= most else usual
    before, after = (
        float(np.sqrt(np.average(errors**2, weights=weights)))
        for errors in (np.linalg.norm(points, axis=1) / size - 1, ellipsoid.errors(points))
    )
    return Fit(ellipsoid, size, before, after)


def next_pose(coverage: Coverage | None) -> str:
    """What the user should do to fill the widest gap."""
    if coverage is None or coverage.count < 3:
        return "Turn the sensor slowly onto another side."
    axes = [
        f"{'+' if v > 0 else '-'}{n}" for n, v in zip("xyz", coverage.missing, strict=True) if v
    ]
    if len(axes) == 1:
        return f"Still missing: the {axes[0]} axis pointing up."
    return f"Still missing: tilted, with {' and '.join(axes)} pointing partly up."


class Poses:
    """Keeps the means of short windows, so that a slow turn counts as a row of poses."""

    def __init__(self) -> None:
        self._window: list[Sample] = []
        self._rows: list[Array] = []  # acc, gyr, mag, and the spread of acc

    def add(self, sample: Sample) -> None:
        window = self._window
        if len(window) >= _MIN_WINDOW_SAMPLES and sample.time_s - window[0].time_s >= _WINDOW_S:
            if len(self._rows) >= MAX_DURATION_S / _WINDOW_S:
                raise InputError(
                    f"The recording is longer than {MAX_DURATION_S / 60:.0f} minutes. "
                    "Record the poses alone."
                )
            acc = np.array([s.acc for s in window])
            gyr, mag = (
                np.mean(values, axis=0) if values else np.full(3, np.nan)
                for values in ([s.gyr for s in window if s.gyr], [s.mag for s in window if s.mag])
            )
            spread = np.sqrt(acc.var(axis=0).sum())
            self._rows.append(np.hstack([acc.mean(axis=0), gyr, mag, spread]))
            window.clear()
        window.append(sample)

    def coverage(self) -> Coverage | None:
        """None until the sensor has been calm in more than one pose."""
        rows, _ = self._calm()
        return Coverage(rows[:, :3], skewed=False) if len(rows) else None

    @property
    def wants_more_for_magnetometer(self) -> bool:
        return self._has(6) and self._magnetometer() is None

    def solve(self, old: Correction) -> Solution:
        """What the poses do not determine stays as in `old`."""
        acc = self._accelerometer()
        new = replace(old, acc_offset=acc.offset, acc_matrix=acc.matrix)
        lines = [f"Accelerometer: residual {acc.before:.2%} of g before, {acc.after:.2%} after."]
        if not self._has(3):
            lines.append("Gyroscope: none.")
        elif bias := self._gyroscope():
            new = replace(new, gyr_offset=bias)
            lines.append("Gyroscope: bias {:.2f}, {:.2f}, {:.2f} °/s.".format(*np.degrees(bias)))
        else:
            lines.append("Gyroscope: skipped. It needs the sensor to lie still for 3 s.")
        if not self._has(6):
            lines.append("Magnetometer: none.")
        elif mag := self._magnetometer():
            new = replace(new, mag_offset=mag.offset, mag_matrix=mag.matrix)
            lines.append(f"Magnetometer: residual {mag.before:.2%} before, {mag.after:.2%} after.")
        else:
            lines.append("Magnetometer: skipped. It needs more directions, away from iron.")
        return Solution(new, lines)

    def _has(self, column: int) -> bool:
        return any(np.isfinite(row[column]) for row in self._rows)

    def _calm(self) -> tuple[Array, float]:
        """The windows with little movement, and the size of gravity in the sensor's unit."""
        rows = np.array(self._rows).reshape(-1, 10)
        radius = 0.0
        for _ in range(2):  # the second time without the knocks that inflate the first radius
            if len(rows):
                radius = rough_sphere(rows[:, :3])[1]
                rows = rows[rows[:, 9] < _CALM_SPREAD * radius]
        return rows, radius

    def _accelerometer(self) -> Fit:
        coverage = self.coverage()
        if coverage is None or not coverage.enough:
            raise InputError(f"The poses cover too few directions. {next_pose(coverage)}")
        rows, radius = self._calm()
        # Still windows count for most, but a long rest counts no more than a short one.
        weights = 1 / ((rows[:, 9] / radius) ** 2 + 0.01**2)
        weights /= np.bincount(coverage.groups)[coverage.groups]
        fit = _fit(rows[:, :3], weights, skewed=False, size=GRAVITY)
        if fit is None or fit.after > _MAX_ACC_RESIDUAL:
            residual = f" (residual {fit.after:.1%}, limit {_MAX_ACC_RESIDUAL:.1%})" if fit else ""
            raise InputError(
                f"The readings fit poorly{residual}. Rest the sensor on something firm in each "
                "pose, and turn it more slowly."
            )
        return fit

    def _gyroscope(self) -> Vector | None:
        rows, radius = np.array(self._rows), self._calm()[1]
        change = np.linalg.norm(rows[2:, :3] - rows[:-2, :3], axis=1)
        rows = rows[1:-1]
        still = (change < _STILL_CHANGE * radius) & (rows[:, 9] < _CALM_SPREAD * radius)
        rates = rows[still & np.isfinite(rows[:, 3]), 3:6]
        if len(rates) < _MIN_STILL_WINDOWS:
            return None
        bias = np.median(rates, axis=0)
        # Gravity does not show a turn about the vertical, but the rates then disagree.
        agreeing = np.linalg.norm(rates - bias, axis=1) < _MAX_GYR_SCATTER
        plausible = np.linalg.norm(bias) < _MAX_GYR_BIAS
        return _vector(bias) if agreeing.mean() > 0.6 and plausible else None

    def _magnetometer(self) -> Fit | None:
        points = self._calm()[0][:, 6:9]
        points = points[np.isfinite(points[:, 0])]
        if not len(points) or not (coverage := Coverage(points, skewed=True)).enough:
            return None
        weights = 1 / np.bincount(coverage.groups)[coverage.groups]
        fit = _fit(points, weights, skewed=True, size=None)
        return fit if fit and fit.after <= _MAX_MAG_RESIDUAL else None
