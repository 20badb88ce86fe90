"""From scan to tone: the real command, bleak, the BlueZ stand-in and a recorded sound card."""

import re
import time

import pytest

from tools.standins.bluez import BlueZ
from tools.standins.bluez_devices import HeartRateStrap, MovellaDot, WitMotion
from tools.standins.sensor import SerialSensor, Wearer
from tools.standins.waiting import wait_for


@pytest.fixture(autouse=True)
def _needs_dbus(require):
    require("dbus-daemon")


@pytest.mark.real_time
def test_from_scan_to_tone(cleanup, launch, play, sound_card):
    wearer = Wearer()
    bluez = cleanup.enter_context(BlueZ(WitMotion(wearer)))
    environment = {**sound_card.environment, **bluez.environment}
    scan = launch("scan", environment=environment)
    assert scan.wait_until_gone(40) == 0, scan.stderr
    assert "WitMotion" in scan.stdout
    source = re.search(r"ble:[\w:]+", scan.stdout)[0]

    options = ("--headless", "--audio-device", "system", "--set", "calibration_s=2")
    program = play("run", "--source", source, *options, environment=environment)
    wait_for(lambda: "calibrated" in program.stderr.lower(), lambda: program.stderr)
    for side in (1, -1):
        wearer.lean(right_sd=8 * side)

        def in_that_ear(side=side):
            return side * sound_card.heard(time.monotonic() - 0.3).right_over_left_db > 6

        wait_for(in_that_ear, lambda: f"the ear of the lean. It said:\n{program.stderr}")


@pytest.mark.real_time
def test_bluetooth_trunk_serial_thigh_and_heart_rate_together(cleanup, launch):
    bluez = cleanup.enter_context(BlueZ(MovellaDot(Wearer()), strap := HeartRateStrap(72)))
    thigh = cleanup.enter_context(SerialSensor(Wearer(("thigh",))))
    sources = ("trunk=ble:Movella DOT", f"thigh=serial:{thigh.port}", f"ble:{strap.address}")
    program = launch(
        *("run", "--headless", "--audio-device", "none", "--duration", 5),
        *("--set", "calibration_s=2"),
        *(f"--source={source}" for source in sources),
        environment=bluez.environment,
    )
    assert program.wait_until_gone(40) == 0, program.stderr
    assert "calibrated" in program.stderr.lower()
    assert "Heart rate: mean 72" in program.stdout
    assert not strap.connected


def test_a_computer_without_bluetooth_gets_a_remedy_and_no_traceback(launch, tmp_path):
    no_bus = {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/absent"}
    program = launch(
        "run", "--headless", "--audio-device", "none", "--source", "ble:WT", environment=no_bus
    )
    assert program.wait_until_gone() == 1
    assert "install and start bluez" in program.stderr
    assert "Traceback" not in program.stderr
