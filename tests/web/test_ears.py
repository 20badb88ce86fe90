"""The page's sound in real time, as recorded from Chromium, through each kind of interruption."""

import time

import msgspec
import pytest

from biofeedback.engine.cue import Cue
from tools.standins.handset import Handset
from tools.standins.waiting import wait_for

pytestmark = pytest.mark.real_time
CALM = Cue(400, 0.02, 0.1, cap=0.25, sounding=True)
PAGE = """async (cue) => {
    const Real = AudioContext;
    window.AudioContext = function (options) { return (window.context = new Real(options)); };
    const RealAudio = Audio;
    window.Audio = function (source) { return (window.sentinel = new RealAudio(source)); };
    window.ears = new (await import("./ears.js")).Ears(() => changes.push(ears.problem));
    window.changes = [];
    const port = ears.connect();
    const post = () => port.postMessage({cue, now_s: performance.now() / 1000, fresh_s: 1});
    window.sender = setInterval(post, 20);
    document.body.innerHTML = "<button>Start</button>";
    document.querySelector("button").onclick = () => (window.started = ears.start());
}"""

# What Chromium does not do by itself is imitated.
SAYS_INTERRUPTED = """Object.defineProperty(context, "state", {
    value: "interrupted", configurable: true}); context.suspend()"""
CLOCK_STANDS = SAYS_INTERRUPTED.replace("interrupted", "running")
MONO = "Object.defineProperty(AudioDestinationNode.prototype, 'maxChannelCount', {value: 1})"


class Listener(Handset):
    def __init__(self, browser, url, sound):
        super().__init__(browser, url, has_touch=True)
        self.sound = sound
        self.page.evaluate(PAGE, msgspec.to_builtins(CALM))

    def start(self):
        self.tap("Start")
        return self.page.evaluate("started.then(() => ears.problem)")

    def hears(self, *pitches_hz):
        def heard():
            return self.sound.heard(time.monotonic() - 0.5).pitches_hz()

        wait_for(
            lambda: all(any(abs(hz - wanted) < 8 for hz in heard()) for wanted in pitches_hz),
            lambda: f"{pitches_hz} in {heard()}, after {self.page.evaluate('changes')}",
        )

    def has_no_tone_for(self, seconds):
        since_s = time.monotonic()
        time.sleep(seconds)
        return all(abs(hz - 400) > 20 for hz in self.sound.heard(since_s).pitches_hz())


@pytest.fixture
def phone(audible_chromium, static_url, browser_sound):
    return Listener(audible_chromium, static_url, browser_sound)


def test_the_tone_is_in_the_right_ear_and_gives_way_to_the_lost_signal(phone):
    assert phone.start() == ""
    phone.hears(400)
    heard = phone.sound.heard(time.monotonic() - 0.2)
    assert heard.right_over_left_db == pytest.approx(14, abs=0.1)
    assert "Bluetooth" in phone.page.evaluate("ears.latencyText()")
    assert 0 < phone.page.evaluate("ears.latencyS") < 1
    phone.page.evaluate("clearInterval(sender)")
    phone.hears(1319, 932)
    assert phone.has_no_tone_for(0.5)


@pytest.mark.parametrize(
    ("interruption", "problem"),
    [
        ("context.suspend()", "suspended"),
        ("navigator.mediaDevices.dispatchEvent(new Event('devicechange'))", "output changed"),
        ("sentinel.pause()", "paused"),
        (SAYS_INTERRUPTED, "interrupted"),
        (CLOCK_STANDS, "stalled"),
    ],
    ids=["suspended", "device", "android", "call", "zombie"],
)
def test_an_interruption_is_explained_and_the_tone_waits_for_a_tap(phone, interruption, problem):
    assert phone.start() == ""
    phone.hears(400)
    assert phone.page.evaluate("sentinel.duration > 5 && !sentinel.paused")
    phone.page.evaluate(interruption)
    phone.page.wait_for_function("ears.problem")
    phone.page.evaluate("delete context.state; context.resume()")
    phone.hears(1319, 932)
    assert phone.has_no_tone_for(1)
    assert phone.start() == ""
    phone.hears(400)
    assert phone.page.evaluate("changes") == [problem, ""]


@pytest.mark.parametrize(
    ("browser", "problem"),
    [
        ("delete window.AudioContext", "unsupported"),
        ("AudioWorklet.prototype.addModule = () => Promise.reject()", "unsupported"),
        (MONO, "mono"),
    ],
    ids=["no audio", "no worklet", "mono"],
)
def test_a_start_that_fails_says_why_and_gives_no_tone(phone, browser, problem):
    phone.page.evaluate(f"() => {{ {browser} }}")
    assert phone.start() == problem
    assert phone.has_no_tone_for(0.6)


def test_the_silent_switch_is_overridden_inside_the_tap(phone):
    started = "navigator.audioSession = {}; ears.start(); navigator.audioSession.type"
    assert phone.page.evaluate(started) == "playback"


def test_a_step_in_the_reported_latency_does_not_jerk_the_beats(phone):
    report = "value => Object.defineProperty(context, 'outputLatency', {value, configurable: true})"
    phone.start()
    phone.page.evaluate(report, 0.04)
    phone.start()
    time.sleep(1.5)
    before_s = phone.page.evaluate("ears.latencyS")
    phone.page.evaluate(report, 0.14)
    after_s = phone.page.wait_for_function("s => ears.latencyS > s && ears.latencyS", arg=before_s)
    assert before_s == pytest.approx(0.04 + phone.page.evaluate("context.baseLatency"))
    assert after_s.json_value() - before_s < 0.05
