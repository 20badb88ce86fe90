import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from biofeedback.analysis.change import Verdict
from biofeedback.engine.entries import Scoring
from biofeedback.engine.mode_info import ModeInfo, Quantity
from biofeedback.presets import load_preset
from biofeedback.records.amending import add_note, exclude
from biofeedback.records.rows import Status
from biofeedback.records.store import Store
from biofeedback.workflows.programmes import Wish, hand_out, prescribe
from biofeedback.workflows.progress import measured_sessions, progress_of
from tests.history import exercise, file, mctsib, readings, six_weeks, training
from tests.limbs import leg
from tests.reports.test_joints import write_bends
from tests.reports.test_reports import MARKUP, run
from tests.sessions import write_session
from tools.standins.browser import launch_chromium


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Store() as store:
        store.add_patient("p", "Ada Example")
        yield store


def progress(store):
    return progress_of(store, "p", measured_sessions("p", pytest.fail))


def main_values(store):
    return {
        f"{topic.title}: {trend.title}": [point.value for point in trend.points]
        for topic in progress(store).topics
        for trend in topic.main
    }


def pages(*options):
    """The first page's HTML, and the rest's."""
    html = run("--patient", "p", *options).read_text("utf-8").partition("<body>")[2]
    return re.sub(r"<style>.*?</style>", "", html, flags=re.DOTALL).partition('id="detail"')[::2]


def test_only_like_is_joined_to_like(store):
    for day, degrees in enumerate((0.6, 0.5)):
        training(store, day, degrees)
    training(store, 2, 0.9, heard=0)
    training(store, 3, 0.8, home=True)
    training(store, 4, 0.2, settings=load_preset("seated").values | {"target_factor": 2.0})
    training(store, 5, 1.5, settings=load_preset("single_leg").values)
    training(store, 6, 9, simulated=True)
    exclude(store, training(store, 7, 9), "slipped")
    exercise(store, 8, 5)
    exercise(store, 8, 7, "Squat")
    exercise(store, 9, 0, count=0)
    assert main_values(store) == {
        "Training: Sway, feedback on": [0.6, 0.5],
        "Training: Sway, feedback off": [0.9],
        "Training: Sway, feedback on, at home": [0.8],
        "Training (settings like seated): Sway, feedback on": [0.2],
        "Training (settings like single leg): Sway, feedback on": [1.5],
        "Exercise: Sit to stand: Correct repetitions": [50],
        "Exercise: Squat: Correct repetitions": [70],
    }


@pytest.mark.parametrize(
    ("degrees", "verdict"),
    [
        ((0.8, 0.4), Verdict.CANNOT_TELL),
        ((0.8, 0.5, 0.9, 0.6, 0.8, 0.5), Verdict.WITHIN),
        ((0.8, 0.82, 0.78, 0.7, 0.6, 0.61, 0.58), Verdict.BETTER),
        ((0.6, 0.61, 0.58, 0.8, 0.82, 0.78), Verdict.WORSE),
    ],
)
def test_a_change_has_to_pass_the_persons_own_spread(store, degrees, verdict):
    for day, each in enumerate(degrees):
        training(store, day, each)
    assert progress(store).topics[0].main[0].change.verdict is verdict
    assert ("Worse in</b> Training" in pages()[0]) == (verdict is Verdict.WORSE)


def test_readings_and_errors_are_judged_by_their_thresholds(store):
    for day, (straightest, flexed, errors) in enumerate([(15, 80, 30), (12, 88, 25), (8, 95, 19)]):
        readings(store, day, straightest, flexed)
        scoring = Scoring(10, 10.2, "a study")
        file(store, day, {"errors": errors, "trials_failed": 0}, protocol="BESS", scoring=scoring)
    found = {each.title: each.change[:3] for topic in progress(store).topics for each in topic.main}
    assert found == {
        "Errors in all": (Verdict.BETTER, 30, 19),
        "Knee, most flexed": (Verdict.BETTER, 80, 95),
        "Knee, straightest": (Verdict.WITHIN, 15, 8),
    }
    assert "Trunk" not in "".join(pages()) and "a study" in pages()[1]


