"""phyphox's remote interface: what to ask next, and what a reply means. No I/O.

A sample comes out only if the app added it since its last reply, once, and oldest first. The place
in the buffer shows this. The time does not: the app's clock may restart with the buffer kept.
"""

import math
from bisect import bisect_right
from collections import Counter
from typing import TypeVar

import msgspec

from biofeedback.sample import Vector, plausible
from biofeedback.sensors.source import DeviceClock, Reading

ACC = ("acc_time", "accX", "accY", "accZ")
GYR = ("gyr_time", "gyrX", "gyrY", "gyrZ")
START, STOP, CLEAR = (f"/control?cmd={command}" for command in ("start", "stop", "clear"))
TIME, CONFIG = "/time", "/config"
NEWEST = "/get?" + "&".join(ACC + GYR)
MAX_BACKLOG_S = 1.0
_MAX_SCANNED_ROWS = 30_000  # a minute on a fast phone
_FAST_HZ = 500  # assumed until the rate has been seen
_MAX_EMPTY_SCANS = 5
_MAX_TORN_S = 0.2  # the time column may run this far ahead of the whole rows
_MAX_GYR_AGE_S = 0.1
_GYR_KEPT = 200
_CLOCK = DeviceClock(math.inf)

TimedVector = tuple[float, Vector]
Events = list[dict[str, str | float]]  # each start and pause of the measurement, with its times
_T = TypeVar("_T")


class _Buffer(msgspec.Struct):
    buffer: list[float | None]
    size: int = 0  # how many values it keeps at most; 0 for no limit


class _Named(msgspec.Struct):
    name: str


class _Config(msgspec.Struct):
    buffers: list[_Named]


class _Status(msgspec.Struct):
    session: str = ""
    measuring: bool = True


class BufferReply(msgspec.Struct):
    buffer: dict[str, _Buffer]
    status: _Status

    def has(self, names: tuple[str, ...]) -> bool:
        return all(name in self.buffer for name in names)

    def times_s(self, names: tuple[str, ...]) -> list[float | None]:
        """An empty buffer gives None as its newest value."""
        return self.buffer[names[0]].buffer if self.has(names) else []

    def rows(
        self, names: tuple[str, ...], skipped: Counter[str], first: int = 0
    ) -> list[TimedVector]:
        """The app fills its buffers one by one, so they are cut to the shortest."""
        if not self.has(names):
            return []
        rows = []
        columns = (self.buffer[name].buffer[first:] for name in names)
        for time_s, x, y, z in zip(*columns, strict=False):
            if time_s is None or x is None or y is None or z is None or not plausible((x, y, z)):
                skipped["not a number"] += 1
            else:
                rows.append((time_s, (x, y, z)))
        return rows


def parse(body: bytes) -> BufferReply:
    """ValueError if this is no reply to /get."""
    return _decode(body, BufferReply)


def parse_events(body: bytes) -> Events:
    """ValueError if this is no reply to /time."""
    return _decode(body, Events)


def holds_only_motion(body: bytes) -> bool:
    """Whether a clear would erase nothing else. ValueError if this is no reply to /config."""
    return {buffer.name for buffer in _decode(body, _Config).buffers} <= {*ACC, *GYR, "acc", "gyr"}


def _decode(body: bytes, kind: type[_T]) -> _T:
    try:
        return msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None


