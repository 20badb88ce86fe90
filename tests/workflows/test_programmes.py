import shutil
from contextlib import nullcontext
from datetime import UTC, date, datetime, timedelta
from unittest import mock

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from biofeedback.cli.main import program
from biofeedback.errors import InputError
from biofeedback.records.adherence import adherence
from biofeedback.records.amending import add_note
from biofeedback.records.database import DamageError
from biofeedback.records.exporting import export_patient
from biofeedback.records.import_log import heard_until
from biofeedback.records.importing import import_patient
from biofeedback.records.own_settings import save_settings
from biofeedback.records.programme import Activity, Programme, decode_programme, encode_programme
from biofeedback.records.rows import Session, Status
from biofeedback.records.setup import Setup
from biofeedback.records.store import Store
from biofeedback.workflows.adherence import adherence_of, today_of
from biofeedback.workflows.planning import Request, make_plan
from biofeedback.workflows.programmes import Wish, accept, hand_out, prescribe, withdraw
from biofeedback.workflows.running import conclude, started
from tests.cli.test_exercise_commands import write as write_moves
from tests.exerciser import Move
from tests.records.clinic import installation, record
from tests.test_released import RELEASED
from tests.wearer import worn, write_csv

STAND = Activity(id="a", title="Stand", mode="balance", length_s=60, days=(0, 2, 4))
PROGRAMME = Programme(
    patient_key="0" * 32,
    issued_at=datetime(2026, 3, 1, 9, tzinfo=UTC),  # a Sunday
    settings={"knee_max_deg": 90.0},
    activities=[STAND],
)


@pytest.fixture
def clinic(biofeedback_home):
    shutil.copytree(RELEASED / "home", biofeedback_home, dirs_exist_ok=True)
    with Store() as store:
        yield store


def plan_of(activity, **request):
    return make_plan(
        Request(sources=(), activity=activity, **request), Setup(sources=["sim"]), False, print
    )


