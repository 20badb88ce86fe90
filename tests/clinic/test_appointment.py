"""Whole appointments, with a sensor on a serial port and the sound recorded."""

import math
import shutil
import time
from pathlib import Path

import pytest

from biofeedback.records.setup import Setup, load_setup, save_setup
from biofeedback.records.store import Store
from tests.exerciser import Move, perform
from tools.standins.clinic import Clinician
from tools.standins.handset import Handset
from tools.standins.sensor import SerialSensor, Wearer
from tools.standins.soundcard import one_client_at_a_time
from tools.standins.waiting import wait_for

pytestmark = pytest.mark.timeout(300)
PROTOCOL = """
title = "Short test"
calibrate = "beforehand"
settings = { calibration_s = 1 }
condition = [{ name = "first", duration_s = 60 }, { name = "second", duration_s = 60 }]
"""


def set_up(user, sensor, wearer, card, look):
    user.use("Equipment")
    user.sees("Bluetooth is not running")
    user.use("Other places")
    user.type("A sensor by its address", f"serial:{sensor.port}")
    user.choose("Headphones", "system")
    look("equipment")
    user.use("Check and use these")
    for words in ("Put the headphones on", "Once more"):
        user.sees(words)
        time.sleep(0.3)
        since_s = time.monotonic()
        wait_for(lambda since_s=since_s: not card.heard(since_s).silent, "the beeps")
        user.use("In my right" if card.heard(since_s).right_over_left_db > 0 else "In my left")
    user.sees("Put the sensor on")
    look("placing")
    wearer.lean()
    user.use("It is in place")
    # This sensor is worn back to front.
    for words, lean in (("Bow forward", (-30, 0)), ("Come back", (0, 0)), ("right hand", (0, -30))):
        user.sees(words)
        wearer.lean(forward_sd=lean[0], right_sd=lean[1])
    user.sees("The equipment is ready")
    assert load_setup().values == {"forward": "+z"}
    wearer.sway()


@pytest.mark.parametrize("by_keyboard", [False, True], ids=["mouse", "keyboard"])
@pytest.mark.real_time
def test_an_appointment(clinic, chromium, sound_card, biofeedback_home, tmp_path, by_keyboard):
    def hear(what, matches):
        wait_for(lambda: matches(sound_card.heard(time.monotonic() - 0.2)), what)

    def look(name):
        if not by_keyboard:
            user.look(tmp_path, name)

    (biofeedback_home / "protocols").mkdir()
    (biofeedback_home / "protocols" / "short.toml").write_text(PROTOCOL)
    wearer = Wearer()
    with SerialSensor(wearer) as sensor, one_client_at_a_time():
        user = Clinician(chromium, clinic(environment=sound_card.environment).address, by_keyboard)
        keys = user.page.keyboard
        set_up(user, sensor, wearer, sound_card, look)
        user.use("Patients")
        user.type("Id", "P1")
        keys.press("Enter")
        user.use("Settings and limits", "All other settings")
        user.type("Calibration", "4")
        keys.press("Enter")
        user.sees("Saved")
        user.use("Overview", "Training")
        user.sees("° forward and back", "#controls")
        wearer.lean(forward_sd=-8)
        user.sees("LEANING FORWARD")
        hear("a high tone", lambda heard: heard.pitch_hz > 600)
        look("training")

        if by_keyboard:
            keys.press("t")
            keys.press("Shift+L")
        else:
            box = user.page.locator("#sway").bounding_box()
            x, y, half = (
                box["x"] + box["width"] / 2,
                box["y"] + box["height"] / 2,
                0.47 * box["height"],
            )
            half = min(half, 0.47 * box["width"])
            for start, end in ((0.15, 0.16), (1, 0.95)):  # as shares of the limit
                user.page.mouse.move(x + 0.8 * half * start**0.6, y)
                user.page.mouse.down()
                user.page.mouse.move(x + 0.8 * half * end**0.6, y, steps=3)
                user.page.mouse.up()
        user.sees("1.6 SD")
        user.sees("9.5 SD")
        second = user.page.context.new_page()
        second.goto(user.page.url)
        user.page.goto("about:blank")
        hear("the tone, with the tab gone", lambda heard: heard.pitch_hz > 600)
        second.get_by_text("9.5 SD").wait_for()
        user.page.goto(second.url)
        second.close()
        user.use("Patients")
        user.sees("P1 · Training", "#bar")
        keys.press("Escape")
        hear("silence", lambda heard: heard.silent)
        user.page.locator("#bar").wait_for(state="hidden")
        wearer.sway()

        user.use("P1", "Short test")
        user.sees("READY")
        keys.press("Enter")
        user.sees("HOLD")
        look("trial")
        user.use("Lost balance")
        user.sees("Last trial: failed")
        user.use("Start")
        user.sees("HOLD")
        keys.press("Escape")
        user.sees("End the test now?")
        user.sees("Last trial: repeated")
        keys.press("Escape")
        user.sees("Result of")
        assert "first" in user.report().lower()
        user.type("New note", "Lost it at once")
        user.use("Add note")
        user.sees("The note was added")
        look("result")
        user.use("Training")
        user.sees("1.6 SD")
        user.use("Stop")
        user.sees("Result of")
    with Store() as store:
        found = [(each.status, each.simulated, each.notes) for each in store.sessions("P1")]
    assert found[:2] == [("finished", False, []), ("unfinished", False, ["Lost it at once"])]
    assert (len(found), user.faults) == (3, [])


