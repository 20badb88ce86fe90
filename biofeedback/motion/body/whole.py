"""The main angles of a whole recording, on arrays: what Body gives row by row, ten times sooner.

The mounting is fitted by Body's own parts and limbs. Flexion is written a second time here, and
tests hold it to Joint.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biofeedback.motion import rotations, vectors
from biofeedback.motion.body import joint
from biofeedback.motion.body.anatomy import CHAINS, HIP, ROOTS, Chain, Kind
from biofeedback.motion.body.body import LATE_NEUTRAL_S, REVIEW_S, SILENT_S, STILL_S, place
from biofeedback.motion.body.course import Array, Indices, Oriented
from biofeedback.motion.body.limb import Limb
from biofeedback.motion.body.part import SMOOTHING_S, BodyPart
from biofeedback.motion.body.plane_angles import lean
from biofeedback.motion.calibration import AXES
from biofeedback.motion.orientation import MAX_GAP_S

Flags = NDArray[np.bool_]

# These are plain arithmetic, so they take arrays for components as well as numbers.
_cross: Any = vectors.cross
_dot: Any = vectors.dot
_rotate: Any = rotations.rotate
_vertical: Any = rotations.vertical

_CHUNK = 16_384  # rows at a time, which bounds the memory of the arithmetic
# What the smoothing of a part's accelerations held this many reviews ago has faded away.
_MEMORY = round(12 * SMOOTHING_S / REVIEW_S)


def whole_angles(
    nodes: Mapping[str, Oriented], forward_axis: str
) -> tuple[Array, dict[str, Array]]:
    """Every sample's time, and each angle there in degrees, with NaN where it is absent."""
    times_s = np.unique(np.concatenate([each.times_s for each in nodes.values()]))
    parts = _mounted(nodes, _review_times(times_s), forward_axis)
    joints: dict[str, _Joint] = {}
    angles: dict[str, Array] = {}
    for start in range(0, len(times_s), _CHUNK):
        rows = slice(start, start + _CHUNK)
        segments = {n: _Segment(nodes[n], part, times_s[rows]) for n, part in parts.items()}
        for name, live, radians in _measured(segments, joints):
            if name not in angles:
                angles[name] = np.full(len(times_s), np.nan)
            np.copyto(angles[name][rows], np.degrees(radians), where=live)
    return times_s, angles


def _review_times(times_s: Array) -> Array:
    following = np.searchsorted(times_s, times_s + REVIEW_S).tolist()
    chosen, index = [], 0
    while index < len(times_s):
        chosen.append(index)
        index = max(following[index], index + 1)
    return times_s[chosen]


class _Reviewed:
    """A part, and what its sensor had given by each review."""

    def __init__(self, sensor: Oriented, times_s: Array) -> None:
        self.part = BodyPart()
        at, live = _newest(sensor, times_s)
        steps_s = np.diff(sensor.times_s, prepend=sensor.times_s[0])
        steps_s[steps_s > MAX_GAP_S] = 0.0
        x, y, _ = _rotate(sensor.quat, sensor.acc)
        elapsed_s = np.diff(np.cumsum(steps_s)[at], prepend=0.0)
        self.live: list[bool] = live.tolist()
        self.elapsed_s: list[float] = elapsed_s.tolist()
        self.ups = np.array(_vertical(sensor.quat[:, at])).T
        self._pushes = np.diff(np.cumsum((x + 1j * y) * steps_s)[at], prepend=0.0)
        self._quat, self._gyr = sensor.quat[:, at].T, sensor.gyr[:, at].T
        self._smoothed = 0

    def go_to(self, review: int) -> BodyPart:
        part, gyr = self.part, tuple(self._gyr[review].tolist())
        part.orientation.quat = tuple(self._quat[review].tolist())
        part.orientation.gyr = None if math.isnan(gyr[0]) else gyr
        part.refresh()
        return part

    def steps(self, first: int) -> Iterator[int]:
        """The reviews at which it has tilted a step further."""
        part = self.part
        self._smoothed = first
        for review, up in enumerate(zip(*self.ups[first:].T.tolist(), strict=True), first):
            if self.elapsed_s[review]:
                part.up = up
                if part.follow_tilt():
                    yield review

    def smoothed_to(self, review: int) -> BodyPart:
        """Reviews must be asked for in order."""
        span = slice(max(self._smoothed, review - _MEMORY), review + 1)
        inputs = (self._quat[span].tolist(), self._pushes[span].tolist(), self.elapsed_s[span])
        for quat, push, elapsed_s in zip(*inputs, strict=True):
            if elapsed_s:
                self.part.smooth(quat, push, elapsed_s)
        self._smoothed = review + 1
        return self.go_to(review)


