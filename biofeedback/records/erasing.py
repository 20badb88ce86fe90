"""Erases a patient. Files go before rows, so an erasure that was cut short can be repeated."""

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.records import copies, liveness
from biofeedback.records.rows import Status
from biofeedback.records.store import Store
from biofeedback.records.usertext import mentions


def erase_patient(store: Store, id: str) -> list[str]:
    """Returns the places that are not the patient's own but seem to mention their name."""
    home = store.folder.parent
    with store.transaction():
        patient, sessions = store.patient(id), store.sessions(id)
        if any(session.status == Status.RUNNING for session in sessions):
            raise InputError(f"{patient.id!r} is in a running session. End it, then erase.")
        try:
            for session in sessions:
                session.path.unlink(missing_ok=True)
                liveness.release(session.path)
            if any(session.simulated for session in sessions):
                (home / "demo.wav").unlink(missing_ok=True)
            copies.erase(store.database.path, patient.id, [session.id for session in sessions])
        except OSError as error:
            raise BiofeedbackError(
                f"Cannot remove {error.filename}: {error.strerror}. The erasure is not complete. "
                "Close the file in other programs and erase again."
            ) from error
        store.run("DELETE FROM patients WHERE id = ?", patient.id)
    try:
        store.run("VACUUM")
    except BiofeedbackError as error:
        raise BiofeedbackError(
            f"The patient was erased and overwritten, but the store was not compacted. {error}"
        ) from error
    return _mentions(store, patient.name) if patient.name else []


def _mentions(store: Store, name: str) -> list[str]:
    home = store.folder.parent
    notes = store.run("SELECT id, notes FROM sessions WHERE notes != '[]'")
    documents = store.run("SELECT kind, name FROM documents")
    files = [*home.glob("*.json"), *home.glob("*/*.toml")]
    return [
        *(f"a note on session {id}" for id, text in notes if mentions(text, name)),
        *(f"the {kind} {title!r}" for kind, title in documents if mentions(title, name)),
        *(str(f) for f in files if mentions(f"{f.stem} {f.read_text('utf-8', 'replace')}", name)),
    ]
