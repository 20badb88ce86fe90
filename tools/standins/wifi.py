"""A poor wireless link to a server on this machine: it delays bytes in order, and can hold them."""

import queue
import random
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit

_Chunks = queue.SimpleQueue[tuple[float, bytes]]  # each with the time at which it is due


class Wifi:
    """Open `url` in place of the server's. Each way, bytes are late by 0 to jitter_s.

    While `up` is clear nothing passes and nothing is refused, and afterwards all comes in a burst.
    """

    def __init__(self, url: str, jitter_s: float = 0.0) -> None:
        parts = urlsplit(url)
        assert parts.hostname == "127.0.0.1" and parts.port
        self._server = parts.hostname, parts.port
        self._listener = socket.create_server((parts.hostname, 0))
        self._sockets = [self._listener]
        self._jitter_s, self._random = jitter_s, random.Random(0)
        self.url = url.replace(f":{parts.port}/", f":{self._listener.getsockname()[1]}/")
        self.up = threading.Event()

    def __enter__(self) -> Self:
        self.up.set()
        _in_background(self._accept)
        return self

    def __exit__(self, *_: object) -> None:
        self.up.set()
        for each in self._sockets:
            with each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while True:
            ends = self._listener.accept()[0], socket.create_connection(self._server)
            self._sockets += ends
            for source, target in (ends, ends[::-1]):
                target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                on_the_way: _Chunks = queue.SimpleQueue()
                _in_background(self._take, source, on_the_way)
                _in_background(self._give, target, on_the_way)

    def _take(self, source: socket.socket, on_the_way: _Chunks) -> None:
        with suppress(OSError):
            while chunk := source.recv(65536):
                on_the_way.put((time.monotonic() + self._random.uniform(0, self._jitter_s), chunk))
        on_the_way.put((0.0, b""))

    def _give(self, target: socket.socket, on_the_way: _Chunks) -> None:
        for due_s, chunk in iter(on_the_way.get, (0.0, b"")):
            time.sleep(max(0.0, due_s - time.monotonic()))
            self.up.wait()
            target.sendall(chunk)
        target.shutdown(socket.SHUT_WR)


def _in_background(job: Callable[..., None], *arguments: object) -> None:
    def run() -> None:
        with suppress(OSError):
            job(*arguments)

    threading.Thread(target=run, daemon=True).start()
