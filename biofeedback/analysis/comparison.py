"""Conditions and the ratios between them. One trial has no spread, and none is claimed."""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from biofeedback.analysis.catalogue import MAIN


class Spread(NamedTuple):
    mean: float
    sd: float | None
    values: list[float]


class Ratio(NamedTuple):
    """Mean over mean. lowest and highest are over every pairing of one trial from each side."""

    value: float
    lowest: float | None
    highest: float | None


class Comparison(NamedTuple):
    first: str
    second: str
    trials: tuple[int, int]
    ratios: dict[str, Ratio]
    failed: tuple[int, int] = (0, 0)  # trials, which have no sway and so are in no ratio


Condition = dict[str, Spread]


def condition(trials: Sequence[Mapping[str, float]]) -> Condition:
    spreads = {}
    for name in dict.fromkeys(name for trial in trials for name in trial):
        values = [trial[name] for trial in trials if name in trial]
        sd = statistics.stdev(values) if len(values) > 1 else None
        spreads[name] = Spread(statistics.fmean(values), sd, values)
    return spreads


def compare(
    first: str, second: str, conditions: Mapping[str, Condition], failed: Counter[str]
) -> Comparison:
    """There are no ratios if either side has no trial."""
    top, bottom = (conditions.get(name, {}) for name in (first, second))
    ratios = {}
    for name in MAIN:
        if top and bottom and min(bottom[name].values) > 0:
            pairs = [a / b for a in top[name].values for b in bottom[name].values]
            ends = (min(pairs), max(pairs)) if len(pairs) > 1 else (None, None)
            ratios[name] = Ratio(top[name].mean / bottom[name].mean, *ends)
    counts = [len(side["rms"].values) if side else 0 for side in (top, bottom)]
    return Comparison(
        first, second, (counts[0], counts[1]), ratios, (failed[first], failed[second])
    )