@pytest.mark.real_time
def test_an_exercise_is_taught_and_done(clinic, chromium, tmp_path):
    samples = perform([Move(seconds=3)], rest_s=2.0)
    frames = list(zip(samples[::2], samples[1::2], strict=True))
    began_s = [math.inf]

    def lines(_):
        index = int(max(0, time.monotonic() - began_s[0]) * 25) % len(frames)
        index = index or int(time.monotonic() * 25) % 40  # at rest, with its noise
        return "".join(
            f"{s.node},{','.join(f'{v:.4f}' for v in (*s.acc, *s.gyr))}\n" for s in frames[index]
        )

    with SerialSensor(lines, 25) as sensor:
        save_setup(Setup(sources=[f"serial:{sensor.port}"], audio_device="none"))
        with Store() as store:
            store.add_patient("P1")
        user = Clinician(chromium, clinic().address)
        user.use("P1", "Exercises")
        user.type("Its name", "Leg <b>raise")
        user.type("Repetitions", "2")
        user.use("Teach")
        user.sees("calf", "#links")
        user.use("Begin")
        began_s[0] = time.monotonic()
        user.sees("Learned Leg <b>raise")
        began_s[0] = math.inf
        user.use("Start")
        user.sees("Leg <b>raise", "#bars")
        began_s[0] = time.monotonic() + 2
        user.sees("1 ", "#numbers > :nth-child(2)")
        user.look(tmp_path, "exercise")
        user.use("Stop")
        user.sees("Result of")
        user.use("Home programme")
        user.choose("What", "Leg <b>raise")
        user.choose("Unit", "repetitions")
        user.use("Add activity")
        user.sees("Leg <b>raise: 3 repetitions")


@pytest.mark.real_time
def test_a_mode_of_ones_own_and_the_goniometer_are_drawn(
    clinic, chromium, biofeedback_home, tmp_path
):
    (biofeedback_home / "modes").mkdir()
    shutil.copy(Path(__file__).parents[2] / "docs/examples/own_mode.py", biofeedback_home / "modes")
    save_setup(Setup(sources=["sim"], audio_device="none"))
    with Store() as store:
        store.add_patient("P1")
    user = Clinician(chromium, clinic().address)
    user.use("P1", "Statues")
    user.sees("Simulation", "#marks")
    slider = user.page.locator("#controls input").first
    before = slider.get_attribute("aria-valuetext")
    slider.press("ArrowRight")
    wait_for(lambda: slider.get_attribute("aria-valuetext") != before, "its own setting to change")
    user.look(tmp_path, "own")
    user.use("Stop")
    user.sees("Result of")
    user.use("Joint angles")
    user.sees("Knee", "#joints")
    user.look(tmp_path, "goniometer")


@pytest.mark.real_time
def test_a_phone_joins_by_its_code_and_its_token_opens_nothing_else(clinic, chromium, tmp_path):
    save_setup(Setup(sources=["phone"], audio_device="none"))
    program = clinic()
    user = Clinician(chromium, program.address)
    user.use("Equipment", "Battery and link")
    user.sees("https://127.0.0.1", "#phone")
    user.look(tmp_path, "phone")
    address = user.page.inner_text("#phone-address")
    phone = Handset(chromium, address)
    phone.tap("Start")
    user.sees("trunk", "#links")
    entry = f"{program.address.partition('?')[0]}?{address.partition('?')[2]}"
    assert phone.page.goto(entry).status == 403
    user.use("Done")
    user.sees("In use")
