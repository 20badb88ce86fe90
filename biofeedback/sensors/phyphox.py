"""The phyphox app as a source. It contacts only the named address, and reconnects by itself.

A clear stops the measurement, and Android takes up to 0.4 s to start again. So the app is never
cleared during a run, and at the end only if all that it holds was measured for that run.
"""

import math
import time
from collections import Counter
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from statistics import median
from urllib.parse import urlsplit

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.motion.calibration import GRAVITY_RANGE
from biofeedback.notices import Topic, inform, warn
from biofeedback.sensors.protocols.phyphox import (
    ACC,
    CLEAR,
    CONFIG,
    GYR,
    MAX_BACKLOG_S,
    NEWEST,
    START,
    STOP,
    TIME,
    BufferReply,
    Cursor,
    Events,
    holds_only_motion,
    parse,
    parse_events,
)
from biofeedback.sensors.source import Reading, ThreadedSource

DEFAULT_PORTS = (8080, 80)  # Android, iOS
MAX_REPLY_BYTES = 4_000_000
_TIMEOUT_S = 1.0
_POLL_S = 0.01
_RETRY_S = 0.25
_FIRST_DATA_S = 2.0
_SILENT_TO_WARN_S = 2.0
_GRAVITY_SAMPLES = 5
_FAILURES = (OSError, HTTPException, ValueError)
_REMEDY = 'In phyphox, open "Acceleration with g" and choose "Allow remote access" in its menu.'
_NO_BUFFERS = "The experiment open in phyphox does not measure acceleration."
_NO_GRAVITY = "The experiment open in phyphox leaves gravity out."
_THINNED = (
    "phyphox holds too much data to search quickly, so only its newest sample is read each time. "
    "The tone is as prompt as before, but fewer samples may be recorded."
)


def split_address(address: str) -> tuple[str, tuple[int, ...]]:
    """The host, and the ports to try."""
    text = address.strip()
    with suppress(ValueError):
        url = urlsplit(text if "//" in text else f"//{text}")
        host = url.hostname or ""
        if url.scheme in ("", "http") and host and host.isprintable() and " " not in host:
            return host, DEFAULT_PORTS if url.port is None else (url.port,)
    raise InputError(
        f"{address!r} is not a phyphox address. Write the one that the app shows, as in "
        "phyphox:192.168.1.20:8080."
    )


