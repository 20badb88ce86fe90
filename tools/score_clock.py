"""How well two simulated nodes with clocks agree: python -m tools.score_clock [SEEDS]."""

import random
import sys
from collections.abc import Callable
from statistics import median

from biofeedback.sensors.clock import DeviceTimeline

Delay = Callable[[random.Random], float]
DELAYS: dict[str, Delay] = {
    "uniform 30 to 50 ms": lambda rng: rng.uniform(0.03, 0.05),
    "uniform 0 to 30 ms": lambda rng: rng.uniform(0, 0.03),
    "uniform 0 to 50 ms": lambda rng: rng.uniform(0, 0.05),
    "exponential, mean 15 ms": lambda rng: rng.expovariate(1 / 0.015),
    "exponential, mean 50 ms": lambda rng: rng.expovariate(1 / 0.05),
}
LOSS = 0.18
DRIFT = 1e-4
WRAP_S = 512.0


def errors_s(
    rng: random.Random, delay: Delay, drift: float, rate_hz: int, packet: int, seconds: float
) -> dict[int, float]:
    """Given time less true time for each sample that arrives. Packets do not overtake."""
    timeline, start_s, arrived_s = DeviceTimeline(WRAP_S), rng.uniform(0, WRAP_S), 0.0
    errors = {}
    for first in range(0, round(seconds * rate_hz), packet):
        if rng.random() < LOSS:
            continue
        indices = range(first, first + packet)
        arrived_s = max(arrived_s, indices[-1] / rate_hz + delay(rng))
        stamps = [(start_s + index / rate_hz * (1 + drift)) % WRAP_S for index in indices]
        times_s, _ = timeline.stamp(stamps, arrived_s)
        errors.update({i: t - i / rate_hz for i, t in zip(indices, times_s, strict=True)})
    return errors


def disagreement_s(seed: int, delay: Delay, rate_hz: int, packet: int) -> float:
    """The worst difference from 10 to 30 s, between a fast clock and a slow one."""
    rng = random.Random(seed)
    fast, slow = (errors_s(rng, delay, drift, rate_hz, packet, 30) for drift in (DRIFT, -DRIFT))
    return max(abs(fast[i] - slow[i]) for i in fast.keys() & slow.keys() if i >= 10 * rate_hz)


def main() -> None:
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
    links = ((100, 1), (60, 1), (50, 1), (100, 4), (50, 8))
    print("Median / worst in ms (runs over 2 ms)\n")
    print("| Delay |", " | ".join(f"{hz} Hz, packets of {n}" for hz, n in links), "|")
    print("|---" * (len(links) + 1) + "|")
    for name, delay in DELAYS.items():
        runs = ([1000 * disagreement_s(seed, delay, *link) for seed in seeds] for link in links)
        cells = (f"{median(ms):.1f} / {max(ms):.1f} ({sum(m > 2 for m in ms)})" for ms in runs)
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