def _newest(sensor: Oriented, times_s: Array) -> tuple[Indices, Flags]:
    at = sensor.newest(times_s)
    return np.maximum(at, 0), (at >= 0) & (sensor.times_s[at] >= times_s - SILENT_S)


def _mounted(
    nodes: Mapping[str, Oriented], times_s: Array, forward_axis: str
) -> dict[str, BodyPart]:
    sensors = {node: _Reviewed(each.as_live(), times_s) for node, each in nodes.items()}
    firsts, waited_s = _place_when_still(sensors, len(times_s), forward_axis)
    if waited_s > LATE_NEUTRAL_S or not firsts:
        firsts = dict.fromkeys(sensors, 0)  # what came before the neutral pose is learned from too
    for node, each in sensors.items():
        neutral = each.part.neutral or vectors.unit(each.part.mean_up)
        if firsts.get(node):
            each.go_to(firsts[node] - 1)
        else:
            each.part = BodyPart()
        place(each.part, node, neutral, AXES[forward_axis])
    steps = {n: set(sensors[n].steps(first)) for n, first in firsts.items() if n not in ROOTS}
    for chain in CHAINS:
        if members := [node for node in (chain.near, chain.far) if node in steps]:
            moments = sorted(set.union(*(steps[node] for node in members)))
            _fit(chain, sensors, {node: firsts[node] for node in members}, moments)
    return {node: each.part for node, each in sensors.items()}


def _place_when_still(
    sensors: Mapping[str, _Reviewed], reviews: int, forward_axis: str
) -> tuple[dict[str, int], float]:
    """The review that follows each part's neutral pose, and the seconds spent waiting for one."""
    firsts, waited_s = dict[str, int](), 0.0
    for review in range(reviews):
        live = {node: each for node, each in sensors.items() if each.live[review]}
        if len(firsts) == len(sensors):
            break
        if live.keys() <= firsts.keys():
            continue
        for each in live.values():
            if each.elapsed_s[review]:
                each.go_to(review).watch_stillness(each.elapsed_s[review])
        if any(each.part.still_s < STILL_S for each in live.values()):
            waited_s += REVIEW_S
            continue
        for node in live.keys() - firsts.keys():
            part, firsts[node] = live[node].part, review + 1
            place(part, node, vectors.unit(part.still_up), AXES[forward_axis])
    return firsts, waited_s


def _fit(
    chain: Chain, sensors: Mapping[str, _Reviewed], firsts: dict[str, int], moments: list[int]
) -> None:
    limb, members = Limb(chain.hinge_kind.bend), [sensors[node] for node in firsts]
    seen = (m for m in moments if members[0].live[m] and m >= next(iter(firsts.values())))
    # Only the observations that the limb would keep to the end are worked out.
    kept = {slot: moment for moment in seen if (slot := limb.next_slot()) is not None}
    for slot, moment in sorted(kept.items(), key=lambda item: item[1]):
        near, *far = (
            sensors[node].smoothed_to(moment)
            for node, first in firsts.items()
            if sensors[node].live[moment] and moment >= first
        )
        roots = (sensors[n] for n in chain.roots if n in sensors and sensors[n].live[moment])
        root = next((each.go_to(moment) for each in roots), None)
        swing = -lean(root.tilt()).real if root and root.known else 0.0
        limb.keep(slot, near, far[0] if far else None, swing)
    limb.fit(members[0].part, members[1].part if members[1:] else None)


class _Segment:
    """A mounted part at some times. `tilt` is up in its own axes: forward, left and along it."""

    def __init__(self, sensor: Oriented, part: BodyPart, times_s: Array) -> None:
        at, self.live = _newest(sensor, times_s)
        self.part, self.quat, self.times_s = part, sensor.quat[:, at], sensor.times_s[at]
        self.has_gyr = np.isfinite(sensor.gyr[0, at])
        up = _vertical(self.quat)
        self.tilt = [_dot(up, axis) for axis in (part.forward, part.left, part.long)]
        self.slant = np.arccos(np.clip(self.tilt[2], -1, 1))


