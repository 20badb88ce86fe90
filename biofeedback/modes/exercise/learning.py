"""Builds a model from repetitions that were shown. Only whole ones, out and back, count."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from biofeedback.errors import InputError
from biofeedback.modes.exercise import model as limits
from biofeedback.modes.exercise.model import STATIONS, Corridor, Kind, Model, angle_of, extent
from biofeedback.modes.exercise.pose import Pose, PoseFilter, Poses, turn
from biofeedback.motion.orientation import MAX_GAP_S
from biofeedback.motion.vectors import dot, norm, unit
from biofeedback.sample import Sample

MAX_LESSON_S = 600.0
MARGIN_S = 4.0  # outside the interval, where the resting pose may lie
_STEP_S = 0.039
_SETTLE_S = 0.5
_SWIVEL_FACTOR = 2.5  # tilt does not drift, so it leads unless the swivel is this much larger


class _Frame(NamedTuple):
    time_s: float
    poses: Poses


class _Shown(NamedTuple):
    frames: list[_Frame]  # the first is at rest
    angles_deg: list[float]
    range_deg: float
    duration_s: float
    back_deg: float  # the range of the way back, which may end elsewhere


class _Movement(NamedTuple):
    lead: str
    swivels: bool
    shown: list[_Shown]


class Lesson:
    """Takes samples in order of time, and keeps those in and around the interval (s)."""

    def __init__(self, start_s: float = -math.inf, end_s: float = math.inf) -> None:
        self._start_s, self._end_s = start_s, end_s
        self._filters: dict[str, PoseFilter] = {}
        self._frames: list[_Frame] = []

    def add(self, sample: Sample) -> None:
        now_s = sample.time_s
        if not self._start_s - MARGIN_S <= now_s <= self._end_s + MARGIN_S:
            return
        if not self._filters.setdefault(sample.node, PoseFilter()).add(sample):
            return
        if self._frames and now_s - self._frames[-1].time_s < _STEP_S:
            return
        if self._frames and now_s - self._frames[0].time_s > MAX_LESSON_S + 2 * MARGIN_S:
            raise InputError(
                f"An exercise is learned from at most {MAX_LESSON_S / 60:.0f} minutes. "
                "Choose a part with --start and --end."
            )
        heard = {n: a.pose for n, a in self._filters.items() if now_s - a.time_s < 3 * MAX_GAP_S}
        self._frames.append(_Frame(now_s, heard))

    def count(self) -> int:
        """Whole repetitions so far."""
        movement = self._movement()
        return len(movement.shown) if movement else 0

    def model(self, name: str) -> Model:
        if not any(map(self._inside, self._frames)):
            raise InputError("There are no samples to learn from. Check --start and --end.")
        if not (movement := self._movement()):
            raise InputError(
                "No whole repetition was found. Show one that starts at rest, moves at least "
                f"{limits.MIN_RANGE_DEG:.0f}° and comes back, with no gap in the data."
            )
        lead, swivels, shown = movement
        nodes = tuple(sorted(shown[0].frames[0].poses))
        channels: list[tuple[str, Kind]] = [(n, "tilt") for n in nodes if swivels or n != lead]
        channels += [] if swivels else [(lead, "swivel")]
        corridors = [_corridor(node, kind, shown) for node, kind in channels]
        model = Model(
            name=name,
            nodes=nodes,
            lead=lead,
            swivels=swivels,
            repetitions=len(shown),
            ranges_deg=_spread([deg for one in shown for deg in (one.range_deg, one.back_deg)]),
            durations_s=_spread([one.duration_s for one in shown]),
            corridors=[corridor for corridor in corridors if corridor],
        )
        return limits.decode_model(limits.encode_model(model))  # never store what cannot be read

    def _inside(self, frame: _Frame) -> bool:
        return self._start_s <= frame.time_s <= self._end_s

    def _movement(self) -> _Movement | None:
        nodes = {node for frame in self._frames if self._inside(frame) for node in frame.poses}
        frames = [
            _Frame(frame.time_s, {node: frame.poses[node] for node in nodes})
            for frame in self._frames
            if nodes <= frame.poses.keys()
        ]
        movements = [
            _Movement(node, swivels, shown)
            for node in sorted(nodes)
            for swivels in (False, True)
            if (shown := list(self._repetitions(frames, node, swivels)))
        ]

        def size(movement: _Movement) -> float:
            range_deg = median(one.range_deg for one in movement.shown)
            return range_deg / (_SWIVEL_FACTOR if movement.swivels else 1)

        return max(movements, key=size, default=None)

    def _repetitions(self, frames: list[_Frame], node: str, swivels: bool) -> Iterator[_Shown]:
        inside = [i for i, frame in enumerate(frames) if self._inside(frame)]
        if not inside:
            return
        path = [frame.poses[node] for frame in frames]
        way = _along_the_movement(path, inside, swivels)
        low, high = min(way[i] for i in inside), max(way[i] for i in inside)
        if high - low < limits.MIN_RANGE_DEG / 2:
            return
        last = 0
        for away, run in groupby(range(len(way)), lambda i: way[i] > (low + high) / 2):
            indices = list(run)
            if not away or indices[0] < last or not self._inside(frames[int(median(indices))]):
                continue
            first = _valley(frames, way, indices[0], -1, low + 0.35 * (high - low))
            last = _valley(frames, way, indices[-1], 1, low + 0.35 * (high - low))
            part = frames[first : last + 1]
            angles = [norm(turn(path[first], pose, swivels)) for pose in path[first : last + 1]]
            times = [frame.time_s for frame in part]
            range_deg, duration_s = extent(list(zip(times, angles, strict=True)))
            if (
                max(way[first], way[last]) < low + 0.35 * (high - low)
                and all(b - a <= MAX_GAP_S for a, b in pairwise(times))
                and limits.MIN_RANGE_DEG <= range_deg <= limits.MAX_ANGLE_DEG
                and limits.MIN_DURATION_S <= duration_s <= limits.MAX_DURATION_S
            ):
                back_deg = range_deg + max(0.0, way[first] - way[last])
                yield _Shown(part, angles, range_deg, duration_s, back_deg)


def _along_the_movement(poses: list[Pose], inside: list[int], swivels: bool) -> list[float]:
    """Degrees from the interval's first pose, negative away from the farthest one."""
    turns = [turn(poses[inside[0]], pose, swivels) for pose in poses]
    peak_deg = max(norm(turns[i]) for i in inside)
    axis = unit(next(turns[i] for i in inside if norm(turns[i]) >= 0.7 * peak_deg))
    # Near half a turn, the axis of a tilt is no longer certain.
    return [norm(t) if norm(t) > 120 or dot(t, axis) >= 0 else -norm(t) for t in turns]


