"""The sway plot and the traces. The middle is magnified, so that the target region is visible."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from biofeedback.console.canvas import Canvas, Point
from biofeedback.console.lines import BAD, BOLD, GOOD, TRAIL, Line
from biofeedback.engine.mode_info import Quantity
from biofeedback.engine.view import Target

TRAIL_S = 2.0
TRACE_S = 10.0
_LIMIT_AT = 0.8
_MAGNIFY = 0.6


class Position(NamedTuple):
    """A lean, in standard deviations."""

    time_s: float
    forward: float
    right: float


def _scaled(sds: float, limit: float) -> float:
    """From -1 to 1 across the picture."""
    return math.copysign(min(1.0, _LIMIT_AT * math.pow(abs(sds) / limit, _MAGNIFY)), sds)


def _dot(share: float, size: int) -> int:
    return round((size - 1) / 2 * (1 + share))


def _point(canvas: Canvas, forward: float, right: float, limit: float) -> Point:
    return _dot(_scaled(right, limit), canvas.width), _dot(-_scaled(forward, limit), canvas.height)


@lru_cache(maxsize=2)
def _regions(columns: int, rows: int, target: float, limit: float) -> Canvas:
    canvas = Canvas(columns, rows)
    for edge, style, every in ((limit, BAD, 3), (target, GOOD, 1)):
        corners = _point(canvas, edge, -edge, limit), _point(canvas, -edge, edge, limit)
        canvas.box(*corners, style, every)
    canvas.label((columns - 7) // 2, 0, "forward")
    canvas.label((columns - 4) // 2, rows - 1, "back")
    canvas.label(0, rows // 2, "L")
    canvas.label(columns - 1, rows // 2, "R")
    return canvas


def sway_plot(
    history: Sequence[Position], now_s: float, target: Target, columns: int, rows: int
) -> list[Line]:
    limit = target.limit
    canvas = _regions(columns, rows, target.target, limit).copy()
    recent = [p for p in history if p.time_s > now_s - TRAIL_S]
    points = [_point(canvas, p.forward, p.right, limit) for p in recent]
    for start, end in pairwise(points):
        canvas.line(start, end, TRAIL)
    if recent and recent[-1].time_s == now_s:  # no dot without a current position
        x, y = points[-1]
        for row in (y - 1, y, y + 1):
            canvas.line((x - 1, row), (x + 1, row), BOLD)
    return canvas.lines()


@lru_cache(maxsize=4)
def _guides(columns: int, rows: int, target: float, limit: float, ends: tuple[str, str]) -> Canvas:
    canvas = Canvas(columns, rows)
    for edge in (target, -target):
        y = _dot(_scaled(edge, limit), canvas.height)
        canvas.line((0, y), (canvas.width - 1, y), GOOD, every=4)
    canvas.label(0, 0, ends[0])
    canvas.label(0, rows - 1, ends[1])
    return canvas


def trace_plot(
    history: Sequence[Position],
    now_s: float,
    target: Target,
    columns: int,
    rows: int,
    sideways: bool,
) -> list[Line]:
    limit = target.limit
    ends = ("right", "left") if sideways else ("forward", "back")
    canvas = _guides(columns, rows, target.target, limit, ends).copy()
    course = ((p.time_s, _scaled(p.right if sideways else p.forward, limit)) for p in history)
    return _traced(canvas, course, now_s)


def channel_plot(
    course: Sequence[tuple[float, float | None]],
    channel: Quantity,
    now_s: float,
    columns: int,
    rows: int,
) -> list[Line]:
    canvas, known = Canvas(columns, rows), [(t, value) for t, value in course if value is not None]
    size = max((abs(value) for _, value in known), default=0.0) or 1.0
    # A power of two, so that the scale seldom changes.
    top = 2.0 ** math.ceil(math.log2(size))
    bottom = -top if any(value < 0 for _, value in known) else 0.0
    now = "--" if course[-1][1] is None else f"{course[-1][1]:.3g}"
    canvas.label(0, 0, f"{channel.label} {now} {channel.unit}, {bottom:g} to {top:.3g}")
    return _traced(canvas, ((t, 2 * (v - bottom) / (top - bottom) - 1) for t, v in known), now_s)


def _traced(canvas: Canvas, course: Iterable[tuple[float, float]], now_s: float) -> list[Line]:
    """`course` has times, and heights from -1 to 1."""
    per_second = canvas.width / TRACE_S
    # Whole dots of time, so that the trace scrolls without shimmering.
    offset = canvas.width - 1 - int(now_s * per_second)
    before, before_s = (0, 0), -math.inf
    for time_s, height in course:
        point = int(time_s * per_second) + offset, _dot(-height, canvas.height)
        if point != before:
            canvas.line(before if time_s - before_s < 0.3 else point, point, TRAIL)
        before, before_s = point, time_s
    return canvas.lines()
