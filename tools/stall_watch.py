"""Measures stalls of the machine, from a process that does nothing but sleep.

In its own process it cannot be held up by the code under test, so a slow product is no stall.
"""

import os
import subprocess
import sys
import threading
import time

_TICK_S = 0.01


class StallWatch:
    """Watches from its creation until `stop`."""

    def __init__(self) -> None:
        command = [sys.executable, "-I", "-S", __file__]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdout
        self.process.stdout.readline()

    def stop(self) -> float:
        """The longest time (s) by which the watch overslept."""
        said, _ = self.process.communicate(b"\n")
        return float(said)


def _watch(core: int | None, done: threading.Event, longest_s: list[float], last_s: float) -> None:
    if sys.platform == "linux" and core is not None:
        os.sched_setaffinity(0, {core})
    worst_s, over = 0.0, False
    while not over:
        over = done.wait(_TICK_S)
        now_s = time.monotonic()
        worst_s, last_s = max(worst_s, now_s - last_s - _TICK_S), now_s
    longest_s.append(worst_s)


def main() -> None:
    # The host of a virtual machine can hold up one core alone, so each core has a sleeper.
    cores: list[int | None] = [None]
    if sys.platform == "linux":
        cores = [*os.sched_getaffinity(0)]
    done = threading.Event()
    longest_s: list[float] = []
    sleepers = [
        threading.Thread(target=_watch, args=(core, done, longest_s, time.monotonic()), daemon=True)
        for core in cores
    ]
    for sleeper in sleepers:
        sleeper.start()
    print("watching", flush=True)
    sys.stdin.readline()  # also returns if the parent dies
    done.set()
    for sleeper in sleepers:
        sleeper.join()
    print(max(longest_s))


if __name__ == "__main__":
    main()