def test_a_failed_trial_is_on_the_first_page_and_its_time_decides(store):
    mctsib(store, 0, 0.5)
    mctsib(store, 7, 0.5)
    mctsib(store, 14, 0.4, held_s=12, status=Status.UNFINISHED)
    values = main_values(store)
    assert values["mCTSIB: Time held, eyes closed, foam"] == [30, 30, 12]
    assert "mCTSIB: Sway, eyes closed, foam" not in values and len(values) == 4
    first = pages()[0]
    assert "Failed in the latest test, 16 Mar: eyes closed, foam, held 12 s" in first
    assert "Unfinished on 16 Mar" in first and first.count('role="img"') == 1


def test_a_single_point_has_no_chart(store):
    mctsib(store, 0, 0.5)
    readings(store, 0, 5, 90)
    file(store, 0, {}, {"feedback on": {"rms": 1, "rms_deg": 5}, "feedback off": {"rms": 2}})
    first, rest = pages()
    assert "90°" in first and 'role="img"' not in first + rest


def test_an_own_modes_figures_have_trends(store):
    figures = (Quantity("reach", MARKUP, "cm", "higher"),)
    info = ModeInfo(name="reach_far", title="Reaching", figures=figures)
    for day, reach in enumerate((20, 21, 30, 31)):
        file(store, day, {"reach_far.reach": reach}, mode="gone.py", info=info)
    assert progress(store).topics[0].main[0].change.verdict is Verdict.BETTER
    assert "30.5 cm" in pages()[0] and "<i>" not in "".join(pages())


def test_a_real_fall_is_listed_even_if_its_session_is_excluded(store):
    exclude(store, training(store, 0, 0.5, falls=1, home=True), "the strap came off")
    training(store, 1, 0.5, falls=1, simulated=True)
    first = pages()[0]
    assert "1 fall<" in first and "2 March 2026 at home" in first and "3 March" not in first


def test_the_patients_copy_holds_nothing_private(store, tmp_path):
    id = training(store, 0, 0.5)
    add_note(store, id, "Seems depressed")
    add_note(store, id, "Keep it up", for_patient=True)
    exclude(store, id, "Had been drinking")
    for options, private in ((("--for-patient",), False), ((), True)):
        text = "".join(pages("--csv", "t.csv", *options))
        table = (tmp_path / "t.csv").read_text("utf-8")
        assert "Keep it up" in text and "Keep it up" in table and "excluded" in text
        assert ("depressed" in text, "drinking" in text, "depressed" in table) == (private,) * 3
        assert private or "drinking" not in table


def test_an_abandoned_training_run_that_release_1_filed_as_angles_is_in_no_trend(store):
    write_bends(store.path_of("a"), 95)
    write_session(store.path_of("b"), leg(3), started_at="2026-03-09T10:00:00+01:00")
    for id, degrees in (("a", 95), ("b", 0.1)):
        store.assign(store.session(id).id, "p")
        store.save_measures(id, {"all": {"knee_deg_range": degrees, "knee_deg_max": degrees}})
    assert main_values(store) == {"Joint angles: Range moved, knee": [pytest.approx(95)]}
    found = progress(store)
    assert [found.kind(each) for each in found.sessions] == ["Joint angles", "Training"]


def test_a_store_of_release_1_has_a_report(biofeedback_home, tmp_path):
    released = Path(__file__).parents[1] / "released/1/home"
    shutil.copytree(released, biofeedback_home, dirs_exist_ok=True)
    html = run("--patient", "P1", "--out", tmp_path / "p.html").read_text("utf-8")
    # Its one session is a simulated training run, which that release stored as joint angles.
    assert "Not counted: 1 simulated" in html and "Training, <b>simulation" in html


def test_done_is_set_against_prescribed(store, tmp_path):
    prescribe(store, "p", Wish(minutes=5, title="Standing on foam"))
    activity = hand_out(store, "p", tmp_path / "programme").activities[0]
    assert "No results have come back" in pages()[0]
    training(store, 0, 0.5, home=True, activity=activity.id)
    first = pages()[0]
    assert "of the home activities prescribed" in first and "Training (Standing on foam)" in first


@pytest.mark.parametrize("more", [0, 5])
def test_the_answer_fits_one_page_of_a4(require, store, more):
    require("chromium")
    six_weeks(store)
    for number in range(more):
        for day in (1, 2):
            exercise(store, day, 5, f"A further exercise with a long name, number {number}")
    address = run("--patient", "p").as_uri()
    with sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page()
        page.goto(address)
        assert page.locator("#answer svg[role=img]").count() >= 4
        page.evaluate("document.querySelector('#detail').remove()")
        assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1
