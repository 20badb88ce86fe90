"""The live view in a real browser."""

import math
import re
from urllib.parse import urlsplit

import pytest

from tools.standins.program import BIOFEEDBACK
from tools.standins.sensor import SWAY_SD, SerialSensor, Wearer
from tools.standins.terminal import Terminal
from tools.standins.waiting import wait_for

OVERHEAR = """new EventSource(`live${location.search}`).onmessage = ({data}) => {
    window.newest = JSON.parse(data);
}"""
SPINE = """import(new URL("../picture/figure.js", document.querySelector("script").src))
    .then(({bones}) => bones(newest.pose).list[0].to)"""


@pytest.mark.real_time
def test_the_view_follows_the_wearer_and_says_when_it_cannot(serve, chromium):
    from playwright.sync_api import expect

    expect.set_options(timeout=20_000)
    wearer, requests, errors = Wearer(("trunk", "thigh")), [], []
    with SerialSensor(wearer) as sensor:
        source = "--source", f"serial:{sensor.port}", "--set", "calibration_s=2"
        served = serve("run", *source, "--patient", "Secret Name")
        page = chromium.new_context(ignore_https_errors=True).new_page()
        page.on("request", lambda request: requests.append(urlsplit(request.url).netloc))
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script(OVERHEAR)
        page.goto(served.view_url)
        expect(page.locator("#regions")).to_contain_text("Target: ±0.4")
        wearer.lean(forward_sd=40, right_sd=20)
        expect(page.locator("#words")).to_have_text("TOO FAR FORWARD")
        expect(page.locator("#nodes")).to_contain_text("thigh")

        def spine():
            x, y, z = page.evaluate(SPINE)
            return [x / math.hypot(x, y, z), y / math.hypot(x, y, z)]

        sines = [sds * SWAY_SD / 9.80665 for sds in (40, -20)]  # y is to the left
        wait_for(lambda: spine() == pytest.approx(sines, abs=0.03), lambda: f"{sines}: {spine()}")
        assert "Secret" not in page.evaluate("JSON.stringify(newest)")
        for width in (360, 1920):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width

        sensor.silent = True
        expect(page.locator("#words")).to_have_text("NO SIGNAL")
        server = served.program.roles()["web"]
        server.suspend()
        expect(page.locator("#words")).to_have_text("NO CONNECTION")
        server.resume()
        expect(page.locator("#words")).to_have_text("NO SIGNAL")
        served.program.front.terminate()
        expect(page.locator("#words")).to_have_text("FINISHED")
    assert set(requests) == {urlsplit(served.view_url).netloc}
    assert errors == []


def test_a_fall_is_on_the_console_the_view_and_the_phone_until_it_is_confirmed(require, chromium):
    from playwright.sync_api import expect

    require("tmux")
    expect.set_options(timeout=20_000)
    wearer, fell_s = Wearer(), []

    def lines(time_s):
        if fell_s == [None]:
            fell_s[0] = time_s
        since_s = time_s - fell_s[0] if fell_s else 9
        weight = 3.0 if since_s < 0.6 else 44.0
        return f"trunk,0,{weight + time_s % 0.1},0,0,0,0\n" if since_s < 0.7 else wearer(time_s)

    with SerialSensor(lines) as sensor:
        command = [BIOFEEDBACK, "run", f"--source=serial:{sensor.port}", "--source=thigh=phone"]
        command += ["--audio-device=none", "--listen=127.0.0.1:0", "--set=calibration_s=2"]
        with Terminal(command, size=(160, 60)) as screen:
            screen.wait_for("/phone?token=")
            urls = sorted(set(re.findall(r"https://\S+token=[\w-]+", screen.screen())))
            context = chromium.new_context(ignore_https_errors=True)
            view, phone = context.new_page(), context.new_page()
            view.goto(urls[0])
            phone.goto(urls[1])
            expect(view.locator("#regions")).to_contain_text("Target: ±0.4")
            fell_s.append(None)
            screen.wait_for("A fall: check the wearer")  # though the QR code was in front
            expect(view.locator("#words")).to_have_text("FALL")
            expect(view.locator("#warnings")).to_contain_text("calls nobody")
            expect(phone.locator("#title")).to_have_text("A fall")
            screen.press("k")
            expect(view.locator("#warnings")).not_to_contain_text("calls nobody")
            expect(phone.locator("#title")).not_to_have_text("A fall")
            screen.press("q")
            screen.wait_for("A fall was detected, at 0:")
