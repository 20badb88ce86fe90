"""A patient's progress as data, for a report or a screen."""

from typing import NamedTuple

from biofeedback.analysis.stored import ALL, FALLS, FEEDBACK_OFF, FEEDBACK_ON
from biofeedback.analysis.trends import Topic, Visit, title_of
from biofeedback.records.adherence import Adherence
from biofeedback.records.rows import Session


class Progress(NamedTuple):
    """`sessions` are oldest first. `visits` has those whose recording could be read, by id."""

    sessions: list[Session]
    visits: dict[str, Visit]
    topics: list[Topic]
    adherence: Adherence | None

    @property
    def falls(self) -> list[tuple[Session, int]]:
        """Excluding a session does not undo a fall in it."""
        counts = ((s, int(s.measures.get(ALL, {}).get(FALLS, 0))) for s in self.sessions)
        return [(session, count) for session, count in counts if count and not session.simulated]

    @property
    def counted(self) -> list[Session]:
        """Those that are in a trend."""
        ids = {session.id for topic in self.topics for session in topic.sessions}
        return [session for session in self.sessions if session.id in ids]

    @property
    def feedback_ratios(self) -> list[tuple[Session, float]]:
        """Within one session, sway with the tone over sway without it."""
        ratios = []
        for session in self.counted:
            on, off = (session.measures.get(s, {}).get("rms") for s in (FEEDBACK_ON, FEEDBACK_OFF))
            if on and off:
                ratios.append((session, on / off))
        return ratios

    def kind(self, session: Session) -> str:
        visit = self.visits.get(session.id)
        return title_of(visit) if visit else session.protocol or "Session"
