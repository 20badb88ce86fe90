import os

import pytest

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.records import amending
from biofeedback.records.export import check_output, output_file
from biofeedback.records.exporting import export_patient
from biofeedback.records.importing import import_patient
from biofeedback.records.own_settings import changes, save_settings, undo
from biofeedback.records.recording import open_recording
from biofeedback.records.store import Store
from tests.records.clinic import record


@pytest.fixture
def store():
    with Store() as store:
        store.add_patient("P1")
        yield store


def test_latest_is_the_last_to_start_and_a_unique_part_is_enough(store):
    newer, older = record(store, "P1", 9, "beef"), record(store, "P1", 2, "abcd")
    os.utime(store.path_of(newer), (1e9, 1e9))
    for name, id in (("latest", newer), ("BEEF", newer), ("0102", older)):
        assert store.named_session(name).id == open_recording(name).path.stem == id
    with pytest.raises(InputError, match="2 sessions"):
        store.named_session("2024")
    with pytest.raises(InputError, match="no session"):
        store.named_session("f")


def test_corrections_outlast_the_next_import(store, tmp_path):
    deleted, unassigned, moved, noted = (record(store, "P1", day) for day in (1, 2, 3, 4))
    for text in ("wrong", "misspelt", "right"):
        amending.add_note(store, noted, text)
    export_patient(store, "P1", tmp_path / "a.zip")
    amending.delete_session(store, store.session(deleted))
    amending.reassign(store, store.session(unassigned), None)
    amending.reassign(store, store.session(moved), store.add_patient("P2").id)
    amending.exclude(store, noted, "the belt slipped")
    amending.edit_note(store, noted, 2, "spelt", for_patient=True)
    assert amending.delete_note(store, noted, 1) == "wrong"
    assert "3 of its sessions" in import_patient(store, tmp_path / "a.zip").remarks[0]
    assert [(s.id, s.patient_id) for s in store.sessions()] == [
        (unassigned, None),
        (moved, "P2"),
        (noted, "P1"),
    ]
    assert not store.path_of(deleted).exists()
    session = store.session(noted)
    assert amending.notes_of(session) == {"spelt": True, "right": False}
    assert (session.excluded, session.counts) == ("the belt slipped", False)


def test_a_running_session_is_not_deleted(store):
    id = record(store, "P1")
    store.begin_session("now", "P1", store.session(id).started_at, False)
    with pytest.raises(InputError, match="running"):
        amending.delete_session(store, store.session("now"))


def test_undo_walks_back_through_the_history(store):
    for factor in (2, 3):
        save_settings(store, "P1", {"target_factor": factor}, "set")
    undo(store, "P1")
    save_settings(store, "P1", {"target_factor": 4}, "set")
    assert [(each.undone, changed) for each, changed in changes(store, "P1")] == [
        (False, ["target_factor: not set to 2"]),
        (True, ["target_factor: 2 to 3"]),
        (False, ["target_factor: 2 to 4"]),
    ]
    for expected in ({"target_factor": 2}, {}):
        undo(store, "P1")
        assert store.patient("P1").settings == expected
    with pytest.raises(InputError, match="no change left"):
        undo(store, "P1")


@pytest.mark.parametrize("damage", [(b":90.0", b":99.0"), (b"knee_max", b"knee_mbx")])
@pytest.mark.parametrize("everywhere", [False, True])
def test_damage_to_a_hard_limit_is_noticed(biofeedback_home, damage, everywhere):
    with Store() as store:
        store.add_patient("P1")
        save_settings(store, "P1", {"target_factor": 2}, "set")
        save_settings(store, "P1", {"knee_max_deg": 90}, "set")
    path = store.database.path
    path.write_bytes(path.read_bytes().replace(*damage, -1 if everywhere else 1))
    with Store() as store:
        with pytest.raises(BiofeedbackError, match="hard limits included, are damaged"):
            _ = store.patient("P1").settings
        if everywhere:  # the revision before it has no limit, and must not come back unasked
            with pytest.raises(InputError, match="Enter them again"):
                undo(store, "P1")
        else:
            undo(store, "P1")
            assert store.patient("P1").settings == {"knee_max_deg": 90}


def test_no_output_replaces_what_the_store_owns(store, biofeedback_home, tmp_path):
    recording = store.path_of(record(store, "P1"))
    (tmp_path / "kept.bin").write_bytes(recording.read_bytes())
    (biofeedback_home / "presets").mkdir()
    owned = ["records.sqlite", "RECORDS.sqlite-journal", "setup.json", "presets/mine.toml"]
    paths = [recording, tmp_path / "kept.bin", *(biofeedback_home / name for name in owned)]
    paths.append(recording.parent / ".." / "sessions" / "new.csv")
    if os.name == "posix":
        (tmp_path / "link").symlink_to(store.database.path)
        paths.append(tmp_path / "link")
    for path in paths:
        with pytest.raises(InputError, match="part of the records"), output_file(path):
            pass
    with output_file(biofeedback_home / "report.html") as file:
        file.write(b"fine")


@pytest.mark.skipif(os.name != "posix", reason="Windows lets few users make links")
@pytest.mark.parametrize("name", ["records.sqlite", "copies", "kits.json", "biofeedback.log"])
def test_what_the_store_keeps_on_another_disk_is_not_replaced(biofeedback_home, tmp_path, name):
    with Store() as store:
        store.add_patient("P1")
    link = biofeedback_home / name
    link.touch()
    link.symlink_to(moved := link.replace(tmp_path / "moved"))
    for path in (link, moved):
        with pytest.raises(InputError, match="part of the records"):
            check_output(path / "a.sqlite" if path.is_dir() else path)


def test_a_session_stays_away_from_each_record_that_it_has_left(store, tmp_path):
    id = record(store, "P1")
    export_patient(store, "P1", tmp_path / "a.zip")
    amending.reassign(store, store.session(id), store.add_patient("P2").id)
    amending.delete_session(store, store.session(id))
    import_patient(store, tmp_path / "a.zip")
    assert store.sessions() == []


@pytest.mark.parametrize(
    ("table", "damage"),
    [
        ("patients", lambda page: page.replace(b"P1p1", b"P1p0")),
        ("sqlite_autoindex_patients_2", lambda page: page.replace(b"p1", b"p0")),
        ("patients", lambda page: page[:4] + b"\0" + page[5:]),  # the number of rows
        ("patients", lambda page: page.replace(b"\x11\x09", b"\x11\x08")),  # at home, or not
        ("documents", lambda page: page.replace(b"programme", b"programmd")),
        ("keys", lambda page: page.replace(b"P1", b"P0")),
    ],
)
def test_damage_that_would_hide_a_patient_or_a_programme_is_noticed(table, damage):
    with Store() as store:
        store.set_at_home(store.add_patient("P1").id, True)
        store.save_document("P1", "programme", "newest", b"{}")
        ((number,),) = store.run("SELECT rootpage FROM sqlite_master WHERE name = ?", table)
    content, page = bytearray(store.database.path.read_bytes()), slice(4096 * (number - 1), None)
    content[page] = damage(content[page][:4096]) + content[page][4096:]
    store.database.path.write_bytes(content)
    with pytest.raises(BiofeedbackError, match="biofeedback restore"):
        Store()
