"""A patient's trends. Only like is joined to like, and a simulation is never part of a trend."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from markupsafe import Markup

from biofeedback.analysis.catalogue import MEASURES
from biofeedback.analysis.review import ALL, FEEDBACK_OFF, FEEDBACK_ON
from biofeedback.records.rows import Patient, Session
from biofeedback.reports.charts import HALF_WIDTH, Axis, Chart, date_axis
from biofeedback.reports.joint_trends import joint_trends
from biofeedback.reports.page import page, section

TRENDED = ("rms", "ellipse_area", "mean_velocity", "time_in_target_percent")
MAX_LISTED = 100
_ENDS = 3  # sessions averaged at each end of a trend

Point = tuple[datetime, dict[str, float]]


class Trend(NamedTuple):
    title: str
    points: list[Point]


def who(patient: Patient) -> str:
    return f"{patient.name} ({patient.id})" if patient.name else patient.id


def _like_parts(session: Session) -> Iterator[tuple[str, dict[str, float]]]:
    conditions = {scope: each for scope, each in session.measures.items() if scope != ALL}
    for scope, measures in conditions.items():
        yield f"{session.protocol or 'Training'}: {scope}", measures
    overall = session.measures.get(ALL, {})
    share = overall.get("feedback_share", 1.0)
    if not conditions and share in (0.0, 1.0):
        heard = FEEDBACK_ON if share else FEEDBACK_OFF
        yield f"{session.protocol or 'Training'}: {heard}", overall


def trends(sessions: Sequence[Session]) -> list[Trend]:
    """`sessions` are oldest first."""
    series: dict[str, list[Point]] = defaultdict(list)
    for session in sessions:
        for title, measures in _like_parts(session):
            if "rms" in measures and not session.simulated:
                series[title].append((session.started_at, measures))
    return [Trend(*item) for item in sorted(series.items())]


def change_text(trend: Trend) -> str:
    sizes = [measures["rms"] for _, measures in trend.points]
    count = min(_ENDS, len(sizes) // 2)
    if not count or not (first := statistics.fmean(sizes[:count])):
        return "Too few sessions to show a trend."
    change = round(100 * (statistics.fmean(sizes[-count:]) / first - 1))
    size = f"{abs(change)}% {'smaller' if change < 0 else 'larger'}" if change else "the same size"
    ends = "session" if count == 1 else f"{count} sessions"
    return (
        f"Sway was {size} in the latest {ends} {'than' if change else 'as'} in the first"
        f"{f' {count}' * (count > 1)}, of {len(sizes)} in all."
    )


def _chart(name: str, points: Sequence[Point]) -> Chart:
    values = [measures[name] for _, measures in points]
    times_s = [time.timestamp() for time, _ in points]
    unit = MEASURES[name].sensor_unit
    y = Axis(unit, 0, 100) if unit == "%" else Axis.around(unit, [0.0, *values])
    chart = Chart(MEASURES[name].label, date_axis([t for t, _ in points]), y, HALF_WIDTH, 125)
    chart.line(times_s, values)
    chart.scatter(times_s, values, "dots" if len(values) < 60 else "cloud")
    return chart


def _trend_section(trend: Trend) -> Markup:
    having = {name: [point for point in trend.points if name in point[1]] for name in TRENDED}
    charts = [_chart(name, points) for name, points in having.items() if len(points) > 1]
    return section("trend", trend=trend, change=change_text(trend), charts=charts)


def _help_section(sessions: Sequence[Session]) -> Markup:
    """Within one session, sway with the tone over sway without it."""
    ratios = []
    for session in sessions:
        on, off = (session.measures.get(s, {}).get("rms") for s in (FEEDBACK_ON, FEEDBACK_OFF))
        if on and off and not session.simulated:
            ratios.append((session.started_at, on / off))
    if not ratios:
        return Markup()
    x, values = date_axis([time for time, _ in ratios]), [ratio for _, ratio in ratios]
    y = Axis.around("With / without", [0.0, 1.0, *values])
    chart = Chart("Sway with feedback over sway without", x, y, height=150)
    chart.path((x.low, x.high), (1, 1), "dashed")
    chart.scatter([time.timestamp() for time, _ in ratios], values)
    smaller = sum(value < 1 for value in values)
    return section("help", chart=chart, values=values, smaller=smaller)


def patient_report(patient: Patient, sessions: Sequence[Session]) -> str:
    found, joints = trends(sessions), joint_trends(sessions)
    simulated = sum(session.simulated for session in sessions)
    facts = [who(patient), f"{len(sessions)} session{'s' * (len(sessions) != 1)}"]
    if sessions:
        facts.append(f"{sessions[0].started_at:%d %B %Y} to {sessions[-1].started_at:%d %B %Y}")
    sway = any("rms" in session.measures.get(ALL, {}) for session in sessions)
    sections = [
        section("reading", found=found, joints=joints, simulated=simulated),
        _help_section(sessions),
        *map(_trend_section, found),
        *joints,
        section("sessions", sessions=sessions[-MAX_LISTED:], total=len(sessions), sway=sway),
    ]
    return page("Progress over time" if joints else "Balance over time", facts, [], sections)
