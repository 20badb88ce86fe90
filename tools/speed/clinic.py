"""The clinic's window under load: a large clinic's pages, and a run that is watched in it."""

import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

from playwright.sync_api import sync_playwright

from biofeedback.records.amending import add_note
from biofeedback.records.rows import SAMPLE_KEY
from biofeedback.records.store import Store
from biofeedback.workflows.sample_patient import add_sample_patient
from tools.speed.offline import write_recording
from tools.standins.browser import launch_chromium
from tools.standins.clinic import Clinician, ClinicProgram
from tools.standins.program import BIOFEEDBACK

PATIENTS, SESSIONS, OF_THE_BUSIEST = 1000, 10_000, 300
_LOADED_S = "performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd / 1000"
_KEEP_REPORTING = """({files: [body]}) => {
    (async () => { for (;;) await fetch("/drop?name=a.csv", {method: "POST", body}); })();
}"""


def page_loads_s() -> tuple[dict[str, float], float]:
    """Medians of five loads in Chromium: of each page, and of the list with the sample alone."""
    with (
        tempfile.TemporaryDirectory() as home,
        patch.dict(os.environ, BIOFEEDBACK_HOME=home),
        ClinicProgram({}) as program,
        sync_playwright() as playwright,
    ):
        add_sample_patient()
        page = Clinician(launch_chromium(playwright), program.address).page
        root = page.url.rstrip("/")

        def load_s(path: str) -> float:
            times_s = []
            for _ in range(5):
                answer = page.goto(root + path)
                if not (answer and answer.ok):
                    raise RuntimeError(f"{path} did not load.")
                times_s.append(float(page.evaluate(_LOADED_S)))
            return statistics.median(times_s)

        empty_s, busiest = load_s("/"), f"/patient/{_fill()}"
        paths = {"list": "/", "search": "/?find=number+7", "overview": busiest}
        paths |= {tab: f"{busiest}/{tab}" for tab in ("sessions", "settings", "programme")}
        return {name: load_s(path) for name, path in paths.items()}, empty_s


@contextmanager
def watched_run(
    port: str, settings: list[str], environment: Mapping[str, str], reporting: bool
) -> Iterator[ClinicProgram]:
    """Training, started in the window. With `reporting`, reports are made without a break."""
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        environment = {**environment, "BIOFEEDBACK_HOME": home}
        setup = {"version": 1, "sources": [f"serial:{port}"], "audio_device": "system"}
        Path(home, "setup.json").write_text(json.dumps(setup))
        add = [BIOFEEDBACK, "patient", "add", "P1", *settings]
        subprocess.run(add, env={**os.environ, **environment}, check=True, capture_output=True)
        with ClinicProgram(environment) as program:
            user = Clinician(launch_chromium(playwright), program.address)
            user.use("P1", "Training")
            user.page.wait_for_url("**/now")
            if reporting:
                picker = user.page.evaluate_handle(
                    "Object.assign(document.createElement('input'), {type: 'file'})"
                ).as_element()
                assert picker
                write_recording(table := Path(home, "a.csv"), ("trunk", "thigh", "calf"), 120)
                picker.set_input_files(table)
                picker.evaluate(_KEEP_REPORTING)
            yield program
            user.sees("SD", "#controls")
            if reporting and "Sway" not in user.page.evaluate(
                "fetch('/file/sheet').then((r) => r.text())"
            ):
                raise RuntimeError("No report was made meanwhile.")


def _fill() -> str:
    """Copies of the sample's sessions. Returns the key of the patient who has the most."""
    with Store() as store, store.transaction():
        sample = store.patient_with_key(SAMPLE_KEY)
        assert sample
        models = store.sessions(sample.id)
        patients = [store.add_patient(f"P{n}", f"Patient number {n}") for n in range(PATIENTS)]
        for number in range(SESSIONS):
            model, start = models[number % len(models)], datetime(2020, 1, 1, tzinfo=UTC)
            start += timedelta(hours=number)
            id = f"{start:%Y%m%d-%H%M%S}-0000"
            store.add_session(id, start, False, model.protocol, model.status, model.duration_s)
            store.assign(id, patients[number % PATIENTS * (number >= OF_THE_BUSIEST)].id)
            store.save_measures(id, model.measures)
            add_note(store, id, "Steadier than last week.")
            store.path_of(id).hardlink_to(model.path)
    return patients[0].key
