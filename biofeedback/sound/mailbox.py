"""The newest cue, shared between processes with no lock and no queue.

A checksum, not the order of writes, tells the reader that it caught the writer halfway; that
holds on every processor. Times are time.perf_counter(), which all processes share.
"""

import math
import struct
import time
import zlib
from multiprocessing.sharedctypes import RawArray, RawValue
from typing import NamedTuple

from msgspec.structs import astuple

from biofeedback.engine.cue import ALARMS, MAX_BEATS, Beat, Cue

# The tone fades when the writer has been silent this long.
HEARTBEAT_LIMIT_S = 0.25
_BODY = struct.Struct(f"<dddd dddd???BI {len(ALARMS)}I B{MAX_BEATS * 32}s")
_BEAT = struct.Struct("<dddd")


class PostedCue(NamedTuple):
    posted_at: float
    expires_at: float
    sampled_at: float
    origin: float  # when the run's clock read 0
    cue: Cue


class Mailbox:
    """One writer, any number of readers."""

    def __init__(self) -> None:
        self._memory = RawArray("B", _BODY.size + 4)
        # Written by the audio process, so that its successor plays what it did not.
        self.alarms_played = RawArray("I", len(ALARMS))
        # Written by the web server: when the newest cue that a phone has played was posted.
        self.phone_played = RawValue("d", -math.inf)

    def post(
        self,
        cue: Cue,
        expires_at: float = float("inf"),
        sampled_at: float = 0.0,
        origin: float = 0.0,
    ) -> None:
        now = time.perf_counter()
        expires_at = min(expires_at, now + HEARTBEAT_LIMIT_S)
        beats = b"".join(_BEAT.pack(*astuple(beat)) for beat in cue.beats)
        plain = *astuple(cue)[:-2], *cue.alarm_counts, len(cue.beats), beats
        body = _BODY.pack(now, expires_at, sampled_at, origin, *plain)
        memoryview(self._memory).cast("B")[:] = body + zlib.crc32(body).to_bytes(4)

    def raw(self) -> bytes:
        return bytes(self._memory)

    def read(self) -> PostedCue | None:
        return decode_posted(self.raw())


def decode_posted(raw: bytes) -> PostedCue | None:
    """None if nothing was posted yet, or the writer was halfway."""
    body = raw[:-4]
    if zlib.crc32(body).to_bytes(4) != raw[-4:]:
        return None
    posted_at, expires_at, sampled_at, origin, *fields, count, packed = _BODY.unpack(body)
    beats = tuple(Beat(*each) for each in _BEAT.iter_unpack(packed[: count * _BEAT.size]))
    fields[-len(ALARMS) :] = tuple(fields[-len(ALARMS) :]), beats
    return PostedCue(posted_at, expires_at, sampled_at, origin, Cue(*fields))
