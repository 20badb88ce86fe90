import os
import re
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from playwright.sync_api import sync_playwright

from biofeedback.analysis.review import review_plate
from biofeedback.cli.report import report
from biofeedback.engine.entries import Command, TrialStatus, VitalSign
from biofeedback.notices import Action
from biofeedback.records.amending import add_note
from biofeedback.records.store import Store
from biofeedback.reports.charts import Axis, Chart
from biofeedback.reports.session import session_report
from biofeedback.sample import VitalKind
from tests.sessions import circling, write_comparison, write_session
from tools.standins.browser import launch_chromium

MARKUP = "<i>so</i> & so"


def run(*arguments):
    done = CliRunner().invoke(report, list(map(str, arguments)), catch_exceptions=False)
    return Path(done.stdout.splitlines()[0].removeprefix("Wrote ")).resolve()


def test_a_session_report_in_a_browser(require, biofeedback_home, tmp_path):
    require("chromium")
    trials = [(True, 0.1, TrialStatus.DONE), (False, 0.2, TrialStatus.DONE)]
    inputs = [Command(20, Action.MARK, MARKUP), VitalSign(5, VitalKind.HEART_RATE, 70)]
    write_comparison(biofeedback_home / "sessions/s.bfr", trials, inputs, simulated=True)
    with Store() as store:
        store.add_patient("p1", MARKUP)
        add_note(store, "s", MARKUP)
        store.assign("s", "p1")
    address = run("s", "--out", tmp_path / "r.html").as_uri()
    with sync_playwright() as playwright:
        page, loaded = launch_chromium(playwright).new_page(), []
        page.on("request", lambda request: loaded.append(request.url))
        page.set_viewport_size({"width": 680, "height": 1000})  # A4, less the margins
        page.emulate_media(media="print")
        page.goto(address)
        text = page.inner_text("body")
        assert loaded == [address] and not page.locator("script, i").count()
        assert text.count(MARKUP) == 4  # the name on both sheets, a note and a mark
        for words in ("Simulation", "50% smaller", "may be chance", "mean 70", "Data quality"):
            assert words in text
        assert page.evaluate("document.documentElement.scrollWidth") <= 681
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 3
        training = write_session(tmp_path / "t.bfr", circling(20))
        page.goto(run(training, "--out", tmp_path / "t.html").as_uri())
        target, limit = (
            page.locator(f"path.{name}").bounding_box() for name in ("target", "limit")
        )
        assert 5 < limit["width"] / target["width"] < 7  # 10 SD and 1.5 SD, and the strokes


def test_a_patient_report_measures_an_interrupted_session(biofeedback_home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording = write_session(biofeedback_home / "sessions/s.bfr", circling(30), ended=False)
    os.utime(recording, (0, 0))  # a file that is still growing counts as running
    with Store() as store:
        store.add_patient("../a b")
        add_note(store, "s", "=1+1")
        store.assign("s", "../a b")
    path = run("--patient", "../a b", "--csv", "t.csv")
    assert path.parent == tmp_path.resolve() and path.name.startswith("report-a-b-")
    assert re.search(r"interrupted.*sway 0\.58°", path.read_text("utf-8"), re.DOTALL)
    assert "'=1+1" in (tmp_path / "t.csv").read_text("utf-8")
    assert run("--patient", "../a b") != path


def test_hours_of_data_make_a_small_report():
    xy = np.random.default_rng(0).normal(size=(2, 3 * 3600 * 20))
    assert len(session_report(review_plate(Path("a"), np.arange(xy.shape[1]) / 20, *xy))) < 150_000


def test_a_plate_that_never_moves_has_a_report():
    html = session_report(review_plate(Path("a"), np.arange(500) / 50, *np.ones((2, 500))))
    assert "0 cm" in html and "nan" not in html


def test_a_thinned_line_keeps_its_peak():
    heights = np.zeros(100_000)
    heights[54_321] = 1
    chart = Chart("t", Axis("x", 0, 100_000), Axis("y", 0, 1))
    chart.line(np.arange(100_000), heights)
    outline = re.search(r'class="line" d="([^"]*)"', chart.__html__())[1]
    assert len(set(re.findall(r" ([\d.]+)", outline))) == 2
