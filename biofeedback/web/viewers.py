"""The viewers' streams. Each is sent the newest state only, and is dropped if it cannot keep up."""

import asyncio
from contextlib import suppress

from aiohttp import web

EVENT_STREAM = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
MAX_VIEWERS = 16
_STALLED_S = 2.0
_KEEP_ALIVE_S = 2.0


class Viewers:
    def __init__(self) -> None:
        self._waiting: set[asyncio.Event] = set()
        self._event = b""
        self._ended = False

    def __len__(self) -> int:
        return len(self._waiting)

    def show(self, message: bytes) -> None:
        self._event = b"data: " + message + b"\n\n"
        for fresh in self._waiting:
            fresh.set()

    def end(self) -> None:
        self._ended = True
        for fresh in self._waiting:
            fresh.set()

    async def stream(self, request: web.BaseRequest, headers: dict[str, str]) -> web.StreamResponse:
        if len(self) >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"There are {MAX_VIEWERS} viewers already.")
        response, fresh = web.StreamResponse(headers=headers | EVENT_STREAM), asyncio.Event()
        self._waiting.add(fresh)
        try:
            await response.prepare(request)
            await response.write(b"retry: 1000\n\n")
            while not self._ended:
                with suppress(TimeoutError):
                    await asyncio.wait_for(fresh.wait(), _KEEP_ALIVE_S)
                event = self._event if fresh.is_set() and self._event else b":\n\n"
                fresh.clear()
                await asyncio.wait_for(response.write(event), _STALLED_S)
            await asyncio.wait_for(response.write(b"event: end\ndata: {}\n\n"), _STALLED_S)
        except OSError:  # a timeout is one too
            if request.transport:
                request.transport.abort()
        finally:
            self._waiting.discard(fresh)
        return response
