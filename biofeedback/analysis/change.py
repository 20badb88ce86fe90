"""The one rule for calling a change a change: past the person's own spread, or a threshold."""

import math
from collections.abc import Sequence
from enum import StrEnum
from statistics import fmean
from typing import NamedTuple

from biofeedback.analysis.catalogue import figure

# Student's t for 95%, two-sided, from one degree of freedom up. scipy is too slow to load.
_T_95 = (12.706, 4.303, 3.182, 2.776, 2.571)


class Verdict(StrEnum):
    BETTER = "better"
    WORSE = "worse"
    CHANGED = "changed"  # a real change in a figure for which neither way is better
    WITHIN = "within the spread"
    CANNOT_TELL = "cannot tell"


class Threshold(NamedTuple):
    """The least difference that a study could tell from error, in the figure's own unit."""

    size: float
    source: str


# For a long-arm goniometer. A digital inclinometer reached 6°, but our sensors are on straps.
KNEE_ANGLE = Threshold(10.0, "J Exp Orthop 2018, doi:10.1186/s40634-018-0161-5")


class Change(NamedTuple):
    """`baseline` and `latest` are means. `needed` is the difference that had to be passed."""

    verdict: Verdict
    baseline: float | None
    latest: float | None
    needed: float | None
    sentence: str


def change(
    baseline: Sequence[float],
    latest: Sequence[float],
    better: str | None,
    threshold: Threshold | None = None,
    unit: str = "",
    resolution: float = 0.0,
) -> Change:
    """`better` is "higher", "lower" or nothing. A difference up to `resolution` never counts."""
    before, after = (fmean(values) if values else None for values in (baseline, latest))
    if before is None or after is None:
        lacking = "baseline" if before is None else "later result"
        return Change(Verdict.CANNOT_TELL, before, after, None, f"There is no {lacking} yet.")
    moved = f"From {amount(before, unit)} to {amount(after, unit)}"
    if (bar := _bar(baseline, latest, threshold)) is None:
        why = "One baseline value shows no spread, so this cannot be called a change"
        return Change(Verdict.CANNOT_TELL, before, after, None, f"{moved}. {why}.")
    needed, name = max(bar, (resolution, "the smallest step that counts"))
    against = f"{name} ({amount(needed, unit)})"
    difference = after - before
    if abs(difference) <= needed or math.isclose(abs(difference), needed, abs_tol=1e-12):
        sentence = f"{moved}: no clear change, as it is within {against}."
        return Change(Verdict.WITHIN, before, after, needed, sentence)
    way = "higher" if difference > 0 else "lower"
    verdict = Verdict.CHANGED if not better else Verdict.BETTER if way == better else Verdict.WORSE
    word = verdict if better else way
    return Change(verdict, before, after, needed, f"{moved}: {word}, by more than {against}.")


def amount(value: float, unit: str) -> str:
    return figure(value) + (unit if unit in ("", "°", "%") else f" {unit}")


def _bar(
    baseline: Sequence[float], latest: Sequence[float], threshold: Threshold | None
) -> tuple[float, str] | None:
    own = "this person's own spread"
    if threshold:
        # A threshold from other people does not excuse a baseline that itself varied by more.
        return max(
            (threshold.size, "the published threshold"), (max(baseline) - min(baseline), own)
        )
    return (_own_spread(baseline, latest), own) if len(baseline) > 1 else None


def _own_spread(baseline: Sequence[float], latest: Sequence[float]) -> float:
    """The difference of means that chance passes one time in twenty: a pooled t test."""
    freedom = len(baseline) + len(latest) - 2
    squares = sum((value - fmean(side)) ** 2 for side in (baseline, latest) for value in side)
    t = _T_95[freedom - 1] if freedom <= len(_T_95) else 1.96 + 2.37 / freedom + 3.3 / freedom**2
    return t * math.sqrt(squares / freedom * (1 / len(baseline) + 1 / len(latest)))