class _Tail:
    """Follows the end of one sensor's buffers.

    A scan asks for all rows past a time, and makes the app go through the whole buffer. Asking for
    the newest row alone costs the app nothing, but misses the rows between two requests.
    """

    def __init__(self, names: tuple[str, ...], skipped: Counter[str]) -> None:
        self._names, self._skipped = names, skipped
        self._size = 0
        self._count, self._span_s = _FAST_HZ * 0.1, 0.1  # their ratio is the sampling rate
        self._forget()

    def _forget(self) -> None:
        self._last_s: float | None = None  # the time of the last row that was seen
        self._highest_s = self._held_s = 0.0
        self._empty_scans, self._scanned = 0, False

    def rejoin(self) -> None:
        # A first scan that fails may have met more old rows than the app can send.
        if self._scan_from_s is not None and not self._scanned:
            self._held_s = math.inf
        self._last_s = None

    @property
    def too_long(self) -> bool:
        rows = self._held_s * self._count / self._span_s
        return min(rows, self._size or math.inf) > _MAX_SCANNED_ROWS

    @property
    def _scan_from_s(self) -> float | None:
        # Scans stay empty after the clock has restarted, and the newest row then finds the end.
        if self._last_s is None or self.too_long or self._empty_scans >= _MAX_EMPTY_SCANS:
            return None
        # Until the new clock passes the old one, every scan would bring the old rows again.
        if self._last_s < self._highest_s - _MAX_TORN_S and not self._size:
            return None
        # The reply must include the last row, whose time came rounded to 8 digits.
        return self._last_s * (1 - 1e-6) if self._last_s > 0.001 else None

    @property
    def query(self) -> list[str]:
        if (from_s := self._scan_from_s) is None:
            return list(self._names)
        clock, *axes = self._names
        return [f"{clock}={from_s:.9f}", *(f"{axis}={from_s:.9f}%7C{clock}" for axis in axes)]

    def take(self, reply: BufferReply) -> list[TimedVector]:
        scanned = self._scan_from_s is not None
        rows = self._added(reply, scanned)
        self._empty_scans = self._empty_scans + 1 if scanned and not rows else 0
        # A scan may not have shown the buffer's end, so the age of the next newest row is unknown.
        if scanned and self._scan_from_s is None:
            self._last_s = None
        return rows

    def _added(self, reply: BufferReply, scanned: bool) -> list[TimedVector]:
        times_s, last_s = reply.times_s(self._names), self._last_s
        if not times_s or times_s[-1] is None or (scanned and last_s not in times_s):
            self._forget()  # the buffer was cleared
            return []
        self._size = reply.buffer[self._names[0]].size
        self._scanned |= scanned
        highest_s = max(time_s for time_s in times_s if time_s is not None)
        self._held_s += max(0.0, highest_s - self._highest_s)
        self._highest_s = max(self._highest_s, highest_s)
        if last_s is None:
            self._last_s = times_s[-1]
            return []
        first = len(times_s) - times_s[::-1].index(last_s) if last_s in times_s else -1
        rows = _since_restart(reply.rows(self._names, self._skipped, first))
        if not rows:
            return []
        self._last_s = rows[-1][0]
        if (step_s := self._last_s - last_s) > 0 and scanned:
            self._count, self._span_s = self._count + len(rows), self._span_s + step_s
        elif step_s > 0 and self._last_s < self._highest_s:
            self._held_s += step_s
        return rows


def _since_restart(rows: list[TimedVector]) -> list[TimedVector]:
    """The last stretch in which the time rises."""
    rising: list[TimedVector] = []
    for row in rows:
        if rising and row[0] < rising[-1][0]:
            rising.clear()
        if not rising or row[0] > rising[-1][0]:
            rising.append(row)
    return rising


class Cursor:
    """Our place in the app's buffers. Send `request`, and give its reply to `take`."""

    def __init__(self, node: str, skipped: Counter[str]) -> None:
        self._node, self._skipped = node, skipped
        self._begin("")

    def _begin(self, session: str) -> None:
        self._session, self._newest_s = session, -math.inf
        self._acc_tail, self._gyr_tail = _Tail(ACC, self._skipped), _Tail(GYR, Counter())
        self._gyr: list[TimedVector] = []

    def rejoin(self) -> None:
        """Skip to the present: what was measured meanwhile is too old for feedback."""
        self._acc_tail.rejoin()
        self._gyr_tail.rejoin()
        self._gyr = []

    @property
    def thinned(self) -> bool:
        """Whether the app holds so much that only its newest sample is asked for."""
        return self._acc_tail.too_long

    @property
    def request(self) -> str:
        return "/get?" + "&".join(self._acc_tail.query + self._gyr_tail.query)

    def take(self, reply: BufferReply) -> list[Reading]:
        if reply.status.session != self._session:
            self._begin(reply.status.session)
        rows = self._acc_tail.take(reply)
        if rows and rows[0][0] < self._newest_s:
            self._gyr = []
        self._gyr = _since_restart(self._gyr[-_GYR_KEPT:] + self._gyr_tail.take(reply))
        if rows:
            self._newest_s = rows[-1][0]
        return [
            Reading(self._node, acc, self._gyr_at(time_s), device_s=time_s, clock=_CLOCK)
            for time_s, acc in rows
            if time_s >= self._newest_s - MAX_BACKLOG_S
        ]

    def _gyr_at(self, time_s: float) -> Vector | None:
        """The two sensors sample at different times. Waiting for both would delay the tone."""
        if not self._gyr:
            return None
        index = bisect_right(self._gyr, time_s, key=lambda row: row[0])
        measured_s, gyr = self._gyr[max(0, index - 1)]
        return gyr if abs(time_s - measured_s) <= _MAX_GYR_AGE_S else None
