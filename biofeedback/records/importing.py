"""Takes in a patient's archive: all of it or nothing, and nothing twice.

The commit decides. Recordings wait in a work folder until then, and if the program is killed, the
next one to open the store moves them in or clears them away.
"""

import zipfile
from datetime import datetime
from pathlib import Path

from msgspec import Struct

from biofeedback.errors import InputError
from biofeedback.paths import make_private_folder
from biofeedback.records import amending, exercises, zipped
from biofeedback.records import archive as layout
from biofeedback.records.archive import ArchivedSession, Manifest
from biofeedback.records.identity import Claim, identify
from biofeedback.records.import_log import Changes, log_import
from biofeedback.records.leftovers import work_folder
from biofeedback.records.log import LogReader
from biofeedback.records.own_settings import save_settings
from biofeedback.records.rows import Details, Patient, Status
from biofeedback.records.store import Store

_MAX_DOCUMENT_MB, _MAX_TOTAL_GB = 16, 50
_YEARS = range(1970, 2200)


class Imported(Struct):
    """`assumed`: that the archive is about this patient could not be checked."""

    patient_id: str
    changes: Changes
    assumed: bool = False
    remarks: list[str] = []
    deleted: int = 0
    logged: bool = False  # and so can be undone


def import_patient(
    store: Store, path: Path, as_id: str | None = None, replace: bool = False
) -> Imported:
    """With `replace`, the archive's settings and documents win over differing ones here."""
    what, command = "a patient's archive", "biofeedback patient export"
    with work_folder() as staging:
        with zipped.opened(path, what, command, _MAX_TOTAL_GB) as archive:
            manifest = zipped.read_manifest(
                archive, layout.MANIFEST, Manifest, layout.FORMAT_VERSION
            )
            _stage(store, archive, manifest, staging)
        with store.transaction():
            result = _merge_patient(store, manifest, as_id, replace)
            for session in manifest.sessions:
                _merge_session(store, session, result)
            _merge_documents(store, manifest, staging, replace, result)
            result.logged = log_import(store, result.patient_id, result.changes)
        store.take_recordings(staging)
    if result.deleted:
        result.remarks.append(
            f"{result.deleted} of its sessions had been deleted or unassigned here, and stay so."
        )
    return result


def _stage(store: Store, archive: zipfile.ZipFile, manifest: Manifest, staging: Path) -> None:
    """Unpack before the store is locked, so that a run can start meanwhile."""
    for position, session in enumerate(manifest.sessions):
        if session.started_at.year not in _YEARS:
            raise ValueError(f"session {session.id} has an impossible date")
        if session.recorded and not (target := store.path_of(session.id)).exists():
            # Under another name until it is whole, since a killed import's files may be taken.
            part = staging / "part"
            make_private_folder(store.folder)  # after the commit it would be too late to fail
            zipped.unpack(archive, layout.recording_member(position), zipped.MAX_RECORDING_MB, part)
            try:
                LogReader(part)
            except InputError as error:
                raise ValueError(f"the recording of {session.id} cannot be read") from error
            part.replace(staging / target.name)
    for position in range(len(manifest.documents)):
        member = layout.document_member(position)
        zipped.unpack(archive, member, _MAX_DOCUMENT_MB, staging / str(position))


def _merge_patient(store: Store, manifest: Manifest, as_id: str | None, replace: bool) -> Imported:
    known = ((store.session(each.id), each.started_at) for each in manifest.sessions)
    owners = frozenset(ours.patient_id for ours, at in known if ours and ours.started_at == at)
    found = identify(store, Claim(manifest.id, manifest.name, manifest.keys, owners), as_id)
    patient = found.patient
    # A home computer whose clock is ahead must not vouch for days that have not come.
    home_until = manifest.home_until and min(manifest.home_until, datetime.now().astimezone())
    changes = Changes(new_patient=found.new, keys=found.new_keys, home_until=home_until)
    result = Imported(patient.id, changes, found.assumed, [found.remark] * bool(found.remark))
    if manifest.name and not patient.name:
        store.save_name(patient.id, manifest.name)
        changes.named = True
        result.remarks.append(f"{patient.id} had no name here, and is now {manifest.name!r}.")
    if patient.details == Details() != manifest.details:
        store.save_details(patient.id, manifest.details)
        changes.detailed = True
    _merge_settings(store, patient, manifest, replace or found.new, result)
    return result


def _merge_settings(
    store: Store, patient: Patient, manifest: Manifest, replace: bool, result: Imported
) -> None:
    ours = patient.settings
    differing = [key for key, value in manifest.settings.items() if ours.get(key) != value]
    if differing and not result.changes.new_patient:
        result.remarks.append(_decision(f"Settings that differ ({', '.join(differing)})", replace))
    if differing and replace:
        save_settings(store, patient.id, ours | manifest.settings, "imported")
        result.changes.settings = {key: ours.get(key) for key in differing}


def _merge_session(store: Store, session: ArchivedSession, result: Imported) -> None:
    known, changes, owner = store.session(session.id), result.changes, result.patient_id
    if known and known.started_at != session.started_at:
        raise InputError(f"Another session here has the id {known.id}. Nothing was imported.")
    if not (known and known.patient_id == owner) and amending.was_deleted(store, owner, session.id):
        result.deleted += 1
        return
    if known and known.patient_id not in (None, owner):
        raise InputError(
            f"Session {known.id} belongs to {known.patient_id!r} here. Import with --as and that "
            "id, or first move it with: biofeedback session assign"
        )
    if not known:
        facts = (session.started_at, session.simulated, session.protocol, Status(session.status))
        store.add_session(session.id, *facts, session.duration_s)
        store.place(session.id, session.home, session.activity, session.done_share)
        amending.exclude(store, session.id, session.excluded or None)
    if not (known and known.patient_id):
        store.assign(session.id, owner)
        (changes.assigned if known else changes.sessions).append(session.id)
    if not (known and known.measures):
        store.save_measures(session.id, session.measures)
    for note in session.notes:
        there = (known and note in known.notes) or amending.was_deleted(
            store, owner, session.id, note
        )
        if not there and amending.add_note(store, session.id, note, note in session.patient_notes):
            changes.notes.append((session.id, amending.note_mark(session.id, note)))


def _merge_documents(
    store: Store, manifest: Manifest, staging: Path, replace: bool, result: Imported
) -> None:
    kinds = {kind for kind, _ in manifest.documents}
    known = {kind: store.documents(result.patient_id, kind) for kind in kinds}
    for position, (kind, name) in enumerate(manifest.documents):
        content, ours = (staging / str(position)).read_bytes(), known[kind].get(name)
        stored_as = name
        if kind == exercises.KIND:
            found = exercises.find_document(store, result.patient_id, name)
            stored_as, ours = found or (name, None)
        if ours == content:
            continue
        if kind == exercises.KIND and ours and exercises.lock_of(ours):
            result.remarks.append(
                f"The exercise {stored_as!r} is protected, and was kept as here. To take the "
                "archive's, first use: biofeedback exercise unprotect"
            )
            continue
        if ours is not None:
            result.remarks.append(_decision(f"The {kind} {name!r}, which differs", replace))
        if ours is None or replace:
            store.save_document(result.patient_id, kind, stored_as, content)
            result.changes.documents.append((kind, stored_as, ours))


def _decision(what: str, replace: bool) -> str:
    if replace:
        return f"{what}: replaced from the archive."
    return f"{what}: kept as here. To take the archive's, import again with --replace."
