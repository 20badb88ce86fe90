import time

import pytest

from biofeedback.analysis.playing import AS_IT_IS, rerun
from biofeedback.engine.entries import Update
from biofeedback.records.recording import open_recording
from tests.limbs import knee_lifts, raised, write_nodes


def test_the_angles_are_one_key_away_in_training(terminal):
    screen = terminal("demo", "--audio-device", "none")
    screen.wait_for("From above")
    screen.press("g")
    for words in ("min  max mean", "Knee", "Hip"):
        screen.wait_for(words)


@pytest.mark.real_time
def test_an_exercise_with_a_limit_is_shown_counted_and_replayed(terminal, tmp_path):
    shown = write_nodes(tmp_path / "a.csv", knee_lifts(9, lambda t: raised(t, 60) * (t < 7.5)))
    terminal("exercise", "learn", "lift", "--from", shown).wait_for("EXIT 0")
    done = write_nodes(tmp_path / "b.csv", knee_lifts(13, lambda t: raised(t, 60 + 45 * (t > 7.5))))
    options = "--exercise", "lift", "--set", "hip_max_deg=90", "--audio-device", "none"
    screen = terminal("run", "--source", f"file:{done}", *options)
    for words in (
        "Green: on the path",
        "1 done, 1 correct",
        "Hip is past its hard limit",
        "EXIT 0",
    ):
        screen.wait_for(words)
    again = rerun(open_recording("latest"), AS_IT_IS).entries
    replayed = [entry for entry in again if isinstance(entry, Update)]
    assert replayed == [e for e in open_recording("latest").entries() if isinstance(e, Update)]


@pytest.mark.real_time
def test_a_reading_is_captured_from_the_true_opening_angle(terminal, tmp_path):
    held = write_nodes(tmp_path / "a.csv", knee_lifts(30, lambda t: 0.0))
    screen = terminal("run", "--goniometer", "--source", f"file:{held}", "--audio-device", "none")
    screen.wait_for("Enter Capture")
    screen.press("d")
    screen.wait_for("This mode has no target")
    screen.press("Down")
    screen.press("+")
    screen.wait_for("Knee, in degrees")
    time.sleep(2)  # a reading is the mean of a steady second
    screen.press("Enter")
    screen.wait_for("Captured: Knee 1°, with the opening pose at 1°")
    screen.press("q")
    screen.wait_for("Knee, straightest: 1°")