def _measured(
    segments: Mapping[str, _Segment], joints: dict[str, "_Joint"]
) -> Iterator[tuple[str, Flags, Array]]:
    """Names, where they hold, and radians. A name that comes again replaces the earlier."""
    for node in ROOTS:
        if (root := segments.get(node)) and root.part.known:
            forward, left, along = root.tilt
            across = np.hypot(forward, left)
            size = np.arctan2(across, along) / np.where(across, across, 1.0)
            yield f"{node}_forward_deg", root.live, -forward * size
            yield f"{node}_right_deg", root.live, left * size
    for chain in CHAINS:
        pairs = [(chain.ball, chain.ball_kind, root, chain.near) for root in chain.roots[::-1]]
        for name, kind, *ends in (*pairs, (chain.hinge, chain.hinge_kind, chain.near, chain.far)):
            if (near := segments.get(ends[0])) and (far := segments.get(ends[1])):
                live = near.live & far.live
                yield (
                    name,
                    live,
                    joints.setdefault(str(ends), _Joint(kind)).flexion(near, far, live),
                )


class _Joint:
    """Joint, step for step."""

    def __init__(self, kind: Kind) -> None:
        self._kind, self._heading, self._time_s = kind, 0.0, -math.inf

    def flexion(self, near: _Segment, far: _Segment, live: Flags) -> Array:
        kind, above, below = self._kind, near.tilt, far.tilt
        near_swing = np.arctan2(above[0], above[2]) if near.part.known else -kind.bend * near.slant
        far_swing = self._swing(below, above[1]) if far.part.known else kind.bend * far.slant
        angle: Array = kind.bend * (far_swing - near_swing)
        if not (near.part.known and far.part.known):
            return np.minimum(angle, math.pi)
        level = np.sqrt(np.maximum(0.0, 1 - np.minimum(above[1] ** 2, below[1] ** 2)))
        gravity_weight = _ramp(level, (joint.GYROSCOPES_ONLY, joint.GRAVITY_ONLY))
        turning = live & near.has_gyr & far.has_gyr
        if turning.any() and (gravity_weight == 1).all():
            # Only the heading at the end can matter, and it soon forgets what came before.
            turning &= far.times_s > far.times_s[turning][-1] - 20 * joint.HEADING_S
        if turning.any():
            carried = self._carried(near, far, turning, gravity_weight == 1)
            angle = np.where(turning, carried + gravity_weight * _wrap(angle - carried), angle)
        angle = _wrap(angle - math.pi / 3) + math.pi / 3
        angle[np.degrees(angle) < kind.lowest_deg] *= -1
        if kind is HIP:
            sure = _ramp(np.degrees(far.slant), joint.LIFTED_DEG)
            sure *= 1 - _ramp(np.degrees(near.slant), joint.UPRIGHT_DEG)
            angle += sure * np.maximum(0.0, far.slant - near_swing - angle)
        return angle

    def _swing(self, tilt: list[Array], shared_sideways: Array) -> Array:
        forward, left, along = tilt
        if self._kind.any_plane:
            size = np.hypot(forward, np.maximum(0.0, np.abs(left) - np.abs(shared_sideways)))
            share = np.clip(1 + 3 * forward / np.where(size, size, 1.0), -1, 1)
            forward = forward + (size - np.abs(forward)) * share
        return np.arctan2(forward, along)

    def _carried(self, near: _Segment, far: _Segment, turning: Flags, level: Flags) -> Array:
        axis, other = _rotate(near.quat, near.part.left), _rotate(far.quat, far.part.left)
        seen = np.arctan2(axis[1], axis[0]) - np.arctan2(other[1], other[0])
        elapsed_s = np.diff(far.times_s[turning], prepend=self._time_s)
        shares = -np.expm1(-elapsed_s / joint.HEADING_S) * level[turning]
        if self._time_s == -math.inf:
            shares[0] = 1.0
        heading, followed = self._heading, []
        for share, each in zip(shares.tolist(), seen[turning].tolist(), strict=True):
            heading += share * ((each - heading + math.pi) % math.tau - math.pi)
            followed.append(heading)
        self._heading, self._time_s = heading, far.times_s[turning][-1]
        headings = np.zeros(len(seen))
        headings[turning] = followed
        x, y, z = _rotate(far.quat, far.part.long)
        flat = (x + 1j * y) * np.exp(1j * headings)
        lower, upper = (flat.real, flat.imag, z), _rotate(near.quat, near.part.long)
        turn: Array = np.arctan2(_dot(_cross(lower, upper), axis), _dot(lower, upper))
        return self._kind.bend * turn


def _wrap(angle: Array) -> Array:
    return (angle + math.pi) % math.tau - math.pi


def _ramp(value: Array, span: tuple[float, float]) -> Array:
    return np.clip((value - span[0]) / (span[1] - span[0]), 0.0, 1.0)
