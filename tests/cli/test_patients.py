import csv
import json
import os
import sys
import zipfile
from datetime import UTC, datetime

import pytest

from biofeedback.engine.entries import Command, End, Header
from biofeedback.errors import InputError
from biofeedback.notices import Action, Notice
from biofeedback.paths import write_private
from biofeedback.records import log
from biofeedback.records.amending import add_note
from biofeedback.records.archive import MANIFEST
from biofeedback.records.exporting import export_patient
from biofeedback.records.importing import import_patient
from biofeedback.records.own_settings import save_settings
from biofeedback.records.recording import open_recording
from biofeedback.records.store import Store
from biofeedback.records.usertext import mentions
from biofeedback.sample import Sample

ID, NAME = "../[b]患者'7", "Zoë Quillfeather"
SAMPLE = Sample("trunk", 1.0, (0.0, 9.81, 0.0))


def record(store, day, patient=ID):
    start, id = datetime(2024, 1, day, tzinfo=UTC), f"202401{day:02}-000000-abcd"
    sources = ["file:/home/zquillfeather/a.csv"]
    header = Header(started_at=start.isoformat(), settings={}, sources=sources, simulated=False)
    said = [Command(2, Action.MARK, "ZOE wobbled"), Notice(3, "x", "Lost Quillfeather's strap")]
    store.begin_session(id, patient, start, False, "")
    write_private(store.path_of(id), log.opening(header) + log.block([SAMPLE, *said, End(30)]))
    store.finish_session(id, 30)
    store.save_measures(id, {"all": {"rms": 0.25, "mean": -0.5}})
    return id


@pytest.fixture
def store():
    with Store() as store:
        store.add_patient(ID, NAME)
        save_settings(store, ID, {"target_factor": 2}, "set")
        add_note(store, record(store, 1), f"=1+1 {NAME} was tired")
        store.save_document(ID, "exercise", "squat", b"one")
        yield store


@pytest.fixture
def clinic(store, tmp_path, monkeypatch):
    """A second installation, which commands then use."""
    export_patient(store, ID, tmp_path / "a.zip")
    monkeypatch.setenv("BIOFEEDBACK_HOME", str(tmp_path / "clinic"))
    with Store() as clinic:
        yield clinic


def test_add_change_and_show(cli):
    cli("patient", "add", "p1", "--set", "target_factor=-4", status=2)
    cli("patient", "add", "P1", "--name", "[red]O'Neil", "--set", "target_factor=2")
    assert "already" in cli("patient", "add", "p1", status=2).stderr
    assert "target_factor = 2.0" in cli("patient", "show", "p1").stdout
    assert "none" in cli("patient", "set", "p1", "--reset").stdout
    assert "[red]O'Neil" in cli("patient", "list").stdout


def test_notes_and_measures_reach_the_table(cli, store, tmp_path):
    id = record(store, 2, None)
    cli("session", "note", "latest", "better")
    cli("session", "assign", id, ID)
    assert "better" in cli("session", "list").stdout
    cli("session", "list", "--patient", ID, "--csv", "s.csv")
    first, second = csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines())
    assert first["notes"].startswith("'=1+1")
    assert (second["notes"], second["all.mean"]) == ("better", "-0.5")
    cli("session", "list", "--csv", store.database.path, status=2)


def test_home_training_reaches_the_clinic_once(cli, store, clinic, tmp_path):
    clinic.add_patient("other")
    newest = record(clinic, 9, "other")
    assert "1 new session, 1 new note" in cli("patient", "import", "a.zip").stdout
    (theirs,), (ours,) = store.sessions(ID), clinic.sessions(ID)
    assert ours.path.read_bytes() == theirs.path.read_bytes()
    assert (ours.measures, clinic.patient(ID)) == (theirs.measures, store.patient(ID))
    assert open_recording("latest").path.stem == newest
    save_settings(clinic, ID, {"target_factor": 3}, "set")
    clinic.save_document(ID, "exercise", "squat", b"two")
    again = cli("patient", "import", "a.zip")
    assert "0 new sessions, 0 new notes" in again.stdout
    assert again.stderr.count("--replace") == 2
    assert clinic.patient(ID).settings == {"target_factor": 3}
    assert clinic.documents(ID, "exercise") == {"squat": b"two"}
    cli("patient", "import", "a.zip", "--replace")
    assert clinic.documents(ID, "exercise") == {"squat": b"one"}
    if sys.platform != "win32":
        paths = [tmp_path / "a.zip", *(tmp_path / "clinic").rglob("*")]
        assert not [path for path in paths if path.stat().st_mode & 0o077]


def test_another_persons_id_is_refused(cli, clinic):
    clinic.add_patient(ID, "Someone Else")
    assert "--as" in cli("patient", "import", "a.zip", status=2).stderr
    cli("patient", "import", "a.zip", "--as", "new")
    assert (len(clinic.sessions(ID)), len(clinic.sessions("new"))) == (0, 1)


@pytest.mark.parametrize(
    "fault", [{"id": "../out"}, {"notes": ["\x1b[2J"]}, {"duration_s": -1}, "newer", "cut", "lost"]
)
def test_a_faulty_archive_changes_nothing(clinic, tmp_path, fault):
    bad = tmp_path / "bad.zip"
    with zipfile.ZipFile(tmp_path / "a.zip") as good, zipfile.ZipFile(bad, "w") as archive:
        manifest = json.loads(good.read(MANIFEST))
        manifest["version"] += fault == "newer"
        manifest["sessions"][0] |= fault if isinstance(fault, dict) else {}
        archive.writestr(MANIFEST, json.dumps(manifest))
        for name in ["sessions/0.bfr"] + ["documents/0"] * (fault != "lost"):
            archive.writestr(name, good.read(name))
    if fault == "cut":
        os.truncate(bad, 300)
    with pytest.raises(InputError):
        import_patient(clinic, bad)
    assert clinic.patients() == []
    assert [path.name for path in (tmp_path / "clinic").rglob("*") if path.is_file()] == [
        "records.sqlite"
    ]


@pytest.mark.parametrize(
    ("name", "text", "found"),
    [
        ("Li Wu", "at the limit", False),
        ("Li Wu", "LiWu2", True),
        ("山田 太郎", "山田さん", True),
        ("Jörg Weiß", "WEISS", True),
        ("Jörg Weiß", "Jo\u0308rg.", True),
    ],
)
def test_forms_of_a_name(name, text, found):
    assert mentions(text, name) == found


def test_erasing_leaves_no_byte(cli, store, biofeedback_home):
    store.add_patient("other")
    kept = record(store, 2, "other")
    with store.transaction():
        copy = store.database.keep()
    copy.with_name("damaged-2026.sqlite").write_bytes(copy.read_bytes()[100:])
    store.begin_session("now", ID, datetime.now(), False, "")
    assert "running" in cli("patient", "erase", ID, "--yes", status=2).stderr
    store.finish_session("now", 1)
    cli("patient", "erase", ID, status=2)
    cli("patient", "erase", ID, stdin="y\n")
    files = [path for path in biofeedback_home.rglob("*") if path.is_file()]
    assert [path.stem for path in files if path.suffix == ".bfr"] == [kept]
    assert len(list(biofeedback_home.glob("copies/*"))) == 2
    left = b"".join(path.read_bytes() for path in files)
    assert not [word for word in ("患者", "Quillfeather", "squat") if word.encode() in left]
    assert [session.id for session in store.sessions()] == [kept]
