"""The presets, tests and reports that a user can choose from."""

from typing import Literal, NamedTuple

from biofeedback.errors import InputError
from biofeedback.presets import config_files, load_preset
from biofeedback.records.rows import Session, Status
from biofeedback.records.store import Store
from biofeedback.runtime.protocol import load_protocol
from biofeedback.runtime.snapshot import clock_text

_SESSIONS_OFFERED = 8


class Config(NamedTuple):
    name: str
    title: str = ""
    description: str = ""
    error: InputError | None = None  # why it cannot be used

    def choose(self) -> str:
        if self.error:
            raise self.error
        return self.name


class ReportChoice(NamedTuple):
    """A session's report, or else a patient's trends."""

    label: str
    session_id: str | None = None
    patient_id: str | None = None


def configs(kind: Literal["preset", "protocol"]) -> list[Config]:
    found = []
    for name in config_files(kind):
        try:
            loaded = load_preset(name) if kind == "preset" else load_protocol(name)
            found.append(Config(name, getattr(loaded, "title", name), loaded.description))
        except InputError as error:
            found.append(Config(name, error=error))
    return found


def reports(patient_id: str | None) -> list[ReportChoice]:
    """The latest finished sessions, newest first, and then the patient's trends."""
    with Store() as store:
        ended = [s for s in store.sessions(patient_id) if s.status is not Status.RUNNING]
    found = [ReportChoice(_session_label(s), s.id) for s in reversed(ended[-_SESSIONS_OFFERED:])]
    if patient_id and ended:
        found.append(ReportChoice(f"The trends of {patient_id}", patient_id=patient_id))
    return found


def _session_label(session: Session) -> str:
    facts = session.patient_id, session.protocol, "simulation" * session.simulated
    when = f"{session.started_at:%Y-%m-%d %H:%M}  {clock_text(session.duration_s)} long"
    return "  ".join([when, *filter(None, facts)])
