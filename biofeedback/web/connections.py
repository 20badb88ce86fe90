"""Connections with no token are limited in number and time, so they cannot lock out a phone."""

import asyncio
import socket
import ssl
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from aiohttp.web import RequestHandler

MAX_UNAUTHENTICATED, MAX_AUTHENTICATED = 32, 96
_TOKEN_TIMEOUT_S = 10.0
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
class _Connection:
    peer: str
    task: asyncio.Task[None]


class Connections:
    def __init__(self, context: ssl.SSLContext) -> None:
        self._context = context
        self._pending: dict[object, _Connection] = {}
        self._authenticated: dict[object, _Connection] = {}

    def admit(self, handler: object) -> bool:
        """This connection has shown a token. False if there is no room for it."""
        if handler in self._pending and len(self._authenticated) < MAX_AUTHENTICATED:
            self._authenticated[handler] = self._pending.pop(handler)
        return handler in self._authenticated

    async def accept(
        self, listener: socket.socket, new_handler: Callable[[], RequestHandler]
    ) -> None:
        listener.setblocking(False)
        while True:
            await asyncio.sleep(_ACCEPT_EVERY_S)
            with suppress(OSError):
                connection, peer = await asyncio.get_running_loop().sock_accept(listener)
                if len(self._pending) >= MAX_UNAUTHENTICATED:
                    self._drop_one()
                handler = new_handler()
                task = asyncio.create_task(self._serve(connection, handler))
                self._pending[handler] = _Connection(peer[0], task)

    def _drop_one(self) -> None:
        """Drops the oldest connection of the address that holds the most."""
        held = Counter(pending.peer for pending in self._pending.values())
        oldest = max(self._pending, key=lambda handler: held[self._pending[handler].peer])
        self._pending.pop(oldest).task.cancel()

    async def _serve(self, connection: socket.socket, handler: RequestHandler) -> None:
        until_s, transport = time.monotonic() + _TOKEN_TIMEOUT_S, None
        try:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: handler,
                connection,
                ssl=self._context,
                ssl_handshake_timeout=_TOKEN_TIMEOUT_S,
            )
            transport.set_write_buffer_limits(_SEND_BUFFER)
            while True:
                await asyncio.sleep(0.5)
                if not handler.transport:
                    break
                if handler not in self._authenticated and time.monotonic() > until_s:
                    break
        except OSError:
            pass  # a browser that rejects the certificate disconnects during the handshake
        finally:
            self._pending.pop(handler, None)
            self._authenticated.pop(handler, None)
            if transport:
                transport.abort()
