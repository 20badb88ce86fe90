"""Patients, their sessions and their documents. Every recording on disk is a listed session."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec
from msgspec import Struct

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.paths import data_home
from biofeedback.records import liveness
from biofeedback.records.log import SUFFIX, LogReader
from biofeedback.records.schema import Database
from biofeedback.records.usertext import (
    MAX_ID,
    MAX_NAME,
    MAX_NOTE,
    checked_text,
    did_you_mean,
    folded,
)
from biofeedback.settings import Settings, Value, checked_values, from_kept

Measures = dict[str, dict[str, float]]  # by scope, then by name
Content = TypeVar("Content")
_SESSIONS = (
    "SELECT id, patient_id, started_at, status, simulated, protocol, duration_s, notes, measures "
    "FROM sessions {} ORDER BY epoch_s, id"
)
_DOCUMENTS = "FROM documents WHERE ifnull(patient_id, '') = ifnull(?, '') AND kind = ?"


class Status(StrEnum):
    RUNNING = "running"
    FINISHED = "finished"
    INTERRUPTED = "interrupted"


class Patient(Struct, frozen=True):
    id: str
    name: str | None = None
    settings: dict[str, Value] = {}


class Session(Struct, frozen=True):
    id: str
    patient_id: str | None
    started_at: datetime
    status: Status
    simulated: bool
    protocol: str
    duration_s: float  # 0 while running
    path: Path
    notes: list[str] = []
    measures: Measures = {}


class Store:
    """Use as a context manager. A patient's id may be given in any case."""

    def __init__(self) -> None:
        self.folder = data_home() / "sessions"
        self.database = Database(data_home() / "records.sqlite")
        self._run, self.transaction = self.database.run, self.database.transaction

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def patients(self) -> list[Patient]:
        rows = self._run("SELECT id, name, settings FROM patients ORDER BY folded_id")
        return [self._patient(*row) for row in rows]

    def find_patient(self, id: str) -> Patient | None:
        rows = self._run("SELECT id, name, settings FROM patients WHERE folded_id = ?", folded(id))
        return self._patient(*rows[0]) if rows else None

    def patient(self, id: str) -> Patient:
        if patient := self.find_patient(id):
            return patient
        guess = did_you_mean(id, [known for (known,) in self._run("SELECT id FROM patients")])
        raise InputError(
            f"There is no patient {id!r}.{guess} Add a new one with: biofeedback patient add ID"
        )

    def add_patient(self, id: str, name: str | None = None) -> Patient:
        id = checked_text(id, "an id", MAX_ID)
        with self.transaction():
            if known := self.find_patient(id):
                raise InputError(f"There is already a patient {known.id!r}. Choose another id.")
            self._run("INSERT INTO patients (id, folded_id) VALUES (?, ?)", id, folded(id))
            self.save_name(id, name)
        return self.patient(id)

    def save_name(self, patient_id: str, name: str | None) -> None:
        name = checked_text(name, "a name", MAX_NAME) if name else None
        self._run("UPDATE patients SET name = ? WHERE id = ?", name, self._owner(patient_id))

    def save_settings(self, patient_id: str, values: Mapping[str, object]) -> None:
        """These replace all of the patient's own settings."""
        standard = checked_values(from_kept(values, Settings()))
        Settings().changed(standard)
        checked = {**values, **standard}
        owner = self._owner(patient_id)
        self._run("UPDATE patients SET settings = ? WHERE id = ?", _json(checked), owner)

    def sessions(self, patient_id: str | None = None) -> list[Session]:
        """Oldest first. With no patient, everyone's and no one's."""
        if patient_id is not None:
            return self._select("WHERE patient_id = ?", self._owner(patient_id))
        names = os.listdir(self.folder) if self.folder.is_dir() else []  # noqa: PTH208 (speed)
        ids = {name.removesuffix(SUFFIX) for name in names if name.endswith(SUFFIX)}
        self._adopt(ids - {id for (id,) in self._run("SELECT id FROM sessions")})
        return self._select("")

    def session(self, id: str) -> Session | None:
        if not self._run("SELECT 1 FROM sessions WHERE id = ?", id):
            self._adopt({id})
        return next(iter(self._select("WHERE id = ?", id)), None)

    def path_of(self, id: str) -> Path:
        return self.folder / f"{id}{SUFFIX}"

    def refuse_as_output(self, path: Path) -> None:
        target = path.resolve()
        if target == self.database.path.resolve() or target.parent == self.folder.resolve():
            raise InputError(f"{path} is part of the records. Choose another name for the output.")

    def begin_session(
        self,
        id: str,
        patient_id: str | None,
        started_at: datetime,
        simulated: bool,
        protocol: str = "",
    ) -> None:
        """The session counts as running until it is finished or this process ends."""
        owner = self._owner(patient_id)
        liveness.hold(self.path_of(id))
        with self.transaction():
            self.add_session(id, started_at, simulated, protocol, Status.RUNNING, 0.0)
            self.assign(id, owner)

    def finish_session(self, id: str, duration_s: float, status: Status = Status.FINISHED) -> None:
        change = "UPDATE sessions SET status = ?, duration_s = ? WHERE id = ?"
        self._run(change, status.value, duration_s, id)
        liveness.release(self.path_of(id))

    def add_session(
        self,
        id: str,
        started_at: datetime,
        simulated: bool,
        protocol: str,
        status: Status,
        duration_s: float,
    ) -> None:
        """A session that belongs to no one yet. Does nothing if the id is known."""
        start = started_at if started_at.tzinfo else started_at.astimezone()
        self._run(
            "INSERT OR IGNORE INTO sessions (id, started_at, epoch_s, status, simulated, protocol, "
            "duration_s) VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(id, start.isoformat(), start.timestamp(), status.value),
            *(bool(simulated), protocol or "", duration_s),
        )

    def assign(self, id: str, patient_id: str | None) -> None:
        self._run("UPDATE sessions SET patient_id = ? WHERE id = ?", self._owner(patient_id), id)

    def add_note(self, id: str, text: str) -> bool:
        """False if the session has that very note already."""
        text = checked_text(text, "a note", MAX_NOTE, lines=True)
        with self.transaction():
            if not (session := self.session(id)):
                raise InputError(f"There is no session {id!r}. See: biofeedback session list")
            if text in session.notes:
                return False
            notes = _json([*session.notes, text])
            self._run("UPDATE sessions SET notes = ? WHERE id = ?", notes, id)
        return True

    def save_measures(self, id: str, measures: Mapping[str, Mapping[str, float | None]]) -> None:
        """These replace the session's measures. Values that are not finite are left out."""
        finite = {
            scope: {k: float(v) for k, v in values.items() if v is not None and math.isfinite(v)}
            for scope, values in measures.items()
        }
        self._run("UPDATE sessions SET measures = ? WHERE id = ?", _json(finite), id)

    def documents(self, patient_id: str | None, kind: str) -> dict[str, bytes]:
        """By name. With no patient, the installation's own."""
        query = f"SELECT name, content {_DOCUMENTS} ORDER BY name"
        return dict(self._run(query, self._owner(patient_id), kind))

    def document_kinds(self, patient_id: str | None) -> list[str]:
        query = "SELECT DISTINCT kind FROM documents WHERE patient_id IS ? ORDER BY kind"
        return [kind for (kind,) in self._run(query, self._owner(patient_id))]

    def save_document(self, patient_id: str | None, kind: str, name: str, content: bytes) -> None:
        kind, name = checked_text(kind, "a kind", MAX_ID), checked_text(name, "a name", MAX_NAME)
        values = (self._owner(patient_id), kind, name, content)
        self._run("INSERT OR REPLACE INTO documents VALUES (?, ?, ?, ?)", *values)

    def remove_document(self, patient_id: str | None, kind: str, name: str) -> bool:
        """False if there was none."""
        values = (self._owner(patient_id), kind, name)
        with self.transaction():
            self._run(f"DELETE {_DOCUMENTS} AND name = ?", *values)
            return bool(self._run("SELECT changes()")[0][0])

    def _owner(self, patient_id: str | None) -> str | None:
        return None if patient_id is None else self.patient(patient_id).id

    def _patient(self, id: str, name: str | None, settings: str) -> Patient:
        return Patient(id, name, self._decoded(settings, dict[str, Value]))

    def _select(self, condition: str, *values: str | None) -> list[Session]:
        return [self._session(row) for row in self._run(_SESSIONS.format(condition), *values)]

    def _session(self, row: tuple[Any, ...]) -> Session:
        id, patient_id, start, status, simulated, protocol, duration_s, notes, measures = row
        path = self.path_of(id)
        if status == Status.RUNNING and not liveness.is_alive(path):
            status, duration_s = self._settle(id)
        notes, measures = self._decoded(notes, list[str]), self._decoded(measures, Measures)
        try:
            facts = (datetime.fromisoformat(start), Status(status), bool(simulated), protocol)
        except ValueError as error:
            raise self._damaged() from error
        return Session(id, patient_id, *facts, duration_s, path, notes, measures)

    def _settle(self, id: str) -> tuple[Status, float]:
        """How a run ended whose program is gone."""
        status, duration_s = self._run(
            "SELECT ifnull(min(status), 'running'), min(duration_s) FROM sessions WHERE id = ?", id
        )[0]
        if status != Status.RUNNING:  # it finished just now
            return Status(status), duration_s
        growing = liveness.is_growing(self.path_of(id))  # the engine outlives its owner briefly
        duration_s, _ = liveness.remains(self.path_of(id))
        if not growing:
            with suppress(BiofeedbackError):  # a full disk must not stop a listing
                self.finish_session(id, duration_s, Status.INTERRUPTED)
        return Status.INTERRUPTED, duration_s

    def _adopt(self, ids: set[str]) -> None:
        """Give a row to each recording that was made while the store could not be written."""
        found = []
        for id in ids:
            with suppress(InputError, ValueError):  # not a recording
                path = self.path_of(id)
                if path.stem == id:
                    header = LogReader(path).header
                    duration_s, ended = liveness.remains(path)
                    unended = Status.RUNNING if liveness.is_alive(path) else Status.INTERRUPTED
                    start = datetime.fromisoformat(header.started_at)
                    status = Status.FINISHED if ended else unended
                    found.append((id, start, header.simulated, header.protocol, status, duration_s))
        if found:
            with self.transaction():
                for facts in found:
                    if self.path_of(facts[0]).exists():  # not erased meanwhile
                        self.add_session(*facts)

    def _decoded(self, text: str, kind: type[Content]) -> Content:
        try:
            return msgspec.json.decode(text, type=kind)
        except msgspec.DecodeError as error:
            raise self._damaged() from error

    def _damaged(self) -> BiofeedbackError:
        return BiofeedbackError(f"{self.database.path} is damaged. Restore it from a copy.")


def _json(content: object) -> str:
    return msgspec.json.encode(content).decode()
