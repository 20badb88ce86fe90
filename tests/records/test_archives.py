import json
import shutil
import zipfile

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from biofeedback.cli.main import program
from biofeedback.engine.entries import Command, Counted, Detected, Trial, TrialStatus, Values
from biofeedback.engine.mode_info import ModeInfo, Quantity
from biofeedback.errors import InputError
from biofeedback.modes.exercise.model import decode_model, encode_model
from biofeedback.notices import Action, Notice
from biofeedback.records import log
from biofeedback.records.amending import add_note, exclude
from biofeedback.records.archive import MANIFEST
from biofeedback.records.exercises import load_model
from biofeedback.records.exporting import ForPatient, export_patient, private_notes
from biofeedback.records.import_log import undo_import
from biofeedback.records.importing import import_patient
from biofeedback.records.own_settings import save_settings
from biofeedback.records.rows import Details
from biofeedback.records.store import Store
from biofeedback.sample import Sample
from biofeedback.workflows.anonymising import Anonymous
from biofeedback.workflows.measuring import file_measures
from tests.records.clinic import files_in, installation, killed_at, record
from tests.sessions import circling, write_session
from tests.test_released import RELEASED


@pytest.fixture
def archive(tmp_path):
    """Of a nameless P1 with two sessions, from another installation."""
    with installation(tmp_path / "elsewhere") as store:
        store.add_patient("P1")
        save_settings(store, "P1", {"target_factor": 2}, "set")
        add_note(store, record(store, "P1", 1), "a note")
        record(store, "P1", 2)
        export_patient(store, "P1", tmp_path / "a.zip")
    return tmp_path / "a.zip"


@pytest.fixture
def store():
    with Store() as store:
        yield store


@pytest.mark.parametrize("name", [None, "Someone Else"])
def test_two_people_with_one_id_do_not_merge(store, archive, name):
    store.add_patient("P1", name)
    with pytest.raises(InputError, match="may be two people"):
        import_patient(store, archive)
    assert store.sessions() == []
    import_patient(store, archive, "P2")
    assert "is 'P2' here" in import_patient(store, archive).remarks[0]
    assert (len(store.sessions("P1")), len(store.sessions("P2"))) == (0, 2)


def test_told_once_that_they_are_one_it_remembers_until_the_import_is_undone(store, archive):
    store.add_patient("P1")
    save_settings(store, "P1", {"limit_factor": 8}, "set")
    own = record(store, "P1", 5)
    assert import_patient(store, archive, "P1", replace=True).assumed
    assert not import_patient(store, archive).logged
    undo_import(store, "P1")
    assert ([s.id for s in store.sessions()], files_in(store.folder)) == ([own], [f"{own}.bfr"])
    assert store.patient("P1").settings == {"limit_factor": 8}
    with pytest.raises(InputError, match="may be two people"):
        import_patient(store, archive)


def test_a_release_1_archive_says_what_it_assumes_and_can_be_undone(store):
    before = store.add_patient("P1")
    result = import_patient(store, RELEASED / "export.zip")
    assert "no key" in result.remarks[0] and len(store.sessions("P1")) == 1
    undo_import(store, "P1")
    assert (store.patients(), store.sessions(), store.document_kinds("P1")) == ([before], [], [])


def test_an_undone_import_takes_its_new_patient_along(store, archive):
    import_patient(store, archive)
    undo_import(store, "P1")
    assert store.patients() == []
    assert len(import_patient(store, archive).changes.sessions) == 2


def test_two_stores_of_release_1_know_their_patient_by_a_common_session(tmp_path):
    for name in ("home", "clinic"):
        shutil.copytree(RELEASED / "home", tmp_path / name)
    with installation(tmp_path / "home") as home:
        home.save_name("P1", None)
        record(home, "P1")
        export_patient(home, "P1", tmp_path / "a.zip")
    with installation(tmp_path / "clinic") as clinic:
        assert not import_patient(clinic, tmp_path / "a.zip").assumed
        assert len(clinic.sessions("P1")) == 2


