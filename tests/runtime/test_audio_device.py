"""Devices that are missing, mono, unplugged or too slow."""

import time
import wave
from pathlib import Path

import pytest

from tools.standins.soundcard import one_client_at_a_time


def test_run_without_a_device_is_an_error_with_a_remedy(launch):
    program = launch("run", "--source", "sim", "--headless", "--duration", 5)
    assert program.wait_until_gone() == 1
    assert "--audio-device none" in program.stderr
    assert "Traceback" not in program.stderr


def test_demo_without_a_device_writes_a_wav_and_says_where(launch):
    program = launch("demo", "--headless", "--duration", 3, "--set", "calibration_s=1")
    assert program.wait_until_gone() == 0, program.stderr
    said = program.stdout + program.stderr
    assert "simulat" in said.lower()
    path = next(Path(word) for word in said.split() if word.endswith(".wav"))
    with wave.open(str(program.folder / path)) as sound:
        assert sound.getnchannels() == 2
        assert 2.5 < sound.getnframes() / sound.getframerate() < 5
        assert any(sound.readframes(sound.getnframes()))


def test_mono_device_is_refused_by_name(sound_card, play):
    mono = sound_card.alsa_device("earpiece", channels=1)
    program = play("run", "--source", "sim", "--audio-device", "earpiece", environment=mono)
    assert program.wait_until_gone() == 2
    assert "earpiece" in program.stderr
    assert "mono" in program.stderr
    assert sound_card.heard().silent


def test_jack_is_preferred_to_the_slower_way_through_alsa(sound_card, play):
    both = sound_card.alsa_device("default")
    program = play("demo", "--headless", "--duration", 1, environment=both)
    assert program.wait_until_gone() == 0
    assert "'system'" in program.stderr


@pytest.mark.real_time
def test_unplugged_device_is_reopened(live):
    live.card.unplug()
    live.read("has stopped")
    with one_client_at_a_time():
        live.card.plug_in()
        live.hear_target_tone()
    live.hear_lean(right_sd=8)
    live.program.press_ctrl_c()
    assert live.program.wait_until_gone() == 0


@pytest.mark.real_time
def test_repeated_underruns_raise_the_buffer(sound_card, start_live):
    live = start_live(device="headset", environment=sound_card.alsa_device("headset"))
    audio = live.program.roles()["audio"]
    with one_client_at_a_time():
        for _ in range(40):
            if "buffer" in live.program.stderr:
                break
            audio.suspend()
            time.sleep(0.15)
            audio.resume()
            time.sleep(0.1)
        live.read("raised")
        live.hear_lean(right_sd=8)
