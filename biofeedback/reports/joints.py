"""The sections on a recording's angles and repetitions."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from biofeedback.analysis.joints import CORRECT
from biofeedback.analysis.review import Review
from biofeedback.analysis.stretches import Array, unbroken
from biofeedback.engine.joint_watch import MAIN_ANGLES
from biofeedback.reports.charts import Axis, Chart
from biofeedback.reports.page import section
from biofeedback.reports.session_charts import time_axis
from biofeedback.reports.wording import angle_label

MAX_CHARTS = 8
MAX_LISTED = 60
MOVED_DEG = 5.0


def course_line(chart: Chart, times_s: Array, degrees: Array, style: str) -> None:
    """Nothing is drawn across a gap."""
    gaps = np.array([run.start for run in unbroken(times_s)[1:]], int)
    chart.line(
        np.insert(times_s, gaps, times_s[gaps] - 1e-6), np.insert(degrees, gaps, np.nan), style
    )


def _chart(review: Review, name: str) -> Chart:
    times_s, degrees = map(np.frombuffer, review.joints.angles[name])
    y = Axis.around("Degrees", (degrees.min() - 1, degrees.max() + 1))
    chart = Chart(angle_label(name), time_axis(review), y, height=150)
    faulty = [(r.start_s, r.end_s) for r in review.joints.repetitions if r.verdict != CORRECT]
    chart.bands(faulty, "faulty")
    course_line(chart, times_s, degrees, "line" if review.duration_s <= 180 else "thin")
    labelled_s = -np.inf
    for number, repetition in enumerate(review.joints.repetitions, 1):
        middle_s = (repetition.start_s + repetition.end_s) / 2
        if middle_s - labelled_s > review.duration_s / 30:
            chart.heading(labelled_s := middle_s, str(number))
    return chart


def overview(review: Review, charted: int = 2) -> Markup:
    """For the first page: the angles that moved most, with the joints before the tilts."""
    ranges = {name: course.statistics()["range"] for name, course in review.joints.angles.items()}
    names = sorted(ranges, key=lambda name: (name not in MAIN_ANGLES, -ranges[name]))
    moved = [name for name in names if ranges[name] >= MOVED_DEG] or names
    if not moved:
        return Markup()
    charts = [_chart(review, name) for name in moved[:charted]]
    return section("overview", joints=review.joints, names=moved[:6], charts=charts)


def angles(review: Review, events: Sequence[tuple[float, str]]) -> Markup:
    if not (names := list(review.joints.angles)):
        return Markup()
    charts = [_chart(review, name) for name in names[:MAX_CHARTS]]
    return section("angles", joints=review.joints, charts=charts, events=events)


def repetitions(review: Review) -> Markup:
    if not review.joints.repetitions:
        return Markup()
    return section("repetitions", joints=review.joints, most=MAX_LISTED)
