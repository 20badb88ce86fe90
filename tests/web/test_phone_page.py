"""From the page in Chromium, with emulated sensors, to the tone on the sound card."""

import math
import time

import pytest
from playwright.sync_api import expect

from biofeedback.records.recording import open_recording
from tools.standins.handset import NO_SOCKETS, Handset
from tools.standins.soundcard import one_client_at_a_time
from tools.standins.waiting import wait_for

expect.set_options(timeout=20_000)


def read(run, words):
    wait_for(lambda: words in run.program.stderr, lambda: f"{words} in {run.program.stderr}")


@pytest.mark.parametrize("transport", ["socket", "posts"])
@pytest.mark.real_time
def test_a_lean_is_heard(serve, chromium, sound_card, transport):
    def hear(what, matches):
        wait_for(
            lambda: matches(sound_card.heard(time.monotonic() - 0.3)),
            lambda: f"{what}: {run.program.stderr}",
        )

    with one_client_at_a_time():
        options = "--audio-device", "system", "--set", "calibration_s=2"
        run = serve("run", "--source", "phone", *options, environment=sound_card.environment)
    if transport == "socket":
        since_s = time.monotonic()
        time.sleep(4)  # past the time at which a missing sensor is announced
        assert sound_card.heard(since_s).silent
    phone = Handset(chromium, run.phone_url, NO_SOCKETS * (transport == "posts"))
    phone.tap("Start")
    phone.says("Sending")
    read(run, "Calibrated")
    hear("the target tone", lambda heard: not heard.silent and abs(heard.pitch_hz - 400) < 5)
    phone.posts.clear()
    phone.feel(0, 9.8, 0.6)  # on the back with the screen outward, z rises in a lean forward
    hear("a high tone", lambda heard: not heard.silent and heard.pitch_hz > 900)
    phone.feel(-0.6, 9.8, 0)  # x points to the wearer's right, and dips in a lean that way
    hear("the right ear", lambda heard: not heard.silent and heard.right_over_left_db > 6)
    phone.says("Sending")
    assert transport == "socket" or phone.posts
    phone.hide(True)
    read(run, "hidden")
    read(run, "Signal lost")
    phone.hide(False)
    phone.says("was hidden")
    read(run, "signal is back")
    run.program.press_ctrl_c()
    phone.says("Finished")


@pytest.mark.real_time
def test_an_iphone_and_an_android_start_together_and_send_the_same(serve, chromium):
    run = serve("run", "--source", "phone")
    asks = "DeviceMotionEvent.requestPermission = async () => %s ? 'granted' : 'denied'"
    android = Handset(chromium, run.phone_url, asks % "window.allowed")
    android.tap("Start")
    android.says("choose Allow")
    android.page.evaluate("window.allowed = true")
    iphone = Handset(chromium, run.phone_url, asks % "true", user_agent="Mozilla/5.0 (iPhone)")
    iphone.feel(0, -9.8, 0)
    for phone in (android, iphone):
        phone.feel(0.5, 0.25, -1.0, "gyroscope")
    iphone.page.get_by_label("goes on").select_option("thigh")
    iphone.tap("Wait for the other phones")
    iphone.says("Ready")
    android.tap("Start")
    read(run, "The thigh phone is sending")

    iphone.tap("1", "3", "2", "3")
    expect(iphone.page.get_by_text("Stop this phone")).to_be_hidden()
    iphone.tap("1", "2", "3", "Stop this phone")
    read(run, "The thigh phone has stopped")
    iphone.page.reload()
    expect(iphone.page.get_by_label("goes on")).to_have_value("thigh")
    run.program.press_ctrl_c()
    for phone in (android, iphone):
        phone.says("Finished")
    run.program.wait_until_gone()
    last = {sample.node: sample for sample in open_recording("latest").samples()}
    for node in ("trunk", "thigh"):
        assert last[node].acc == pytest.approx((0, 9.8, 0))
        assert last[node].gyr == pytest.approx((0.5, 0.25, -1.0), abs=math.radians(0.1))


@pytest.mark.real_time
def test_a_gap_in_the_link_is_not_sent_afterwards(serve, chromium):
    run = serve("run", "--source", "phone")
    phone = Handset(chromium, run.phone_url, NO_SOCKETS)
    phone.tap("Start")
    read(run, "is sending")
    phone.page.context.set_offline(True)
    phone.says("No link")
    phone.feel(5, 8, 0)
    time.sleep(0.2)
    phone.feel(0, 9.8, 0)
    time.sleep(0.4)
    phone.page.context.set_offline(False)
    read(run, "signal is back")
    run.program.press_ctrl_c()
    run.program.wait_until_gone()
    assert {sample.acc[0] for sample in open_recording("latest").samples()} == {0}
