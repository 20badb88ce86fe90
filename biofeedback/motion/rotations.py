"""Unit quaternions as (w, x, y, z) tuples, with angles in radians."""

import math

from biofeedback.motion.vectors import cross, dot, scale, subtract, unit
from biofeedback.sample import Quaternion, Vector

IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)
UP: Vector = (0.0, 0.0, 1.0)


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    w, x, y, z = a
    s, i, j, k = b
    return (
        w * s - x * i - y * j - z * k,
        w * i + x * s + y * k - z * j,
        w * j - x * k + y * s + z * i,
        w * k + x * j - y * i + z * s,
    )


def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def rotate(q: Quaternion, v: Vector) -> Vector:
    w, x, y, z = q
    a, b, c = v
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i


def about(axis: Vector, angle: float) -> Quaternion:
    sin = math.sin(angle / 2)
    return math.cos(angle / 2), axis[0] * sin, axis[1] * sin, axis[2] * sin


def vertical(q: Quaternion) -> Vector:
    """The vector that q turns straight up."""
    w, x, y, z = q
    return 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)


def levelling(up: Vector) -> Quaternion:
    """The smallest rotation that turns this unit vector straight up."""
    size = math.hypot(1 + up[2], up[1], up[0])
    if size < 1e-9:
        return 0.0, 1.0, 0.0, 0.0
    return (1 + up[2]) / size, up[1] / size, -up[0] / size, 0.0


def twist(q: Quaternion) -> float:
    """The part of q that is about z."""
    return wrap(2 * math.atan2(q[3], q[0]))


def wrap(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def across(vector: Vector, axis: Vector) -> Vector:
    """The direction of `vector` without its part along the unit `axis`."""
    return unit(subtract(vector, scale(axis, dot(vector, axis))))


def perpendicular(axis: Vector) -> Vector:
    return unit(cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.7 else (0.0, 1.0, 0.0)))


def clamp(value: float, low: float = -1.0, high: float = 1.0) -> float:
    return low if value < low else high if value > high else value