def test_a_programme_travels_alone_and_the_newer_replaces_the_older(clinic, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    add_note(clinic, "latest", "A secret")
    save_settings(clinic, "P1", {"knee_max_deg": 100, "hip_max_deg": 80, "forward": "+x"}, "set")
    prescribe(clinic, "P1", Wish(title="Stand", minutes=2, days="mon, wed"))
    prescribe(clinic, "P1", Wish(exercise="lift", repetitions=8, overrides={"knee_max_deg": 95}))
    hand_out(clinic, "P1", first)
    content = first.read_text()
    assert len(content) < 5000 and "secret" not in content and "Test patient" not in content
    save_settings(clinic, "P1", {"knee_max_deg": 70}, "set")
    withdraw(clinic, "P1", "stand")
    hand_out(clinic, "P1", second)
    with installation(tmp_path / "home") as home:
        accept(home, first)
        plan = plan_of("2")
        assert (plan.patient.id, plan.activity.repetitions, plan.task.mode) == ("P1", 8, "exercise")
        limits = plan.settings.knee_max_deg, plan.settings.hip_max_deg
        assert (limits, plan.settings.forward) == ((95, 80), "-z")
        assert "knee_max_deg: 100 to 70" in accept(home, second).remarks[0]
        for plan in (plan_of("lift"), plan_of(None)):
            assert (plan.settings.knee_max_deg, plan.settings.hip_max_deg) == (70, 180)
        with pytest.raises(InputError, match="no activity"):
            plan_of("Stand")
        with pytest.raises(InputError, match="newer one is here"):
            accept(home, first)


def test_home_sessions_come_back_and_count_against_the_prescription(clinic, tmp_path):
    prescribe(clinic, "P1", Wish(minutes=1 / 60, overrides={"calibration_s": 0.5}))
    hand_out(clinic, "P1", tmp_path / "programme")
    assert adherence_of(clinic, "P1").until is None
    source = f"file:{write_csv(tmp_path / 'a.csv', worn(30))}"
    with installation(tmp_path / "home") as home:
        accept(home, tmp_path / "programme")
        assert [each.done for each in today_of(home, "P1")] == [False]
        request = Request(sources=(source,), audio_device="none", activity="1")
        with started(request, False, None, print) as live:
            live.change({"target_factor": 5})
            live.over.wait()
        assert "1 s: done." in " ".join(conclude(live).results)
        assert live.result().last.time_s < 5
        assert [each.done for each in today_of(home, "P1")] == [True]
        assert home.patient("P1").settings["target_factor"] == 2
        export_patient(home, "P1", tmp_path / "results.zip")
    assert not import_patient(clinic, tmp_path / "results.zip").assumed
    assert sorted(each.home for each in clinic.sessions("P1")) == [False, True]
    done = adherence_of(clinic, "P1")
    assert (done.done, done.prescribed, done.until) == (1, 1, date.today())


def test_a_programme_for_another_person_with_that_id_is_refused(clinic, tmp_path):
    prescribe(clinic, "P1", Wish())
    hand_out(clinic, "P1", tmp_path / "programme")
    with installation(tmp_path / "home") as home:
        record(home, home.add_patient("P1").id)
        with pytest.raises(InputError, match="may be two people"):
            accept(home, tmp_path / "programme")
        accept(home, tmp_path / "programme", "P1")
        export_patient(home, "P1", tmp_path / "results.zip")
    assert not import_patient(clinic, tmp_path / "results.zip").assumed


@pytest.mark.parametrize(
    "wish",
    [
        Wish(mode="own.py"),
        Wish(exercise="unknown"),
        Wish(mode="exercise"),
        Wish(repetitions=5),
        Wish(minutes=float("nan")),
        Wish(minutes=500),
        Wish(days="t"),
        Wish(overrides={"fall_alarm": "false"}),
        Wish(overrides={"limit_factor": 1}),
    ],
)
def test_what_could_not_be_run_is_not_prescribed(clinic, wish):
    with pytest.raises(InputError):
        prescribe(clinic, "P1", wish)
    assert clinic.document_kinds("P1") == ["exercise"]


@given(st.integers(0, len(encode_programme(PROGRAMME)) - 1), st.integers(1, 255))
def test_a_damaged_programme_is_refused_or_unchanged(position, flip):
    content = bytearray(encode_programme(PROGRAMME))
    content[position] ^= flip
    try:
        assert decode_programme(bytes(content)) == PROGRAMME
    except InputError as error:
        assert "programme" in str(error)


def test_days_are_counted_by_the_programme_of_their_time():
    def session(day, share, **others):
        start = datetime(2026, 3, day, 12, tzinfo=UTC)
        usual = Session(
            "", "", start, Status.FINISHED, False, "", 60, None, home=True, activity="a"
        )
        return replace(usual, done_share=share, **others)

    daily = replace(STAND, days=tuple(range(7)))
    newer = replace(PROGRAMME, issued_at=PROGRAMME.issued_at + timedelta(8), activities=[daily])
    sessions = [session(2, 1), session(2, 1), session(3, 0.5), session(3, 0.4), session(6, 0.3)]
    sessions += [session(9, 1, simulated=True), session(10, 1, home=False), session(11, 1)]
    result = adherence([PROGRAMME, newer], sessions, until=date(2026, 3, 13))
    # Friday the 13th was not over when the results left home.
    counts = [(week.monday.day, week.prescribed, week.done, week.begun) for week in result.weeks]
    assert counts == [(2, 3, 2, 1), (9, 4, 1, 0)]


def test_where_two_patients_live_a_run_is_never_nobodys(clinic):
    for id in ("P1", clinic.add_patient("P2").id):
        clinic.set_at_home(id, True)
    with pytest.raises(InputError, match="--patient"):
        plan_of(None)
    assert plan_of(None, patient="P2").patient.id == "P2"
    assert plan_of(None, demo=True).patient is None


def test_a_damaged_home_computer_does_not_run_without_its_limits(biofeedback_home):
    for at_home in (False, True):
        with Store() as store:
            store.set_at_home(store.add_patient(f"P{at_home}").id, at_home)
        whole = store.database.path.read_bytes()
        store.database.path.write_bytes(whole[:50])
        with pytest.raises(DamageError) if at_home else nullcontext():
            assert plan_of(None).patient is None
        store.database.path.write_bytes(whole)


def test_another_mode_leaves_the_rest_of_an_activity(clinic):
    wish = Wish(title="Mine", minutes=2, days="mon", instruction="Hold on.")
    old = prescribe(clinic, "P1", wish._replace(overrides={"knee_max_deg": 80}))
    new = prescribe(clinic, "P1", Wish(mode="goniometer"), "1")
    assert new == replace(old, mode="goniometer", id=new.id)
    new = prescribe(clinic, "P1", Wish(exercise="lift", repetitions=3), "1")
    assert (new.title, new.settings, new.days) == ("Mine", {"knee_max_deg": 80}, (0,))
    new = prescribe(clinic, "P1", Wish(mode="balance"), "1")
    assert (new.exercise, new.repetitions, new.length_s) == ("", None, 300)


def test_a_title_that_nobody_chose_follows_the_activity(clinic):
    clinic.save_document("P1", "exercise", "raise", clinic.documents("P1", "exercise")["lift"])
    prescribe(clinic, "P1", Wish())
    for name in ("lift", "raise"):
        assert prescribe(clinic, "P1", Wish(exercise=name), "1").title == name


def test_a_removed_exercise_does_not_hide_the_programme_or_fail_a_change(clinic, tmp_path):
    prescribe(clinic, "P1", Wish(exercise="lift"))
    hand_out(clinic, "P1", tmp_path / "programme")
    clinic.remove_document("P1", "exercise", "lift")
    for command in ("patient set P1 --set knee_max_deg=80", "programme show P1"):
        assert CliRunner().invoke(program, command).exit_code == 0
    for refused in (lambda: hand_out(clinic, "P1"), lambda: plan_of("1", patient="P1")):
        with pytest.raises(InputError, match="no exercise 'lift'"):
            refused()


def test_a_refused_qr_code_hands_nothing_out(clinic):
    prescribe(clinic, "P1", Wish())
    command = ["programme", "link", "P1", "--app", "https://example.org/"]
    CliRunner().invoke(program, [*command, "--qr", str(clinic.folder / "a.png")])
    assert adherence_of(clinic, "P1") is None


def test_home_sessions_count_however_they_came(clinic):
    activity = prescribe(clinic, "P1", Wish())
    hand_out(clinic, "P1")
    clinic.place(record(clinic, "P1", start=datetime.now().astimezone()), True, activity.id, 1.0)
    assert adherence_of(clinic, "P1").done == 1


def test_a_home_clock_that_is_ahead_does_not_make_later_days_missed(clinic, tmp_path):
    clinic.set_at_home("P1", True)
    with mock.patch("biofeedback.records.exporting.datetime") as clock:
        clock.now.return_value = datetime.now() + timedelta(days=400)
        export_patient(clinic, "P1", tmp_path / "results.zip")
    import_patient(clinic, tmp_path / "results.zip")
    assert heard_until(clinic, "P1") <= datetime.now(UTC)


def test_an_exercise_ends_after_its_repetitions_on_a_computer_that_never_learnt_it(tmp_path):
    write_moves(tmp_path / "a.csv", [Move(seconds=2)] * 4, rest_s=1.0)
    CliRunner().invoke(program, ["exercise", "learn", "raise", "--from", f"{tmp_path}/a.csv"])
    with Store() as store:
        store.add_patient("P1")
        prescribe(store, "P1", Wish(exercise="raise", repetitions=2))
        hand_out(store, "P1", tmp_path / "programme")
    with installation(tmp_path / "home") as home:
        accept(home, tmp_path / "programme")
        request = Request(sources=(f"file:{tmp_path}/a.csv",), audio_device="none", activity="1")
        with started(request, False, None, print) as live:
            live.over.wait()
        conclude(live)
        assert [(s.home, s.protocol, s.done_share) for s in home.sessions("P1")] == [
            (True, "raise", 1.0)
        ]


def test_the_strictest_of_all_limits_holds_in_an_activity(clinic, tmp_path):
    save_settings(clinic, "P1", {"knee_max_deg": 90, "knee_min_deg": 10}, "set")
    loose = {"knee_max_deg": 120, "knee_min_deg": 5, "hip_max_deg": 80}
    prescribe(clinic, "P1", Wish(overrides=loose))
    hand_out(clinic, "P1", tmp_path / "programme")
    with installation(tmp_path / "home") as home:
        accept(home, tmp_path / "programme")
        save_settings(home, "P1", {"hip_max_deg": 60}, "set")
        settings = plan_of("1").settings
    assert (settings.knee_min_deg, settings.knee_max_deg, settings.hip_max_deg) == (10, 90, 60)