@pytest.mark.parametrize(
    ("moment", "count"),
    [
        ("biofeedback.records.importing:log_import", 0),
        ("biofeedback.records.store:Store.take_recordings", 2),
    ],
)
def test_a_killed_import_is_all_or_nothing(archive, biofeedback_home, moment, count):
    killed_at(moment, "patient", "import", archive)
    with Store() as store:
        assert [(s.patient_id, s.path.exists()) for s in store.sessions()] == [("P1", True)] * count
    left = [name for name in files_in(biofeedback_home) if name.startswith(("import", "running"))]
    assert left == []


def test_a_killed_export_leaves_no_part(store, tmp_path):
    record(store, store.add_patient("P1").id)
    killed_at("biofeedback.records.zipped:pack", "patient", "export", "P1", "--out", tmp_path / "a")
    assert len(files_in(tmp_path)) == 1
    with Store():
        assert files_in(tmp_path) == []


def contents(path):
    """All text in an archive, with its recordings unpacked."""
    with zipfile.ZipFile(path) as archive:
        parts = [archive.read(name) for name in archive.namelist() if not name.endswith(".bfr")]
        for name in (name for name in archive.namelist() if name.endswith(".bfr")):
            reader = log.LogReader(path.parent / archive.extract(name, path.parent))
            parts.append(repr([reader.header, *reader.entries()]).encode())
    return b" ".join(parts).decode().lower()


def test_the_patients_archive_holds_no_private_word(store, tmp_path):
    id = record(store, store.add_patient("P1").id)
    add_note(store, id, "secret doubt")
    add_note(store, id, "well done", for_patient=True)
    exclude(store, id, "secret reason")
    store.save_document(None, "exercise", "secret for another", b"{}")
    export_patient(store, "P1", tmp_path / "a.zip", ForPatient())
    assert "secret" not in contents(tmp_path / "a.zip")
    assert "well done" in contents(tmp_path / "a.zip")


def test_an_anonymous_archive_holds_no_word_that_anyone_typed(biofeedback_home, tmp_path):
    shutil.copytree(RELEASED / "home", biofeedback_home, dirs_exist_ok=True)
    model = replace(load_model("lift", "P1"), name="Secret's lift")
    typed = [
        Command(12, Action.MARK, "secret mark"),
        Notice(12, "secret topic", "secret text", True, "secret remedy", "secret subject"),
        Trial(13, 1, "secret condition", True, TrialStatus.REPEATED),
        Counted(14, 13, 14, "off_path", "secret fault"),
        Detected(15, "secret_event", 15),
        Values(15, {"secret_channel": 1.0}),
        Sample("secret_sensor", 15, (0, 9.8, 0)),
    ]
    figures = (Quantity("secret_figure", "Secret label", "secret"),)
    info = ModeInfo(name="secret_mode", title="Secret", figures=figures, measures_sway=True)
    with Store() as store:
        store.save_name("P1", "Ann Secret")
        save_settings(store, "P1", {"secret_mode.secret": "secret", "target_factor": 2}, "set")
        for name in (model.name, "Another secret"):
            store.save_document(None, "exercise", name, encode_model(replace(model, name=name)))
        plain = write_session(store.path_of("20260302-100000-aaaa"), circling(40))
        header = {"info": info, "document": encode_model(model), "ratios": [("secret", "secret")]}
        header |= {"protocol": model.name, "sources": ["file:/secret/a.csv"], "mode": info.name}
        path = write_session(store.path_of("20260302-100000-bbbb"), circling(11), **header)
        path.write_bytes(path.read_bytes() + log.block(typed))
        for each in (plain, path):
            store.assign(store.session(each.stem).id, "P1")
            add_note(store, each.stem, "secret", for_patient=True)
        rms = file_measures(plain).measures["rms"]
        export_patient(store, "P1", tmp_path / "a.zip", Anonymous())
        with pytest.raises(InputError, match="--as"):
            export_patient(store, "P1", tmp_path / "b.zip", Anonymous(), "ann7")
    text = contents(tmp_path / "a.zip")
    assert "secret" not in text and "lift" not in text
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        manifest = json.loads(archive.read(MANIFEST))
        exercises = [decode_model(archive.read(f"documents/{n}")) for n in range(2)]
    assert (len(manifest["documents"]), manifest["settings"]) == (2, {"target_factor": 2})
    assert [(each.corridors, each.lock) for each in exercises] == [(model.corridors, None)] * 2
    with installation(tmp_path / "study") as study:
        import_patient(study, tmp_path / "a.zip")
        assert study.session(plain.stem).measures["all"]["rms"] == rms
        assert (
            list(log.LogReader(study.path_of(plain.stem)).entries())[:500]
            == list(log.LogReader(plain).entries())[:500]
        )


