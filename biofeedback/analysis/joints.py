"""A recording's angles and repetitions, and the figures that are kept of them."""

from array import array
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from biofeedback.engine.entries import Angles, Counted
from biofeedback.records.recording import Recording
from biofeedback.sample import BODY_NODES, LIMBS

STATISTICS = ("min", "max", "mean", "range")
CORRECT = "correct"
REPETITIONS, CORRECT_PERCENT = "repetitions", "correct_percent"


class Course(NamedTuple):
    """A quantity over time. An angle's has at least one value, and no NaN."""

    times_s: "array[float]"
    values: "array[float]"

    def statistics(self) -> dict[str, float]:
        degrees = np.frombuffer(self.values)
        values = (degrees.min(), degrees.max(), degrees.mean(), np.ptp(degrees))
        return dict(zip(STATISTICS, map(float, values), strict=True))


class Joints:
    def __init__(self, counted: bool = False) -> None:
        self.counted = counted  # repetitions were looked for
        self.angles: dict[str, Course] = {}
        self.repetitions: list[Counted] = []

    def add(self, entry: Angles | Counted) -> None:
        if isinstance(entry, Counted):
            self.repetitions.append(entry)
            return
        for name, degrees in entry.degrees.items():
            if degrees - degrees == 0:  # neither NaN nor infinite
                if name not in self.angles:
                    self.angles[name] = Course(array("d"), array("d"))
                self.angles[name].times_s.append(entry.time_s)
                self.angles[name].values.append(degrees)

    @property
    def verdicts(self) -> dict[str, int]:
        """The correct ones first, then the commonest."""
        return {CORRECT: 0} | dict(Counter(r.verdict for r in self.repetitions).most_common())

    def measures(self) -> dict[str, float]:
        """Such as knee_deg_max and repetitions_too_fast."""
        measures = {
            f"{name}_{statistic}": value
            for name, course in self.angles.items()
            for statistic, value in course.statistics().items()
        }
        if self.counted or self.repetitions:
            measures[REPETITIONS] = len(self.repetitions)
            measures |= {f"{REPETITIONS}_{verdict}": n for verdict, n in self.verdicts.items()}
        if self.repetitions:
            measures[CORRECT_PERCENT] = 100 * self.verdicts[CORRECT] / len(self.repetitions)
        return measures


def angle_names(measures: Collection[str]) -> list[str]:
    """The angles that stored measures tell of."""
    return [name.removesuffix("_range") for name in measures if name.endswith("_deg_range")]


def may_span_a_joint(nodes: Collection[str]) -> bool:
    worn = [node for node in nodes if node in BODY_NODES]
    return len(worn) > 1 and any(node.startswith(LIMBS) for node in worn)


def derived_angles(recording: Recording, *, plane_angles: bool = False) -> dict[str, Course]:
    """Worked out from the samples, on the recording's own clock. This is slow."""
    from biofeedback.analysis.track import angle_series

    times_s, angles = angle_series(recording, plane_angles)
    times, courses = np.asarray(times_s, float), {}
    for name, values in angles.items():
        degrees = np.asarray(values, float)
        if (known := np.isfinite(degrees)).any():
            courses[name] = Course(*(array("d", v[known].tobytes()) for v in (times, degrees)))
    return courses
