"""Accepts connections. Those that have shown no token are few, brief, and crowd nobody out."""

import asyncio
import socket
import ssl
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from aiohttp.web import RequestHandler

MAX_STRANGERS, MAX_GUESTS = 32, 96
_STRANGER_S = 10.0
_ACCEPT_EVERY_S = 0.005  # handshakes cost processor time that the sound needs
_SEND_BUFFER = 32 * 1024  # small, so that a stalled viewer shows soon


class Allowance:
    """A token bucket that holds one second's worth."""

    def __init__(self, per_s: float) -> None:
        self._per_s = self._left = per_s
        self._at_s = time.monotonic()

    def spend(self, amount: float = 1) -> bool:
        now_s = time.monotonic()
        self._left = min(self._per_s, self._left + (now_s - self._at_s) * self._per_s)
        self._at_s = now_s
        if amount > self._left:
            return False
        self._left -= amount
        return True


@dataclass
class _Visit:
    peer: str
    task: asyncio.Task[None]


class Connections:
    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        self._strangers: dict[object, _Visit] = {}
        self._guests: dict[object, _Visit] = {}

    def admit(self, handler: object) -> bool:
        """This connection has shown a token. False if there is no room for it."""
        if handler in self._strangers and len(self._guests) < MAX_GUESTS:
            self._guests[handler] = self._strangers.pop(handler)
        return handler in self._guests

    async def attend(
        self, listener: socket.socket, new_handler: Callable[[], RequestHandler]
    ) -> None:
        listener.setblocking(False)
        while True:
            await asyncio.sleep(_ACCEPT_EVERY_S)
            with suppress(OSError):
                connection, peer = await asyncio.get_running_loop().sock_accept(listener)
                if len(self._strangers) >= MAX_STRANGERS:
                    self._turn_one_away()
                handler = new_handler()
                task = asyncio.create_task(self._visit(connection, handler))
                self._strangers[handler] = _Visit(peer[0], task)

    def _turn_one_away(self) -> None:
        """The oldest connection of whoever holds the most."""
        held = Counter(visit.peer for visit in self._strangers.values())
        oldest = max(self._strangers, key=lambda handler: held[self._strangers[handler].peer])
        self._strangers.pop(oldest).task.cancel()

    async def _visit(self, connection: socket.socket, handler: RequestHandler) -> None:
        until_s, transport = time.monotonic() + _STRANGER_S, None
        try:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: handler, connection, ssl=self._context, ssl_handshake_timeout=_STRANGER_S
            )
            transport.set_write_buffer_limits(_SEND_BUFFER)
            while True:
                await asyncio.sleep(0.5)
                if not handler.transport:
                    break
                if handler not in self._guests and time.monotonic() > until_s:
                    break
        except OSError:
            pass  # a browser that doubts the certificate hangs up in the handshake
        finally:
            self._strangers.pop(handler, None)
            self._guests.pop(handler, None)
            if transport:
                transport.abort()
