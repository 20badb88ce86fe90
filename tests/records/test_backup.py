import os
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.presets import save_preset
from biofeedback.records import copies
from biofeedback.records.amending import add_note, delete_session
from biofeedback.records.backup import back_up
from biofeedback.records.erasing import erase_patient
from biofeedback.records.own_settings import save_settings, undo
from biofeedback.records.restoring import restore, restore_recordings_only
from biofeedback.records.rows import Details
from biofeedback.records.store import Store
from biofeedback.settings import Settings
from biofeedback.workflows.programmes import Wish, prescribe, prescribed
from tests.records.clinic import files_in, installation, killed_at, record
from tests.test_released import RELEASED


@pytest.fixture
def session():
    with Store() as store:
        store.add_patient("P1", "Ann")
        save_settings(store, "P1", {"knee_max_deg": 90}, "set")
        add_note(store, id := record(store, "P1"), "first")
        store.save_document("P1", "exercise", "lift", b"model")
        store.save_letterhead("The clinic", "")
        return store.session(id)


def state():
    with Store() as store:
        sessions = [(s.id, s.patient_id, s.notes, s.path.read_bytes()) for s in store.sessions()]
        return store.patients(), sessions, store.documents("P1", "exercise"), store.letterhead()


def test_a_backup_made_during_a_run_opens_whole_on_another_computer(session, tmp_path):
    save_preset("mine", Settings())
    with Store() as store, Store() as other:
        store.begin_session("20240105-100000-aaaa", "P1", datetime.now(), False)
        shutil.copyfile(session.path, store.path_of("20240105-100000-aaaa"))
        before = state()
        with other.transaction():  # another program is writing
            other.add_patient("unfinished")
            back_up(tmp_path / "b.zip")
    with installation(tmp_path / "new"):
        restore(tmp_path / "b.zip")
        assert state() == before
    assert "presets/mine.toml" in files_in(tmp_path / "new")


def test_a_restore_brings_back_and_takes_nothing_away(session, tmp_path):
    with Store() as store:
        damaged = store.path_of(record(store, "P1", 2))
        whole = damaged.read_bytes()
        back_up(tmp_path / "b.zip")
        damaged.write_bytes(whole[::-1])
        delete_session(store, session)
        add_note(store, damaged.stem, "later")
        save_settings(store, "P1", {"knee_max_deg": 70}, "set")
        store.begin_session("running", store.add_patient("P2").id, datetime.now(), False)
        remarks = restore(tmp_path / "b.zip")
        assert [(s.patient_id, s.status, s.notes) for s in store.sessions()] == [
            ("P1", "finished", ["first"]),
            ("P1", "finished", ["later"]),
            ("P2", "running", []),
        ]
        assert session.path.exists() and damaged.read_bytes() == whole
        assert "knee_max_deg: 70 to 90" in " ".join(remarks)
        undo(store, "P1")
        assert store.patient("P1").settings == {"knee_max_deg": 70}


def test_a_restore_does_not_merge_two_people(session, tmp_path):
    back_up(tmp_path / "b.zip")
    with installation(tmp_path / "new") as store:
        theirs = record(store, store.add_patient("P1").id, 7)
        restore(tmp_path / "b.zip")
        owners = {each.id: each.patient_id for each in store.sessions()}
    assert owners == {session.id: "P1", theirs: "P1-2"}


def half_overwritten(path):
    content = path.read_bytes()
    path.write_bytes(content[:4096] + b"\xff" * (len(content) - 4096))


@pytest.mark.parametrize(
    "harm",
    [os.unlink, lambda path: os.truncate(path, 0), lambda p: os.truncate(p, 50), half_overwritten],
)
def test_a_lost_database_is_reported_with_the_way_back(session, biofeedback_home, harm):
    before = state()
    harm(biofeedback_home / "records.sqlite")
    for _ in range(2):  # the first look must not make it seem new
        with pytest.raises(BiofeedbackError, match="biofeedback restore") as refusal:
            state()
    restore(biofeedback_home / re.search(r'restore "(.*?)"', str(refusal.value))[1])
    assert state() == before


def test_with_no_copy_the_recordings_can_still_be_had(session, biofeedback_home):
    with pytest.raises(InputError, match="not damaged"):
        restore_recordings_only()
    shutil.rmtree(biofeedback_home / "copies")
    os.truncate(biofeedback_home / "records.sqlite", 0)
    with pytest.raises(BiofeedbackError, match="is empty"):
        Store()
    restore_recordings_only()
    with Store() as store:
        assert [(s.id, s.patient_id) for s in store.sessions()] == [(session.id, None)]


def test_starting_anew_does_not_cost_the_last_good_copy(session, biofeedback_home):
    database = biofeedback_home / "records.sqlite"
    os.truncate(database, 50)
    restore_recordings_only()
    with Store() as store:
        store.add_patient("P2")
    restore(copies.newest_first(database)[1])
    with Store() as store:
        assert [each.id for each in store.sessions("P1")] == [session.id]


def test_copies_rotate(session, biofeedback_home):
    (today,) = (biofeedback_home / "copies").iterdir()
    for day in range(1, 9):
        shutil.copyfile(today, today.with_name(f"records-2020-01-0{day}.sqlite"))
    with Store() as store:
        store.add_patient("P2")
    older = [f"records-2020-01-0{day}.sqlite" for day in (5, 6, 7, 8)]
    assert files_in(today.parent) == [*older, today.name]


