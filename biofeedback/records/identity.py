"""Which patient here a file from another installation is about. An id alone proves nothing."""

from typing import NamedTuple

from biofeedback.errors import InputError
from biofeedback.records.rows import Patient
from biofeedback.records.store import Store
from biofeedback.records.usertext import folded


class WhoseError(InputError):
    """Only the user can say who the file is about. `doubt` is the reason, with no remedy."""

    def __init__(self, doubt: str, remedy: str) -> None:
        super().__init__(f"{doubt} {remedy}")
        self.doubt = doubt


class Claim(NamedTuple):
    """Who a file says it is about. `known_owners` have sessions here that the file holds too."""

    id: str
    name: str | None
    keys: list[str]
    known_owners: frozenset[str | None] = frozenset()


class Identity(NamedTuple):
    patient: Patient
    new: bool
    new_keys: list[str]
    remark: str
    assumed: bool


def identify(store: Store, claim: Claim, as_id: str | None) -> Identity:
    """Adds the patient if they are new, and the keys that they lack. `as_id` is the user's word."""
    holders = {key: store.patient_with_key(key) for key in claim.keys}
    by_key = next(filter(None, holders.values()), None)
    free = [key for key, holder in holders.items() if not holder]
    id = claim.id if as_id is None else as_id
    patient = by_key if by_key and as_id is None else store.find_patient(id)
    remark, new, assumed = "", patient is None, False
    if patient is None:
        patient = store.add_patient(id, claim.name, free.pop(0) if free else "")
    elif patient not in holders.values():
        remark = _assumption(patient, claim, as_id is not None)
        assumed = bool(remark)
    elif as_id is None and folded(patient.id) != folded(claim.id):
        remark = f"The file's {claim.id!r} is {patient.id!r} here."
    for key in free:
        store.add_key(patient.id, key)
    return Identity(patient, new, free, remark, assumed)


def _assumption(patient: Patient, claim: Claim, told: bool) -> str:
    """Why the two are taken to be one person. Raises if nothing says so."""
    named = bool(patient.name and claim.name)
    if named and folded(patient.name or "") != folded(claim.name or ""):
        raise WhoseError(
            f"Here {patient.id!r} is {patient.name!r}, but the file is of {claim.name!r}.",
            "Import it with --as ANOTHER-ID. If they are one person, first correct the name with: "
            "biofeedback patient set ID --name NAME",
        )
    if patient.id in claim.known_owners:
        return ""
    if told:
        reason = "you said so with --as"
    elif named:
        reason = "the id and the name are the same"
    elif not claim.keys:
        reason = "the id is the same, and this older archive has no key to check it by"
    else:
        raise WhoseError(
            f"The file's {claim.id!r} was added on another computer than {patient.title} here, so "
            "they may be two people.",
            f'If they are one, import with --as "{patient.id}". If they '
            "are two, import with --as and a new id.",
        )
    return f"It is assumed that the file is about {patient.title}, since {reason}."