def _valley(frames: list[_Frame], way: list[float], index: int, step: int, below: float) -> int:
    """Walks down from a repetition to where the way, once `below`, stops falling."""
    lowest = index
    while 0 <= (index := index + step) < len(way):
        if way[index] < way[lowest] - 0.3:
            lowest = index
        elif way[lowest] < below and abs(frames[index].time_s - frames[lowest].time_s) > _SETTLE_S:
            break
    return lowest


def _corridor(node: str, kind: Kind, shown: list[_Shown]) -> Corridor | None:
    out: list[list[float]] = [[] for _ in range(STATIONS)]
    back: list[list[float]] = [[] for _ in range(STATIONS)]
    for one in shown:
        top = one.angles_deg.index(max(one.angles_deg))
        for index, (frame, lead_deg) in enumerate(zip(one.frames, one.angles_deg, strict=True)):
            angle = angle_of(node, kind, one.frames[0].poses, frame.poses)
            if angle is None or abs(angle) > limits.MAX_ANGLE_DEG:
                return None
            here = limits.station(lead_deg / one.range_deg)
            held = here >= STATIONS - 2  # the hold belongs to both phases
            for phase in (out, back) if held else (out,) if index <= top else (back,):
                phase[here].append(round(angle, 1))
    return Corridor(node, kind, _band(out), _band(back))


def _band(stations: list[list[float]]) -> list[tuple[float, float]]:
    """Each station takes in its neighbours, as segments do not keep exact step."""
    band = []
    for here in range(STATIONS):
        reaches = (stations[max(0, here - n) : here + n + 1] for n in range(1, STATIONS))
        near = next(found for found in reaches if any(found))  # both ways hold the top, at least
        angles = [angle for station in near for angle in station]
        band.append((min(angles), max(angles)))
    return band


def _spread(values: list[float]) -> tuple[float, float, float]:
    return round(min(values), 2), round(median(values), 2), round(max(values), 2)
