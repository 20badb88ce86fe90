"""Time and memory of the commands that need no device."""

import statistics
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tools.standins.program import BIOFEEDBACK
from tools.standins.sensor import Wearer

RATE_HZ = 100


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def help_s() -> float:
    """The median of seven runs of `--help`."""
    times_s = []
    for _ in range(7):
        start_s = time.monotonic()
        subprocess.run([BIOFEEDBACK, "--help"], stdout=subprocess.DEVNULL, check=True)
        times_s.append(time.monotonic() - start_s)
    return statistics.median(times_s)


def render(folder: Path, nodes: tuple[str, ...], seconds: int) -> Cost:
    """The cost of turning `seconds` of tidy CSV into WAV and trace, start-up included."""
    recording = folder / "recording.csv"
    write_recording(recording, nodes, seconds)
    outputs = ["--wav", str(folder / f"{seconds}.wav"), "--trace", str(folder / f"{seconds}.csv")]
    return _cost("render", str(recording), *outputs)


def analyze(folder: Path, nodes: tuple[str, ...], seconds: int) -> Cost:
    """The cost of measuring `seconds` of tidy CSV, start-up included."""
    recording = folder / "recording.csv"
    write_recording(recording, nodes, seconds)
    return _cost("analyze", str(recording), "--json")


def _cost(*arguments: str) -> Cost:
    peak_mb = 0.0
    start_s = time.monotonic()
    command = [BIOFEEDBACK, *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            # Not getrusage: a child's figure there starts from its parent's size.
            status = Path(f"/proc/{process.pid}/status").read_text()
            with suppress(IndexError):  # it has just ended
                peak_mb = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
            time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.monotonic() - start_s, peak_mb)


def write_recording(path: Path, nodes: tuple[str, ...], seconds: int) -> None:
    wearer = Wearer(nodes)
    names = [f"{node}_{kind}_{x}" for node in nodes for kind in ("acc", "gyr") for x in "xyz"]
    with path.open("w") as file:
        print("time_s", *names, sep=",", file=file)
        for row in range(seconds * RATE_HZ):
            time_s = row / RATE_HZ
            if time_s >= 12:  # past calibration: keep pitch, level and balance changing
                lean_sd = abs(time_s % 8 - 4) * 4 - 8
                wearer.lean(forward_sd=lean_sd, right_sd=lean_sd / 2)
            cells = (line.partition(",")[2] for line in wearer(time_s).splitlines())
            print(time_s, *cells, sep=",", file=file)
