import time

import pytest

from biofeedback.records.recording import open_recording
from biofeedback.records.setup import Setup, save_setup
from tools.standins.sensor import SerialSensor, Wearer
from tools.standins.soundcard import one_client_at_a_time
from tools.standins.waiting import wait_for


def answer_with_the_ear(screen, card, truthfully=True):
    time.sleep(0.3)
    since_s = time.monotonic()
    wait_for(lambda: not card.heard(since_s).silent, lambda: "the beeps")
    screen.press("2" if (card.heard(since_s).right_over_left_db > 0) == truthfully else "1")


def lean(screen, wearer, first_sd, second_sd):
    wearer.lean()
    screen.wait_for("Step 4")
    screen.press("Enter")
    screen.wait_for("Bow forward")
    wearer.lean(forward_sd=first_sd)
    screen.wait_for("Come back")
    wearer.lean()
    screen.wait_for("your own right hand")
    wearer.lean(right_sd=second_sd)


@pytest.mark.real_time
def test_a_newcomer_is_led_to_training_and_remembered(terminal, sound_card):
    wearer = Wearer()
    with SerialSensor(wearer) as sensor, one_client_at_a_time():
        screen = terminal(environment=sound_card.environment)
        screen.wait_for("Type a source")
        screen.click("Type a source")
        screen.wait_for("As for --source")
        screen.press(f"serial:{sensor.port}", "Enter")
        screen.wait_for("1  system")
        screen.press("1")
        screen.wait_for("Where are the beeps")
        answer_with_the_ear(screen, sound_card, truthfully=False)
        screen.wait_for("Turn the headphones round")
        screen.press("Enter")
        for words in ("Put the headphones on", "Once more"):
            screen.wait_for(words)
            answer_with_the_ear(screen, sound_card)
        # This sensor is worn back to front, and at first the wearer leans the wrong way.
        lean(screen, wearer, 30, -30)
        screen.wait_for("do not agree")
        screen.press("Enter")
        lean(screen, wearer, -30, -30)
        screen.wait_for("Ready to train")
        screen.press("2")
        screen.wait_for("the pitch rises")
        wait_for(lambda: sound_card.heard(time.monotonic() - 0.1).pitch_hz > 800, lambda: "1 kHz")
        screen.press("Escape")
        screen.wait_for("Ready to train")
        screen.press("C-c")
        screen.wait_for("EXIT 0")

        screen = terminal(environment=sound_card.environment)
        screen.wait_for(f"Sensor: serial:{sensor.port}")
        screen.press("Enter")
        screen.wait_for("Calibrating")
        screen.press("C-c")
        screen.wait_for("EXIT 0")
        assert open_recording("latest").header.settings["forward"] == "+z"

        named = "--source", f"trunk=serial:{sensor.port}", "--audio-device", "none"
        terminal("run", *named, "--headless", "--duration", 0.5).wait_for("EXIT 0")
        assert open_recording("latest").header.settings["forward"] == "+z"


def test_the_menu_leads_to_a_preset(terminal):
    save_setup(Setup(sources=["sim"], audio_device="none"))
    screen = terminal()
    for shown, chosen in (("Ready to train", "Choose a preset"), ("The preset", "sport.")):
        screen.wait_for(shown)
        screen.click(chosen)
    screen.wait_for("Preset: sport")
    screen.press("1")
    screen.wait_for("Calibrating")
    screen.press("q")
    screen.wait_for("The result")
    assert open_recording("latest").header.settings["update_ms"] == 0


def test_the_console_says_where_a_silent_demo_goes(terminal, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    screen = terminal("demo", environment={"PYTHONPATH": str(tmp_path)})
    screen.wait_for("! There is no audio output here")
    screen.press("q")
    screen.wait_for("The sound is in")
