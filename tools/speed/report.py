"""A report's CPU time against that of converting the file."""

import math
import random
import resource
import subprocess
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from biofeedback.engine.entries import End, Entry, Header
from biofeedback.engine.replay import replay
from biofeedback.modes.catalogue import Task, new_engine
from biofeedback.records import log
from biofeedback.records.recording import open_recording
from biofeedback.settings import Settings, values_of
from tools.standins.program import BIOFEEDBACK

SECONDS, RATE_HZ = 1200, 100
# How far each segment turns, in radians, at the bottom of a squat.
_SQUAT = {"trunk": 0.3, "thigh": -0.9, "calf": 0.4}


class Times(NamedTuple):
    """Seconds of CPU, start-up included."""

    convert: float
    file: float
    session_with_angles: float
    session_without_angles: float


def measure(folder: Path, rounds: int = 3) -> Times:
    """The commands take turns, and the least time of each counts."""
    table, report = folder / "long.csv", ("--out", str(folder / "report.html"))
    write_table(table)
    commands = [("convert", str(table), "--out", str(folder / "converted.csv"))]
    commands.append(("report", str(table), *report))
    for angles in (True, False):
        session = folder / f"angles-{angles}.bfr"
        write_session(table, session, angles)
        commands.append(("report", str(session), *report))
    times = [[_cpu_s(command) for command in commands] for _ in range(rounds)]
    return Times(*map(min, zip(*times, strict=True)))


def write_table(path: Path) -> None:
    """Quiet standing, with three squats at the end of each minute."""
    noise = random.Random(0).gauss
    names = [f"{node}_{kind}_{x}" for node in _SQUAT for kind in ("acc", "gyr") for x in "xyz"]
    with path.open("w") as file:
        print("time_s", *names, sep=",", file=file)
        for row in range(SECONDS * RATE_HZ):
            time_s = row / RATE_HZ
            phase = math.tau * max(0.0, time_s % 60 - 48) / 4
            cells = []
            for depth in _SQUAT.values():
                tilt = 0.006 * math.sin(2 * time_s) + depth * (1 - math.cos(phase)) / 2
                rate = 0.012 * math.cos(2 * time_s) + depth * math.sin(phase) * math.tau / 8
                acc = (0.04 * math.sin(1.3 * time_s), 9.81 * math.cos(tilt), 9.81 * math.sin(tilt))
                cells += [f"{value + noise(0, 0.02):.4f}" for value in acc]
                cells += [f"{value + noise(0, 0.003):.5f}" for value in (-rate, 0, 0)]
            print(time_s, *cells, sep=",", file=file)


def write_session(table: Path, path: Path, angles: bool) -> None:
    """What a balance run on these samples would have recorded."""
    engine = new_engine(Settings(), Task(angles=angles))
    header = Header(
        started_at=datetime.now().astimezone().isoformat(),
        settings=values_of(engine.settings),
        sources=[],
        simulated=False,
        info=engine.mode.info,
        angles=angles,
    )
    with path.open("wb") as file:
        file.write(log.opening(header))
        file.writelines(
            map(log.block, _seconds(replay(engine, open_recording(str(table)).entries())))
        )


def _seconds(entries: Iterator[Entry]) -> Iterator[list[Entry]]:
    block: list[Entry] = []
    for entry in entries:
        block.append(entry)
        if isinstance(entry, End) or entry.time_s >= block[0].time_s + 1:
            yield block
            block = []


def _cpu_s(arguments: tuple[str, ...]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([BIOFEEDBACK, *arguments], capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
