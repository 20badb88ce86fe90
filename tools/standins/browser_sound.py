"""Earphones for a browser: a null sink of a private PipeWire, recorded with the time of each frame.

with BrowserSound() as sound:
    browser = launch_chromium(playwright, sound.environment)
    ...
    sound.heard(since_s).pitch_hz
"""

import math
import struct
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

import numpy as np

from tools.standins.heard import RATE_HZ, Heard
from tools.standins.pipewire import PipeWire
from tools.standins.waiting import wait_for

SINK = "earphones"
TOOLS = ("chromium", "pipewire", "wireplumber", "pipewire-pulse", "parec", "setpriv")
_PERIOD = 256


class BrowserSound:
    """`server` can add and unplug other outputs."""

    def __enter__(self) -> Self:
        self.server = PipeWire().__enter__()
        try:
            self.environment = self.server.environment
            self._tape = self.server.folder / "timed.tape"
            self.server.add_sink(SINK, "Earphones", {})
            self.server.make_default(SINK)
            # A process of its own, so that a busy test cannot delay the time stamps.
            at_root = "env", "--chdir", str(Path(__file__).parents[2])
            self.server.start(*at_root, sys.executable, "-m", __name__, out=self._tape)
            wait_for(lambda: self._tape.stat().st_size, self.server.log)
        except BaseException:
            self.server.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.server.__exit__()

    def heard(self, since_s: float = 0.0, until_s: float = math.inf) -> Heard:
        """What reached the sink between two readings of time.monotonic()."""
        heard = Heard.read(self._tape, _PERIOD, since_s, until_s)
        # A period is only ever read late, so each later one bounds the times before it.
        played_s = np.arange(len(heard.frames)) / RATE_HZ
        starts_s = np.minimum.accumulate((heard.times_s - played_s)[::-1])[::-1]
        return Heard(heard.frames, starts_s + played_s)


def _record() -> None:
    """Write to stdout in the layout that Heard.read takes."""
    form = ["--format=float32le", f"--rate={RATE_HZ}", "--channels=2", f"--latency={_PERIOD * 8}"]
    command = ["setpriv", "--pdeathsig", "TERM", "parec", f"--device={SINK}.monitor", *form]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as parec:
        assert parec.stdout
        while len(period := parec.stdout.read(_PERIOD * 8)) == _PERIOD * 8:
            ears = np.frombuffer(period, "<f4").reshape(-1, 2).T
            sys.stdout.buffer.write(struct.pack("<dq", time.monotonic(), 0) + ears.tobytes())
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _record()