def test_undoing_an_import_leaves_what_was_changed_here_since(store, tmp_path):
    with installation(tmp_path / "elsewhere") as other:
        other.add_patient("P1", "Ann")
        other.save_details("P1", Details(birth_year=1946))
        save_settings(other, "P1", {"knee_max_deg": 100, "target_factor": 2}, "set")
        for name in ("kept", "taken back"):
            other.save_document("P1", "chart", name, b"theirs")
        export_patient(other, "P1", tmp_path / "a.zip")
    store.add_patient("P1")
    import_patient(store, tmp_path / "a.zip", "P1", replace=True)
    save_settings(store, "P1", {"knee_max_deg": 70, "target_factor": 2}, "set")
    store.save_name("P1", "Bea")
    store.save_details("P1", Details(birth_year=1950))
    store.save_document("P1", "chart", "kept", b"ours")
    undo_import(store, "P1")
    patient = store.patient("P1")
    assert patient.settings == {"knee_max_deg": 70}
    assert (patient.name, patient.details.birth_year) == ("Bea", 1950)
    assert store.documents("P1", "chart") == {"kept": b"ours"}


def test_an_undo_says_which_settings_it_changes(store, archive):
    store.add_patient("P1")
    import_patient(store, archive, "P1", replace=True)
    said = CliRunner().invoke(program, ["patient", "undo-import", "P1", "--yes"]).output
    assert "target_factor: 2 to not set" in said


def test_a_damaged_document_does_not_travel(store, tmp_path):
    store.save_document(store.add_patient("P1").id, "exercise", "lift", b"model")
    store.run("UPDATE documents SET content = x'00'")
    manifest, remarks = export_patient(store, "P1", tmp_path / "a.zip")
    assert manifest.documents == [] and "'lift' is damaged" in remarks[0]


def test_an_import_that_cannot_keep_its_recordings_takes_nothing(store, archive):
    store.folder.write_text("in the way")
    with pytest.raises(OSError, match="sessions"):
        import_patient(store, archive)
    assert store.patients() == []


def test_the_clinics_notes_stay_private_where_a_programme_was_tried(store):
    store.set_at_home(store.add_patient("P1").id, True)
    add_note(store, record(store, "P1", 1), "the clinician's")
    add_note(store, at_home := record(store, "P1", 2), "the patient's")
    store.place(at_home, home=True)
    assert private_notes(store, "P1") == 1


def test_a_session_that_is_another_patients_here_stops_an_import(store, archive):
    record(store, store.add_patient("P2").id, 2)
    with pytest.raises(InputError, match="belongs to 'P2'"):
        import_patient(store, archive)
    assert (len(store.patients()), len(store.sessions())) == (1, 1)


def test_another_name_stops_an_archive_that_has_no_key(store):
    store.add_patient("P1", "Someone Else")
    with pytest.raises(InputError, match="but the file is of"):
        import_patient(store, RELEASED / "export.zip")
