"""A serial sensor on a pseudo-terminal. Like a real one, it never waits for its reader."""

import math
import os
import random
import threading
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from typing import Self

GRAVITY = 9.80665
SWAY_SD = 0.05  # m/s², about 0.3°: quiet stance
SWAY_HZ = 0.5  # slow enough that smoothing leaves its SD alone


def breath(time_s: float) -> float:
    """Upward acceleration (m/s²). It is no lean, but tells a held lean from a sensor at rest."""
    return 0.04 * math.sin(2 * math.pi * 0.3 * time_s)


class SerialSensor:
    """Writes `lines(time_s)` to `port` at a steady rate, except while `silent` is set."""

    def __init__(self, lines: Callable[[float], str], rate_hz: float = 100.0) -> None:
        self.silent = False
        self._lines = lines
        self._rate_hz = rate_hz
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)

    def __enter__(self) -> Self:
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.port = os.ttyname(self._theirs)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def _stream(self) -> None:
        start_s = time.monotonic()
        count = 0
        while not self._done.wait(start_s + count / self._rate_hz - time.monotonic()):
            if not self.silent:
                self.write(self._lines(count / self._rate_hz).encode())
            count += 1


class Wearer:
    """Text lines of someone who sways quietly until told to lean. Sensors: y up, -z forward.

    `steps` holds, for each lean, when its first line was made (monotonic) and how far right it is.
    """

    def __init__(self, nodes: tuple[str, ...] = ("trunk",)) -> None:
        self.steps: list[tuple[float, float]] = []
        self._nodes = nodes
        self._lean: tuple[float, float] | None = None
        self._written: tuple[float, float] | None = None
        self._noise = random.Random(1)

    def lean(self, *, forward_sd: float = 0.0, right_sd: float = 0.0) -> None:
        """Hold this lean from the next line on, in SDs of the quiet sway."""
        self._lean = (forward_sd, right_sd)

    def sway(self) -> None:
        self._lean = None

    def __call__(self, time_s: float) -> str:
        phase = 2 * math.pi * SWAY_HZ * time_s
        lean = self._lean
        trunk = lean or (math.sqrt(2) * math.sin(phase), math.sqrt(2) * math.cos(phase))
        text = "".join(
            self._line(time_s, node, *(trunk if node == "trunk" else (0.0, 0.0)))
            for node in self._nodes
        )
        if lean and lean != self._written:
            self._written = lean
            self.steps.append((time.monotonic(), lean[1]))
        return text

    def _line(self, time_s: float, node: str, forward_sd: float, right_sd: float) -> str:
        # An accelerometer reads less along the axis that it leans towards: +x is right.
        x, z = -right_sd * SWAY_SD, forward_sd * SWAY_SD
        values = (x, math.sqrt(GRAVITY**2 - x * x - z * z) + breath(time_s), z, 0.0, 0.0, 0.0)
        cells = (f"{value + self._noise.gauss(0, 0.003):.4f}" for value in values)
        return f"{node},{','.join(cells)}\n"
