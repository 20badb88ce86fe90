"""Exercise models as documents. A protected one changes only with its passphrase."""

import hashlib
import hmac
import secrets
import unicodedata
from contextlib import suppress

from msgspec.structs import replace

from biofeedback.errors import InputError
from biofeedback.modes.exercise.model import Lock, Model, decode_model, encode_model
from biofeedback.records.store import Store
from biofeedback.records.usertext import did_you_mean, folded

KIND = "exercise"
MAX_PASSPHRASE = 1000


def load_model(name: str, patient_id: str | None) -> Model:
    with Store() as store:
        return find_model(store, name, patient_id)


def find_model(store: Store, name: str, patient_id: str | None) -> Model:
    """The patient's own, or else the installation's. A name may be given in any case."""
    owners = [patient_id, None]
    for owner in owners:
        if found := find_document(store, owner, name):
            return replace(decode_model(found[1]), name=found[0])
    raise _unknown(name, [known for o in owners for known in store.documents(o, KIND)])


def find_document(store: Store, patient_id: str | None, name: str) -> tuple[str, bytes] | None:
    """The name as stored, and the content."""
    documents = store.documents(patient_id, KIND).items()
    return next((item for item in documents if folded(item[0]) == folded(name)), None)


def own_document(store: Store, patient_id: str | None, name: str) -> tuple[str, bytes]:
    if found := find_document(store, patient_id, name):
        return found
    if patient_id is not None and find_document(store, None, name):
        raise InputError(f"The exercise {name!r} is everyone's. Leave out --patient.")
    raise _unknown(name, list(store.documents(patient_id, KIND)))


def lock_of(content: bytes) -> Lock | None:
    with suppress(InputError):  # a damaged model must stay removable
        return decode_model(content).lock
    return None


def check_passphrase(content: bytes, name: str, passphrase: str | None) -> None:
    lock = lock_of(content)
    if lock and not (passphrase and hmac.compare_digest(_hash(passphrase, lock.salt), lock.digest)):
        raise InputError(
            f"The exercise {name!r} is protected, and that is not its passphrase. Nothing was "
            "changed. Ask whoever protected it, or learn under another name."
        )


def save_model(
    store: Store, patient_id: str | None, model: Model, passphrase: str | None = None
) -> bool:
    """True if it replaced one. A protected exercise stays protected."""
    with store.transaction():
        if found := find_document(store, patient_id, model.name):
            remove_model(store, patient_id, model.name, passphrase)
            model = replace(model, lock=lock_of(found[1]))
        store.save_document(patient_id, KIND, model.name, encode_model(model))
    return bool(found)


def remove_model(store: Store, patient_id: str | None, name: str, passphrase: str | None) -> None:
    with store.transaction():
        name, content = own_document(store, patient_id, name)
        check_passphrase(content, name, passphrase)
        store.remove_document(patient_id, KIND, name)


def set_protection(
    store: Store, patient_id: str | None, name: str, passphrase: str, protected: bool
) -> None:
    if not passphrase.strip() or len(passphrase) > MAX_PASSPHRASE:
        raise InputError(f"Give a passphrase of 1 to {MAX_PASSPHRASE} characters.")
    with store.transaction():
        name, content = own_document(store, patient_id, name)
        check_passphrase(content, name, passphrase)
        salt = secrets.token_bytes(16)
        lock = Lock(salt, _hash(passphrase, salt)) if protected else None
        model = replace(decode_model(content), lock=lock)
        store.save_document(patient_id, KIND, name, encode_model(model))


def _hash(passphrase: str, salt: bytes) -> bytes:
    """The costs (32 MB, three passes) are part of the model's format."""
    secret = unicodedata.normalize("NFKC", passphrase).encode(errors="replace")
    return hashlib.scrypt(secret, salt=salt, n=2**15, r=8, p=3, maxmem=2**26, dklen=32)


def _unknown(name: str, known: list[str]) -> InputError:
    guess = did_you_mean(name, known)
    return InputError(
        f"There is no exercise {name!r}.{guess} A patient's own needs --patient. "
        "See: biofeedback exercise list"
    )
