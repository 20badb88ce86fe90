"""Arithmetic on 3-tuples. At one vector a time this is faster than numpy."""

import math
from collections.abc import Sequence
from itertools import repeat

from biofeedback.sample import Vector

ZERO: Vector = (0.0, 0.0, 0.0)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def norm(a: Vector) -> float:
    return math.hypot(*a)


def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def blend(a: Vector, b: Vector, share: float) -> Vector:
    """The point that lies `share` of the way from a to b."""
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share


def unit(a: Vector) -> Vector:
    """The direction of a; the zero vector stays zero."""
    return scale(a, 1 / (norm(a) or 1))


def angle_deg(a: Vector, b: Vector) -> float:
    return math.degrees(math.atan2(norm(cross(a, b)), dot(a, b)))


def mean(vectors: Sequence[Vector]) -> Vector:
    x = y = z = 0.0
    for a, b, c in vectors:
        x, y, z = x + a, y + b, z + c
    return x / len(vectors), y / len(vectors), z / len(vectors)


def spread(vectors: Sequence[Vector], middle: Vector | None = None) -> float:
    """The standard deviation about their mean, `middle`, over all axes; 0 for fewer than two."""
    if len(vectors) < 2:
        return 0.0
    distances = map(math.dist, vectors, repeat(middle or mean(vectors)))
    return math.hypot(*distances) / math.sqrt(len(vectors) - 1)
