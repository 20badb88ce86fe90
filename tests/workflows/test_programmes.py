import shutil
from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from biofeedback.errors import InputError
from biofeedback.records.adherence import adherence
from biofeedback.records.amending import add_note
from biofeedback.records.exporting import export_patient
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
