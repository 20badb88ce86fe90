"""From each serial protocol's bytes to feedback, through the command."""

import time

import pytest

from tools.standins.sensor import Wearer
from tools.standins.serial_devices import Device, Shimmer3, acceleration, wit_long, wit_short, xbee
from tools.standins.waiting import wait_for

DEVICES = {
    "wit_short": lambda wearer: Device(lambda t: wit_short(acceleration(wearer, t)), baud=57600),
    "wit_long": lambda wearer: Device(lambda t: wit_long(acceleration(wearer, t))),
    "xbee": lambda wearer: Device(lambda t: xbee(1, wearer(t)[6:].encode(), True), baud=9600),
    "shimmer": Shimmer3,
}


def run_on(device):
    return "run", "--headless", "--source", f"serial:{device.port}", "--set", "calibration_s=2"


def expect(program, words):
    wait_for(lambda: words in program.stderr, lambda: f"{words!r}. It said:\n{program.stderr}", 20)


@pytest.mark.parametrize("kind", DEVICES)
def test_from_bytes_to_feedback(kind, launch, cleanup):
    device = cleanup.enter_context(DEVICES[kind](Wearer()))
    program = launch(*run_on(device), "--audio-device", "none")
    expect(program, "feedback:")
    assert "Traceback" not in program.stderr


@pytest.mark.real_time
def test_the_tone_is_unbroken_at_18_percent_loss(play, sound_card, cleanup):
    wearer = Wearer()
    device = cleanup.enter_context(Device(lambda t: xbee(1, wearer(t).encode()), loss=0.18))
    program = play(*run_on(device), "--audio-device", "system")
    expect(program, "feedback:")
    wearer.lean()
    time.sleep(1.5)  # the rising notes end
    pitches = sound_card.listen(3).pitches_hz()  # on a busy machine the card runs slow
    assert len(pitches) >= 60
    assert all(abs(pitch - 400) < 20 for pitch in pitches), (pitches, program.stderr)
    assert "lost" not in program.stderr
