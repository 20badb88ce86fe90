"""Fits the ellipsoid on which a sensor's readings of a steady field lie, in any unit."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_DISTINCT = np.cos(np.radians(15))
_MAX_GAP_DEG = 70.0
_MIN_LEVERAGE = 0.4  # smallest singular value of the fit; the six sides give 1.4
_SPARE_DIRECTIONS = 2  # beyond the unknowns, or the residual would be zero whatever happened
_MAX_STRETCH = 2.0
_COMPASS = np.array([d for d in product((-1.0, 0.0, 1.0), repeat=3) if any(d)])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(1e-12, np.linalg.norm(vectors, axis=1, keepdims=True)))


def _terms(points: Array, skewed: bool) -> Array:
    cross = [2 * points * np.roll(points, -1, axis=1)] if skewed else []
    return np.hstack([points, points**2, *cross])


def rough_sphere(points: Array) -> tuple[Array, float]:
    """Centre and radius. Points in one plane give their circle's."""
    mean = points.mean(axis=0)
    centred = points - mean
    squares = (centred**2).sum(axis=1)
    shift = np.linalg.lstsq(2 * centred, squares - squares.mean(), rcond=0.03)[0]
    return mean + shift, float(np.median(np.linalg.norm(centred - shift, axis=1)))


class Coverage:
    """How the points lie around their centre. `skewed`: the fit is to have cross-axis terms."""

    def __init__(self, points: Array, skewed: bool) -> None:
        directions = _unit(points - rough_sphere(points)[0])
        self.groups = np.full(len(points), -1)  # points of nearly one direction share a number
        firsts: list[int] = []
        while (free := self.groups < 0).any():
            first = int(free.argmax())
            self.groups[free & (directions @ directions[first] > _DISTINCT)] = len(firsts)
            self.groups[first] = len(firsts)
            firsts.append(first)
        self.count = len(firsts)
        nearest = (_unit(_COMPASS) @ directions.T).max(axis=1)
        self.gap_deg = float(np.degrees(np.arccos(np.clip(nearest.min(), -1, 1))))
        # A side is easier to ask for than a corner.
        self.missing: Array = _COMPASS[(nearest + 0.1 * np.abs(_COMPASS).sum(axis=1)).argmin()]
        terms = _terms(directions[firsts], skewed)
        self.enough = bool(
            self.count >= terms.shape[1] + _SPARE_DIRECTIONS
            and self.gap_deg <= _MAX_GAP_DEG
            and np.linalg.svd(terms, compute_uv=False)[-1] >= _MIN_LEVERAGE
        )


class Ellipsoid(NamedTuple):
    """matrix x (point - centre) has length 1."""

    centre: Array
    matrix: Array

    def errors(self, points: Array) -> Array:
        return np.asarray(np.linalg.norm((points - self.centre) @ self.matrix, axis=1) - 1)


def fit_ellipsoid(points: Array, weights: Array, skewed: bool) -> Ellipsoid | None:
    """Weighted least squares that discounts outliers. None if no sensor has such a shape."""
    origin, radius = rough_sphere(points)
    terms = _terms((points - origin) / radius, skewed)
    root = np.sqrt(weights)
    for _ in range(6):
        solution = np.linalg.lstsq(terms * root[:, None], root, rcond=None)[0]
        misses = terms @ solution - 1
        usual = max(1e-3, 3 * float(np.median(np.abs(misses))))
        root = np.sqrt(weights / (1 + (misses / usual) ** 2))
    shape = np.diag(solution[3:6])
    if skewed:
        xy, yz, zx = solution[6:]
        shape += np.array([[0, xy, zx], [xy, 0, yz], [zx, yz, 0]])
    values, axes = np.linalg.eigh(shape)
    if not 0 < values[-1] < _MAX_STRETCH**2 * values[0]:
        return None
    centre = -np.linalg.solve(shape, solution[:3]) / 2
    # The symmetric root, so that the correction does not turn the sensor's axes.
    matrix = axes * np.sqrt(values / (1 + centre @ shape @ centre)) @ axes.T
    return Ellipsoid(origin + radius * centre, matrix / radius)
