"""The console in a real terminal, driven by keys and clicks."""

import signal

import pytest

from biofeedback import load_settings
from biofeedback.analysis.playing import AS_IT_IS, rerun
from biofeedback.engine.entries import Change, Command, Update
from biofeedback.records.recording import open_recording
from tools.standins.sensor import SerialSensor, Wearer
from tools.standins.waiting import wait_for

QUICK = ("--audio-device", "none", "--set", "calibration_s=2")


def assert_restored(screen, status=0):
    screen.wait_for(f"EXIT {status}\nicanon\necho")
    assert screen.state("alternate_on") == screen.state("mouse_any_flag") == "0"
    assert screen.state("cursor_flag") == "1"
    assert "Traceback" not in screen.screen()


@pytest.mark.real_time
def test_keys_and_clicks_tune_the_run_and_a_replay_gives_the_same_cues(terminal):
    screen = terminal("demo", *QUICK)
    screen.wait_for("Feedback")
    for words in ("SIMULATION", "° F/B", "Pitch", "In target", "Standing", "thigh", "loss"):
        screen.wait_for(words)
    for keys, shown in [
        ("Right Right", "1.7 SD"),
        ("Down Left", "9.5 SD"),
        ("Down Down -", "200-800 Hz"),
        ("Down +", "75 ms"),
        ("Down Right", "off target"),
        ("e", "Mark 1"),
        ("r", "Re-centred"),
        ("m", "MUTED"),
        ("m Space", "Paused"),
        ("p c", "Calibrating"),
        ("a", "Narrowest"),
        ("8 0 Enter", "80% goal"),
        ("s", "Name"),
        ("../m Enter", "! Give a name"),
        ("C-u", "▌     "),
        ("mum Enter", "Saved"),
    ]:
        screen.press(*keys.split())
        screen.wait_for(shown)
    screen.click("[-]", in_line_with="Volume")
    screen.wait_for("-14 dB")
    screen.click("[+]", in_line_with="Preset")
    screen.wait_for("seated:")
    screen.click("Quit")
    assert_restored(screen)
    assert "in target" in screen.screen()

    saved = load_settings("mum")
    assert (saved.limit_factor, saved.update_ms, saved.auto_goal_percent) == (9.5, 75, 80)
    entries = list(open_recording("latest").entries())
    actions = [entry.action for entry in entries if isinstance(entry, Command)]
    assert actions == ["mark", "recentre", "mute", "unmute", "pause", "resume", "recalibrate"]
    assert {"volume_db": -14} in [entry.values for entry in entries if isinstance(entry, Change)]
    again = rerun(open_recording("latest"), AS_IT_IS).entries
    replayed = [entry for entry in again if isinstance(entry, Update)]
    assert replayed == [entry for entry in entries if isinstance(entry, Update)]


@pytest.mark.real_time
def test_each_state_has_its_words_at_any_size(terminal):
    wearer = Wearer()
    with SerialSensor(wearer) as sensor:
        screen = terminal("run", "--source", f"serial:{sensor.port}", *QUICK)
        screen.wait_for("Calibrated")
        wearer.lean(forward_sd=5)
        screen.wait_for("leaning forward")
        for size in ((200, 60), (20, 5), (1, 1), (70, 20)):
            screen.resize(*size)
        screen.wait_for("Enlarge the window")
        screen.resize(80, 24)
        wearer.lean(right_sd=-20)
        screen.wait_for("past the limit, left")
        sensor.silent = True
        screen.wait_for("! Signal lost. Check")
        sensor.silent = False
        wearer.lean()
        screen.wait_for("Feedback: in target")
        assert "Signal lost" not in screen.screen()


@pytest.mark.parametrize("ending", ["ctrl-c", "sigterm", "engine killed"])
def test_the_terminal_is_restored(terminal, ending):
    screen = terminal("demo", *QUICK)
    screen.wait_for("From above")
    screen.wait_for("trunk")
    if ending == "ctrl-c":
        screen.press("h", "C-c")
    elif ending == "sigterm":
        screen.program().send_signal(signal.SIGTERM)
    else:
        screen.program().children()[-1].kill()
    assert_restored(screen, status=int(ending == "engine killed"))


def test_closing_the_window_leaves_no_process(terminal):
    screen = terminal("demo", *QUICK)
    screen.wait_for("trunk")
    processes = [screen.program(), *screen.program().children()]
    screen.close()
    wait_for(
        lambda: not any(p.is_running() and p.status() != "zombie" for p in processes),
        lambda: f"{processes} to end",
    )
