import csv
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from biofeedback.engine.entries import Command, End, Header
from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.notices import Action
from biofeedback.paths import write_private
from biofeedback.records import database, log
from biofeedback.records.spreadsheet import write_table
from biofeedback.records.store import Store

OPEN = "from biofeedback.records.store import *\nstore = Store()\n"


def write_recording(path, *entries):
    header = Header(started_at="2024-01-01T10:00:00+01:00", settings={}, sources=[], simulated=True)
    write_private(path, log.opening(header) + log.block(list(entries)))


def test_ids_are_text():
    with Store() as store:
        store.add_patient("Émile'; --")
        assert store.patient("E\u0301MILE'; --").id == "Émile'; --"
        with pytest.raises(InputError, match="Did you mean"):
            store.patient("emile")
        for id in ("", " ", "a\x1b", "a\n", "\udcff", "x" * 65):
            with pytest.raises(InputError):
                store.add_patient(id)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_newer_store_is_untouched(biofeedback_home, journal):
    path = biofeedback_home / "records.sqlite"
    with closing(sqlite3.connect(path)) as newer:
        newer.executescript(f"PRAGMA journal_mode = {journal}; PRAGMA user_version = 99")
    before = path.read_bytes(), biofeedback_home.stat().st_mtime_ns
    with pytest.raises(InputError, match="newer"):
        Store()
    assert (path.read_bytes(), biofeedback_home.stat().st_mtime_ns) == before


def test_a_migration_keeps_the_data(monkeypatch):
    with Store() as store:
        store.add_patient("a")
    step = ("ALTER TABLE patients ADD COLUMN age DEFAULT 7",)
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, step])
    with Store() as store:
        assert store.database.run("SELECT id, age FROM patients") == [("a", 7)]


def test_locked_full_and_damaged_stores_are_explained(monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.01)
    with Store() as first, Store() as second:
        with first.transaction(), pytest.raises(BiofeedbackError, match="Another program"):
            second.add_patient("a")
        first.database.run("PRAGMA max_page_count = 1")
        with pytest.raises(BiofeedbackError, match="disk space"):
            first.save_document(None, "exercise", "a", bytes(100_000))
    first.database.path.write_bytes(b"nonsense" * 100)
    with pytest.raises(BiofeedbackError, match="damaged"):
        Store()


def test_programs_create_and_use_the_store_at_once():
    script = OPEN + "for n in range(10): store.add_patient(f'{os.getpid()}-{n}')"
    programs = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(4)]
    assert [program.wait() for program in programs] == [0] * 4
    with Store() as store:
        assert len(store.patients()) == 40


def test_a_killed_run_is_interrupted_at_once():
    script = (
        OPEN + "store.begin_session('s', None, datetime.now(), True); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as run, Store() as store:
        run.stdout.readline()
        write_recording(store.path_of("s"), Command(12.5, Action.MARK))
        os.utime(store.path_of("s"), (1e9, 1e9))  # as when the disk is full
        assert store.session("s").status == "running"
        run.kill()
        run.wait()
        assert [(s.status, s.duration_s) for s in store.sessions()] == [("interrupted", 12.5)]


def test_recordings_without_a_row_are_listed():
    with Store() as store:
        for id, entry in (("a", End(5)), ("b", Command(3, Action.MARK))):
            write_recording(store.path_of(id), entry)
            os.utime(store.path_of(id), (1e9, 1e9))
        store.path_of("junk").write_text("junk")
        found = [(s.id, s.status, s.duration_s) for s in store.sessions()]
    assert found == [("a", "finished", 5), ("b", "interrupted", 3)]


@given(st.text('=+-@\t\r\n;," a1é'))
def test_no_cell_is_a_formula(tmp_path, text):
    write_table(tmp_path / "t.csv", ["a", "b", "c"], [["=" + text, text + "a", -1.5]])
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        _, (formula, cell, number) = csv.reader(file)
    assert formula.startswith("'=") and cell[0] not in "=+-@\t\r"
    assert (cell.replace("'", ""), number) == (text + "a", "-1.5")
