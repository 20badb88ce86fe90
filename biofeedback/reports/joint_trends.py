"""A patient's angles and repetitions over time. Each exercise has its own trend."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from markupsafe import Markup

from biofeedback.analysis.joints import CORRECT, REPETITIONS, angle_names
from biofeedback.analysis.review import ALL
from biofeedback.records.rows import Session
from biofeedback.reports.charts import HALF_WIDTH, Axis, Chart, date_axis
from biofeedback.reports.page import section
from biofeedback.reports.wording import angle_label, session_kind


def _chart(title: str, unit: str, sessions: Sequence[Session], solid: str, dashed: str) -> Chart:
    upper, lower = ([s.measures[ALL].get(name, 0.0) for s in sessions] for name in (solid, dashed))
    times = [session.started_at for session in sessions]
    chart = Chart(title, date_axis(times), Axis.around(unit, [0, *upper, *lower]), HALF_WIDTH, 160)
    times_s = [time.timestamp() for time in times]
    for values, style in ((upper, "line"), (lower, "dashed")):
        chart.line(times_s, values, style)
        chart.scatter(times_s, values, "dots" if len(values) < 60 else "cloud")
    return chart


def _figures(sessions: Sequence[Session]) -> Iterator[tuple[Chart, str]]:
    if counted := [s for s in sessions if REPETITIONS in s.measures[ALL]]:
        correct, last = f"{REPETITIONS}_{CORRECT}", counted[-1].measures[ALL]
        yield (
            _chart("Repetitions", "Count", counted, correct, REPETITIONS),
            f"Solid: correct. Dashed: all. Latest: {last.get(correct, 0):.0f} of "
            f"{last[REPETITIONS]:.0f} correct.",
        )
    for name in dict.fromkeys(name for s in sessions for name in angle_names(s.measures[ALL])):
        having = [s for s in sessions if f"{name}_range" in s.measures[ALL]]
        first, latest = (s.measures[ALL][f"{name}_range"] for s in (having[0], having[-1]))
        change = f" at first, {latest:.0f}° in the latest session" * (len(having) > 1)
        yield (
            _chart(angle_label(name), "Degrees", having, f"{name}_max", f"{name}_min"),
            f"Solid: maximum. Dashed: minimum. Range: {first:.0f}°{change}.",
        )


def joint_trends(sessions: Sequence[Session]) -> list[Markup]:
    """`sessions` are oldest first. A simulation is left out."""
    kinds: dict[str, list[Session]] = defaultdict(list)
    for session in sessions:
        overall = session.measures.get(ALL, {})
        if not session.simulated and (REPETITIONS in overall or angle_names(overall)):
            kinds[session_kind(session) + ": angles" * ("rms" in overall)].append(session)
    return [
        section("joint_trend", title=title, figures=list(_figures(like)))
        for title, like in sorted(kinds.items())
    ]
