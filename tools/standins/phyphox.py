"""The phyphox app's remote interface on loopback, behaving as its source code says it does."""

import json
import math
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self
from urllib.parse import parse_qsl, urlsplit

from biofeedback.sample import GRAVITY, Vector

GYR = (0.001, -0.002, 0.003)
_COLUMNS = ("_time", "X", "Y", "Z")

Row = tuple[float, ...]


def swaying(time_s: float) -> Vector:
    return 0.07 * math.sin(2 * time_s), GRAVITY, 0.07 * math.sin(3 * time_s)


class Phyphox:
    """Set its attributes while it runs. `backlog_s` of old data is in its buffers at first."""

    def __init__(
        self,
        sensors: tuple[str, ...] = ("acc",),
        backlog_s: float = 0.0,
        rate_hz: float = 100,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.motion: Callable[[float], Vector] = swaying
        self.sensors, self.session = sensors, "a00001"
        self.size = 0  # a buffer keeps this many of its newest values; 0 keeps all
        self.other_buffers: tuple[str, ...] = ()
        self.start_delay_s = 0.0  # a paused Android app looks for a remote start every 0.4 s
        self.measuring = self.always_full = False
        self.has_time = True  # /time came with version 1.1.8
        self.canned: tuple[int, bytes] | None = None  # status and body for every request
        self.port = 0
        self.connections: list[socket.socket] = []
        self.requests: list[str] = []
        self.rows: list[Row] = []
        self.scanned = 0  # the values gone through for all requests so far
        self._rate_hz, self._clock, self._lock = rate_hz, clock, threading.RLock()
        self._events: list[dict[str, object]] = []
        self._measured_s, self._asked_s, self._count = 0.0, clock(), 0
        self._starts_s, self._full_once = math.inf, False
        if backlog_s:
            self.play()
            self._measured_s = backlog_s
            self._note("PAUSE")
            self.measuring = False

    def __enter__(self) -> Self:
        self.come_back()
        return self

    def __exit__(self, *_: object) -> None:
        self.go_away()

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    def come_back(self) -> None:
        app = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def handle(self) -> None:
                app.connections.append(self.connection)
                with suppress(OSError):
                    super().handle()

            def do_GET(self) -> None:
                app.requests.append(self.path)
                status, body = app.canned or app.answer(self.path)
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                if status == 302:
                    self.send_header("Location", "/moved")
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def go_away(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def play(self) -> None:
        with self._lock:
            self._starts_s = math.inf
            if not self.measuring:
                self._asked_s, self.measuring = self._clock(), True
                self._note("START")

    def pause(self) -> None:
        with self._lock:
            self._measure()
            if self.measuring:
                self.measuring = False
                self._note("PAUSE")

    def clear(self) -> None:
        """Clearing also stops the measurement. The session stays the same."""
        with self._lock:
            self.pause()
            self._measured_s, self._count, self._full_once = 0.0, 0, True
            self.rows, self._events = [], []

    def restart_clock(self) -> None:
        """The time starts again from 0, behind the rows that the buffers keep."""
        with self._lock:
            self._measure()
            self._measured_s, self._count, self._events = 0.0, 0, []
            if self.measuring:
                self._note("START")

    def answer(self, path: str) -> tuple[int, bytes]:
        url = urlsplit(path)
        names = [sensor + column for sensor in self.sensors for column in _COLUMNS]
        body: object
        with self._lock:
            self._measure()
            if url.path == "/control":
                commands = {
                    "cmd=start": self._start,
                    "cmd=stop": self.pause,
                    "cmd=clear": self.clear,
                }
                commands[url.query]()
                body = {"result": True}
            elif url.path == "/time" and self.has_time:
                body = self._events
            elif url.path == "/config":
                names += [*self.sensors, *self.other_buffers]
                body = {"buffers": [{"name": name, "size": self.size} for name in names]}
            elif url.path == "/get":
                asked = parse_qsl(url.query, keep_blank_values=True)
                body = {
                    "buffer": {
                        name: self._buffer(name, how) for name, how in asked if name in names
                    },
                    "status": {"session": self.session, "measuring": self.measuring},
                }
                self._full_once = False
            else:
                return 404, b"<html>Not found</html>"
            return 200, json.dumps(body).encode()

    def _start(self) -> None:
        self._starts_s = self._clock() + self.start_delay_s
        self._measure()

    def _note(self, event: str) -> None:
        self._events.append(
            {"event": event, "experimentTime": self._measured_s, "systemTime": self._clock()}
        )

    def _measure(self) -> None:
        now_s = self._clock()
        self._measured_s += (now_s - self._asked_s) * self.measuring
        self._asked_s = now_s
        if now_s >= self._starts_s:
            self.play()
        while (time_s := (self._count + 1 / 3) / self._rate_hz) < self._measured_s:
            self.rows.append((time_s, *self.motion(time_s), time_s, *GYR))
            self._count += 1
        del self.rows[: -self.size]

    def _buffer(self, name: str, how: str) -> dict[str, object]:
        column = _COLUMNS.index(name[3:]) + 4 * name.startswith("gyr")
        if not how:
            mode, values = "single", [self.rows[-1][column] if self.rows else math.nan]
        else:
            # The app compares every row with the threshold, which it first raises in the 8th digit.
            mode, after_s = "full", -math.inf
            if not (self.always_full or self._full_once or how == "full"):
                mode, after_s = "partial", float(how.partition("|")[0])
                after_s += 10 ** math.floor(math.log10(after_s / 1e7)) if after_s > 0 else 0
            values = [row[column] for row in self.rows if row[0] > after_s]
            self.scanned += len(self.rows)
        sent = [float(f"{value:.7E}") if math.isfinite(value) else None for value in values]
        return {"size": self.size, "updateMode": mode, "buffer": sent}