def test_a_copy_is_kept_before_a_migration_and_restores(biofeedback_home):
    shutil.copytree(RELEASED / "home", biofeedback_home, dirs_exist_ok=True)
    before = state()
    (copy,) = (biofeedback_home / "copies").iterdir()
    with closing(sqlite3.connect(copy)) as old:
        assert old.execute("PRAGMA user_version").fetchone() == (1,)
    restore(copy)
    assert state() == before


@pytest.mark.parametrize("kind", ["cut", "other database", "damaged copy", "an archive"])
def test_what_is_no_backup_changes_nothing(session, biofeedback_home, tmp_path, kind):
    before, bad = state(), tmp_path / "bad"
    if kind == "cut":
        back_up(bad)
        os.truncate(bad, 5000)
    elif kind == "other database":
        with closing(sqlite3.connect(bad)) as other:
            other.execute("CREATE TABLE a (b)")
    elif kind == "damaged copy":
        half_overwritten(shutil.copyfile(biofeedback_home / "records.sqlite", bad))
    else:
        bad = RELEASED / "export.zip"
    with pytest.raises(InputError, match="Nothing was changed"):
        restore(bad)
    assert state() == before


def test_a_restore_finds_a_patient_by_key_under_a_newer_id(session, tmp_path):
    with installation(tmp_path / "other") as store:
        store.add_patient("P1", "Bea")
        back_up(tmp_path / "bea.zip")
    back_up(tmp_path / "ann.zip")
    for name in ("bea.zip", "ann.zip", "bea.zip"):
        restore(tmp_path / name)
    with Store() as store:
        assert [(p.id, p.name) for p in store.patients()] == [("P1", "Bea"), ("P1-2", "Ann")]
        assert store.session(session.id).patient_id == "P1-2"


def test_a_backup_without_keys_does_not_merge_two_names(biofeedback_home):
    with Store() as store:
        store.add_patient("P1", "Bea")
    restore(RELEASED / "home" / "records.sqlite")
    with Store() as store:
        assert (store.patient("P1-2").name, store.sessions("P1-2")) == ("Bea", [])


def test_a_restore_keeps_a_corrected_name_and_names_what_goes_back(session, tmp_path):
    with Store() as store:
        store.save_details("P1", Details(birth_year=1946))
        prescribe(store, "P1", Wish(overrides={"hip_max_deg": 90}))
        back_up(tmp_path / "b.zip")
        store.save_name("P1", "Anne")
        store.save_details("P1", Details())
        store.save_document("P1", "exercise", "lift", b"newer")
        prescribe(store, "P1", Wish(overrides={"hip_max_deg": 60}), "1")
        remarks = " ".join(restore(tmp_path / "b.zip"))
        assert (store.patient("P1").name, store.patient("P1").details.birth_year) == ("Anne", 1946)
        assert "exercise 'lift' of 'P1' went back" in remarks
        assert prescribed(store, "P1")[0].settings == {"hip_max_deg": 60}


def test_erasing_reaches_the_copies_by_key_and_spares_another_with_that_id(session, tmp_path):
    with installation(tmp_path / "other") as store:
        store.add_patient("P1", "Beatrice")
        back_up(tmp_path / "b.zip")
    with Store() as store:
        store.save_name("P1", "Annabelle")
    restore(tmp_path / "b.zip")  # she is now P1-2, and P1 in the copy from before

    def names_left():
        content = b"".join(path.read_bytes() for path in store.folder.parent.rglob("*.sqlite"))
        return [name for name in (b"Annabelle", b"Beatrice") if name in content]

    with Store() as store:
        erase_patient(store, "P1")
        (before,) = store.folder.parent.glob("copies/*before-restore*")
        assert names_left() == [b"Annabelle"] and b"Annabelle" in before.read_bytes()
        erase_patient(store, "P1-2")
    assert names_left() == []


def test_erasing_reaches_the_copy_from_before_the_upgrade(biofeedback_home):
    shutil.copytree(RELEASED / "home", biofeedback_home, dirs_exist_ok=True)
    with Store() as store:
        name = store.patient("P1").name.encode()
        erase_patient(store, "P1")
    (copy,) = biofeedback_home.glob("copies/*before-version*")
    assert name not in copy.read_bytes()


def test_a_database_with_a_wrong_index_never_replaces_a_good_copy(session, biofeedback_home):
    database = biofeedback_home / "records.sqlite"
    database.write_bytes(database.read_bytes().replace(b"finished", b"finishec", 1))
    (copy,) = copies.newest_first(database)
    good = copy.read_bytes()
    with Store() as store:
        store.add_patient("P2")
    assert copy.read_bytes() == good


@pytest.mark.parametrize(
    "moment", ["restoring:_restore_documents", "restoring:make_private_folder"]
)
def test_a_killed_restore_is_all_or_nothing(session, tmp_path, moment):
    back_up(tmp_path / "b.zip")
    before = state()
    with installation(tmp_path / "new"):
        killed_at(f"biofeedback.records.{moment}", "restore", tmp_path / "b.zip")
        if "documents" in moment:
            with Store() as store:
                assert (store.patients(), store.sessions()) == ([], [])
        else:
            assert state() == before


def test_a_patient_is_not_erased_during_their_run(session):
    with Store() as store:
        store.begin_session("now", "P1", datetime.now(), False)
        with pytest.raises(InputError, match="running session"):
            erase_patient(store, "P1")
    assert session.path.exists()
