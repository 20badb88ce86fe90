"""The time to list a large clinic's sessions. Alone: python -m tools.speed.records"""

import os
import random
import statistics
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from biofeedback.paths import make_private_folder
from biofeedback.records.amending import add_note
from biofeedback.records.rows import Status
from biofeedback.records.store import Store
from tools.standins.program import BIOFEEDBACK

SESSIONS, PATIENTS, MEASURES = 10_000, 200, 25
SCOPES = ("all", "feedback_on", "feedback_off")


def listing_s() -> tuple[float, float]:
    """Medians of five runs of `session list`, start-up included: with a full store, and empty."""
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, BIOFEEDBACK_HOME=home):
        empty_s = _median_s(lines=0)
        _fill()
        return _median_s(lines=SESSIONS + 1), empty_s


def _median_s(lines: int) -> float:
    times_s = []
    for _ in range(5):
        start_s = time.monotonic()
        done = subprocess.run([BIOFEEDBACK, "session", "list"], capture_output=True, check=True)
        times_s.append(time.monotonic() - start_s)
        if len(done.stdout.splitlines()) != lines:
            raise RuntimeError("The listing is not complete.")
    return statistics.median(times_s)


def _fill() -> None:
    draw = random.Random(0).random
    with Store() as store, store.transaction():
        make_private_folder(store.folder)
        patients = [store.add_patient(f"P{number}").id for number in range(PATIENTS)]
        for number in range(SESSIONS):
            start = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=number)
            id = f"{start:%Y%m%d-%H%M%S}-0000"
            store.add_session(id, start, False, "Romberg", Status.FINISHED, 60.0)
            store.assign(id, patients[number % PATIENTS])
            add_note(store, id, "Steadier than last week.")
            values = {f"measure_{index}": draw() for index in range(MEASURES)}
            store.save_measures(id, dict.fromkeys(SCOPES, values))
            store.path_of(id).touch()


if __name__ == "__main__":
    full_s, empty_s = listing_s()
    print(f"{SESSIONS} sessions: {full_s:.2f} s, {full_s / empty_s:.1f} times an empty store's")
