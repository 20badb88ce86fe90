"""Writes a patient's archive, with as much as its readers may have."""

import zipfile
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from biofeedback.errors import InputError
from biofeedback.records import archive as layout
from biofeedback.records import exercises, zipped
from biofeedback.records.archive import ArchivedSession, Manifest
from biofeedback.records.export import output_file
from biofeedback.records.leftovers import work_folder
from biofeedback.records.log import LogReader
from biofeedback.records.rows import Patient, Session, Status
from biofeedback.records.store import Store
from biofeedback.records.usertext import MAX_ID, checked_text

Document = tuple[str, str, bytes]  # kind, name and content


class Extent:
    """What leaves with an archive. This one lets everything go."""

    def patient(self, patient: Patient) -> Patient:
        return patient

    def session(self, session: Session, scratch: Path) -> Session:
        """A changed recording is written to `scratch`."""
        return session

    def documents(self, store: Store, patient_id: str) -> list[Document]:
        # What is everyone's here, such as an exercise, has to reach the patient's home too.
        kinds = sorted({*store.document_kinds(None), *store.document_kinds(patient_id)})
        return [
            (kind, *document)
            for kind in kinds
            for document in (
                store.documents(None, kind) | store.documents(patient_id, kind)
            ).items()
        ]


class ForPatient(Extent):
    """Nothing that the clinician wrote for their own eyes, or for another patient."""

    def session(self, session: Session, scratch: Path) -> Session:
        excluded = "Excluded by the clinic" if session.excluded else ""
        return replace(session, notes=session.patient_notes, excluded=excluded)

    def documents(self, store: Store, patient_id: str) -> list[Document]:
        """Their own exercises, and those of everyone's that they have done."""
        done = {session.protocol for session in store.sessions(patient_id)}
        shared = {k: v for k, v in store.documents(None, exercises.KIND).items() if k in done}
        own = store.documents(patient_id, exercises.KIND)
        return [(exercises.KIND, *document) for document in (shared | own).items()]


def private_notes(store: Store, patient_id: str) -> int:
    """At home, the notes on home sessions are the patient's own, and meant for the clinic."""
    at_home = store.patient(patient_id).at_home
    sessions = (each for each in store.sessions(patient_id) if not (at_home and each.home))
    return sum(len(each.notes) - len(each.patient_notes) for each in sessions)


def export_patient(
    store: Store,
    id: str,
    path: Path,
    extent: Extent | None = None,
    as_id: str | None = None,
    progress: Callable[[int, int], None] = lambda number, total: None,
) -> tuple[Manifest, list[str]]:
    """Returns what was written, and a sentence for each thing that was left out."""
    extent, patient = extent or Extent(), store.patient(id)
    id = patient.id if as_id is None else checked_text(as_id, "an id", MAX_ID)
    shown = extent.patient(replace(patient, id=id))
    manifest = Manifest(
        version=layout.FORMAT_VERSION,
        id=shown.id,
        name=shown.name,
        settings=shown.settings,
        sessions=[],
        documents=[],
        keys=store.keys(patient.id),
        details=shown.details,
        home_until=datetime.now().astimezone() if patient.at_home else None,
    )
    remarks = []
    with output_file(path) as file, zipfile.ZipFile(file, "w") as archive, work_folder() as folder:
        for number, stored in enumerate(sessions := store.sessions(patient.id), 1):
            progress(number, len(sessions))
            if stored.status == Status.RUNNING:
                remarks.append(f"Session {stored.id} is still running, and was left out.")
                continue
            session = extent.session(stored, folder / "recording")
            if recorded := _readable(session.path):
                zipped.pack(archive, layout.recording_member(len(manifest.sessions)), session.path)
            else:
                remarks.append(f"The recording of {session.id} is missing or cannot be read.")
            fields: dict[str, Any] = msgspec.structs.asdict(session) | {"recorded": recorded}
            names = ArchivedSession.__struct_fields__
            manifest.sessions.append(ArchivedSession(**{name: fields[name] for name in names}))
        for kind, name, content in extent.documents(store, patient.id):
            if not content:
                remarks.append(f"The {kind} {name!r} is damaged, and was left out.")
                continue
            archive.writestr(layout.document_member(len(manifest.documents)), content)
            manifest.documents.append((kind, name))
        archive.writestr(layout.MANIFEST, msgspec.json.encode(manifest))
    return manifest, remarks


def _readable(path: Path) -> bool:
    try:
        LogReader(path)
    except InputError:
        return False
    return True
