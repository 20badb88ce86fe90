"""Reports as Chromium prints them on A4."""

import io
import re

import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from biofeedback.records.amending import add_note, exclude
from biofeedback.records.rows import Details
from biofeedback.records.store import Store
from biofeedback.runtime.conductor import Order
from tests.reports.test_joints import write_bends
from tests.reports.test_reports import run
from tests.sessions import circling, write_session, write_test
from tools.standins.browser import launch_chromium


@pytest.fixture
def printed(require, tmp_path):
    """Gives the text of each page, and leaves the report open in `printed.page`."""
    require("chromium")
    with sync_playwright() as playwright:

        def pages(*arguments):
            pages.page.goto(run(*arguments, "--out", tmp_path / "r.html").as_uri())
            pdf = PdfReader(io.BytesIO(pages.page.pdf(prefer_css_page_size=True)))
            texts = (" ".join(page.extract_text().split()) for page in pdf.pages)
            return [text.replace("ﬁ", "fi").replace("ﬀ", "ff") for text in texts]

        pages.page = launch_chromium(playwright).new_page()
        yield pages


def file_under_ann(*ids):
    with Store() as store:
        store.add_patient("P1", "Ann Lee")
        store.save_details("P1", Details(1950, "female", 160, "left"))
        store.save_letterhead("Hill Clinic", "B. Ode")
        for id in ids:
            store.assign(store.session(id).id, "P1")


def write_mctsib(path, day, held_s, **header):
    """The sway of the four conditions is as 1 : 2 : 3 : 4, and the last one fails."""
    orders = [*((5 + 31 * index, Order.START) for index in range(4)), (98 + held_s, Order.FAIL)]
    samples = circling(99 + held_s, lambda t: 0.1 * max(1, (t + 26.5) // 31), rate_hz=12)
    write_test(path, "mctsib", samples, orders, day=day, **header)


def test_the_first_page_of_an_mctsib_holds_the_answer(printed, biofeedback_home):
    for id, day, held_s in [("left-out", 1, 3), ("first", 2, 7), ("second", 3, 9), ("now", 9, 18)]:
        write_mctsib(biofeedback_home / f"sessions/{id}.bfr", day, held_s)
    file_under_ann("left-out", "first", "second", "now")
    with Store() as store:
        exclude(store, "left-out", "Loose belt")
        add_note(store, "now", "Tired.")
        add_note(store, "now", "A long note. " * 70)
    first, *rest = pages = printed("now")
    assert rest and all("Ann Lee (P1) · 9 March 2026" in page for page in pages)
    assert all("Hill Clinic · B. Ode" in page and "75 or 76" in page for page in pages)
    assert re.search(r"Failed: “eyes closed, foam” after 18\.[01] s", first)
    assert re.search(r"failed at 7\.[01] s", first) and "baseline of 2 March 2026" in first
    assert re.search(r"eyes closed, firm ÷ eyes open, firm (2\.0|1\.99)", first)
    assert "cannot be called a change" in first and "Tired." in first
    assert "not a diagnosis" in first and "A long note" in rest[0]  # the footer ends the answer
    assert "target" not in "".join(pages).lower()
    boxes = [each.bounding_box() for each in printed.page.locator(".held, .lost").all()]
    widths = [box["width"] - boxes[0]["width"] for box in boxes]  # less the stroke
    assert [width / widths[1] for width in widths] == pytest.approx([0, 1, 2, 3], abs=0.25)
    assert len({round(box["y"] + box["height"] / 2, -1) for box in boxes}) == 1
    assert "no earlier test" in printed("first")[0]


def test_a_longer_time_held_is_a_change_only_past_the_own_spread(biofeedback_home, tmp_path):
    for id, day, left_s, right_s in [("a", 2, 3, 3), ("b", 9, 9, 4)]:
        orders = [(5 + 13 * index, Order.START) for index in range(6)]
        held_s = [first_s + more_s for more_s in (0, 1, 2) for first_s in (left_s, right_s)]
        orders += [(t + s, Order.FAIL) for (t, _), s in zip(orders, held_s, strict=True)]
        path = biofeedback_home / f"sessions/{id}.bfr"
        write_test(path, "single_leg", circling(83, rate_hz=12), orders, day=day)
    file_under_ann("a", "b")
    html = run("b", "--out", tmp_path / "r.html").read_text("utf-8")
    assert re.search(r"Time held, left leg[^\n]*?: better.*right leg[^\n]*?no clear change", html)


def test_training_and_exercise_lead_with_their_answer(printed, biofeedback_home):
    write_session(biofeedback_home / "sessions/t.bfr", circling(20))
    write_bends(biofeedback_home / "sessions/e.bfr", verdicts=["correct", "too_fast"])
    file_under_ann("t", "e")
    for id, answer in [("t", "0.58°"), ("e", "1 correct, 1 too fast")]:
        pages = printed(id)
        assert answer in pages[0] and "not a diagnosis" in pages[0] and "Data quality" in pages[-1]
        assert len(pages) > 1 and all("Ann Lee (P1) · 2 March 2026" in page for page in pages)


def test_the_patients_copy_holds_nothing_private(biofeedback_home, tmp_path):
    write_session(biofeedback_home / "sessions/s.bfr", circling(20))
    file_under_ann("s")
    with Store() as store:
        add_note(store, "s", "Seems low.")
        add_note(store, "s", "Well done.", for_patient=True)
        exclude(store, "s", "Had been drinking")
        store.place("s", home=True)

    def written(*arguments):
        html = run(*arguments, "--out", tmp_path / "r.html", "--csv", tmp_path / "r.csv")
        return html.read_text("utf-8") + (tmp_path / "r.csv").read_text("utf-8")

    ours = written("s")
    for words in ("Seems low.", "For the patient:</b> Well done.", "drinking", "Done at home"):
        assert words in ours
    theirs = written("s", "--for-patient")
    assert "Patient's copy" in theirs and "Patient's copy" not in ours and "Well done." in theirs
    assert "Seems low" not in theirs and "drinking" not in theirs
    written("--patient", "P1", "--for-patient")
    table = (tmp_path / "r.csv").read_text("utf-8")
    assert "Well done." in table and "Seems low" not in table and "drinking" not in table
