"""The newest cue, shared between processes with no lock and no queue.

A checksum, not the order of writes, tells the reader that it caught the writer halfway; that
holds on every processor. Times are time.perf_counter(), which all processes share.
"""

import struct
import time
import zlib
from multiprocessing.sharedctypes import RawArray
from typing import NamedTuple

from msgspec.structs import astuple

from biofeedback.engine.cue import ALARMS, Cue

# The tone fades when the writer has been silent this long.
HEARTBEAT_LIMIT_S = 0.25
_BODY = struct.Struct(f"<ddd dddd???BI {len(ALARMS)}I")


class Letter(NamedTuple):
    posted_at: float
    expires_at: float
    sampled_at: float
    cue: Cue


class Mailbox:
    """One writer, any number of readers."""

    def __init__(self) -> None:
        self._memory = RawArray("B", _BODY.size + 4)
        # Written by the audio process, so that its successor plays what it did not.
        self.alarms_played = RawArray("I", len(ALARMS))

    def post(self, cue: Cue, expires_at: float = float("inf"), sampled_at: float = 0.0) -> None:
        now = time.perf_counter()
        expires_at = min(expires_at, now + HEARTBEAT_LIMIT_S)
        body = _BODY.pack(now, expires_at, sampled_at, *astuple(cue)[:-1], *cue.alarm_counts)
        memoryview(self._memory).cast("B")[:] = body + zlib.crc32(body).to_bytes(4)

    def raw(self) -> bytes:
        return bytes(self._memory)

    def read(self) -> Letter | None:
        return open_letter(self.raw())


def open_letter(raw: bytes) -> Letter | None:
    """None if nothing was posted yet, or the writer was halfway."""
    body = raw[:-4]
    if zlib.crc32(body).to_bytes(4) != raw[-4:]:
        return None
    posted_at, expires_at, sampled_at, *cue = _BODY.unpack(body)
    cue[-len(ALARMS) :] = [tuple(cue[-len(ALARMS) :])]
    return Letter(posted_at, expires_at, sampled_at, Cue(*cue))