class PhyphoxSource(ThreadedSource):
    _close_timeout_s = 2 * _TIMEOUT_S

    def __init__(self, address: str, node: str) -> None:
        super().__init__()
        self._host, self._ports = split_address(address)
        self._address, self._cursor = address, Cursor(node, self.skipped)
        # http.client follows no redirect and uses no proxy.
        self._connection = HTTPConnection(self._host, self._ports[0], timeout=_TIMEOUT_S)
        self._trouble = ""
        self._session = ""
        self._sizes: list[float] = []
        self._thinned = False
        # The app's events just after we started it, and the command that undoes our start.
        self._started: tuple[Events, str] | None = None
        # No device_id: an address passes from phone to phone, and a calibration must not.

    def open(self) -> None:
        for port in self._ports:
            self._connection = HTTPConnection(self._host, port, timeout=_TIMEOUT_S)
            try:
                return self._check_experiment()
            except _FAILURES:
                self._connection.close()
        raise BiofeedbackError(
            f"phyphox does not answer at {self._address}. {_REMEDY} Use the address that it "
            "shows, and put the phone and this computer on the same network."
        )

    def close(self) -> None:
        super().close()
        if not self._thread:
            self._leave()

    def _check_experiment(self) -> None:
        reply = parse(self._get(NEWEST))
        if not reply.has(ACC):
            raise InputError(f"{_NO_BUFFERS} {_REMEDY}")
        self._begin(reply)
        deadline_s = time.monotonic() + _FIRST_DATA_S
        while len(self._sizes) < _GRAVITY_SAMPLES and time.monotonic() < deadline_s:
            time.sleep(2 * _POLL_S)
            rows = parse(self._get(NEWEST)).rows(ACC, Counter())
            self._sizes += [math.hypot(*acc) for _, acc in rows[-1:]]
        if self._lacks_gravity():
            raise InputError(f"{_NO_GRAVITY} {_REMEDY}")

    def _begin(self, reply: BufferReply) -> None:
        self._started = None if reply.status.measuring else self._start_measuring(reply)
        self._session, self._sizes = reply.status.session, []
        self.description = "phyphox" + (" with gyroscope" if reply.has(GYR) else "")

    def _start_measuring(self, reply: BufferReply) -> tuple[Events, str] | None:
        try:
            before = parse_events(self._get(TIME))
            empty = all(b.buffer in ([], [None]) for b in reply.buffer.values())
            undo = CLEAR if empty and holds_only_motion(self._get(CONFIG)) else STOP
        except _FAILURES:  # an old app does not say who started it, so it is never cleared
            self._connection.close()
            self._get(START)
            return None
        self._get(START)
        deadline_s = time.monotonic() + _FIRST_DATA_S
        while time.monotonic() < deadline_s:
            if (events := parse_events(self._get(TIME))) != before:
                return events, undo
            time.sleep(2 * _POLL_S)
        return None

    def _leave(self) -> None:
        """Undo our start, unless the user has since paused, cleared or changed the experiment."""
        started, self._started = self._started, None
        with suppress(*_FAILURES):
            if (
                started
                and parse(self._get(NEWEST)).status.session == self._session
                and parse_events(self._get(TIME)) == started[0]
            ):
                self._get(started[1])
        self._connection.close()

    def _lacks_gravity(self) -> bool:
        return bool(self._sizes) and median(self._sizes) < GRAVITY_RANGE[0]

    def _get(self, path: str) -> bytes:
        deadline_s, body = time.monotonic() + 2 * _TIMEOUT_S, bytearray()
        self._connection.request("GET", path)
        with self._connection.getresponse() as response:
            if response.status != 200:
                raise HTTPException(f"status {response.status}")
            while chunk := response.read1(65536):
                body += chunk
                if len(body) > MAX_REPLY_BYTES or time.monotonic() > deadline_s:
                    raise HTTPException("the reply is too long")
        return bytes(body)

    def _keep_reading(self) -> None:
        while not self._closing.is_set():
            try:
                self._poll()
            except _FAILURES:
                self._connection.close()
                self._cursor.rejoin()
                self._report(
                    f"phyphox at {self._address} does not answer.",
                    "Keep the app open and the phone on the network.",
                )
                self._closing.wait(_RETRY_S)
        self._leave()

    def _poll(self) -> None:
        heard_s = asked_s = time.monotonic()
        wait_s = 0.0
        while not self._closing.wait(wait_s):
            asked_before_s, asked_s = asked_s, time.monotonic()
            reply = parse(self._get(self._cursor.request))
            if time.monotonic() - asked_before_s > MAX_BACKLOG_S:  # what it brings may be as old
                self._cursor.rejoin()
                self._report("phyphox answers too slowly.", "Move the phone closer to the router.")
            elif reply.has(ACC) and reply.status.session != self._session:
                self._begin(parse(self._get(NEWEST)))
            elif readings := self._cursor.take(reply):
                heard_s = time.monotonic()
                self._deliver(readings)
            elif not reply.has(ACC):
                self._report(_NO_BUFFERS, _REMEDY)
            elif not reply.status.measuring:
                self._report("phyphox is paused.", "Press its play button.")
            elif asked_s - heard_s > _SILENT_TO_WARN_S:
                self._report("phyphox sends no new samples.", "Keep the app open and in front.")
            if self._cursor.thinned and not self._thinned:
                self._sink.tell(inform(Topic.DEVICE, _THINNED, f"{self._address} data"))
            self._thinned = self._cursor.thinned
            wait_s = max(0.0, asked_s + _POLL_S - time.monotonic())

    def _deliver(self, readings: list[Reading]) -> None:
        # Judged as an experiment begins, and until it passes: a fall also reads less than 1 g.
        if len(self._sizes) < _GRAVITY_SAMPLES or self._lacks_gravity():
            sizes = self._sizes + [math.hypot(*reading.acc) for reading in readings]
            self._sizes = sizes[-_GRAVITY_SAMPLES:]
        if self._lacks_gravity():
            self._report(_NO_GRAVITY, _REMEDY)
        else:
            self._report("", "")
            self._sink.deliver(readings)

    def _report(self, trouble: str, remedy: str) -> None:
        if trouble != self._trouble:
            self._trouble, address = trouble, self._address
            back = inform(Topic.DEVICE, f"phyphox at {address} is back.", address)
            self._sink.tell(warn(Topic.DEVICE, trouble, remedy, address) if trouble else back)
