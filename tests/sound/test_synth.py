from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from biofeedback.engine.cue import Cue, Signal
from biofeedback.sound.mailbox import Mailbox, decode_posted
from biofeedback.sound.synth import Synth

RATE = 48_000
CAP = 0.25
HIGH_PASS = signal.butter(8, 8000, "high", fs=RATE, output="sos")

cues = st.builds(
    Cue,
    freq_hz=st.floats(150, 1000),
    gain_left=st.floats(0, 1),
    gain_right=st.floats(0, 1),
    cap=st.sampled_from([CAP, CAP, 0.0]),
    sounding=st.sampled_from([True, True, False]),
    rich=st.booleans(),
    quick=st.booleans(),
    signal=st.sampled_from(Signal),
    signal_count=st.integers(0, 1),
    alarm_counts=st.tuples(*[st.integers(0, 2)] * 4),
)


def play(*steps, rate=RATE, block=None):
    synth, parts = Synth(rate), []
    for cue, frames in steps:
        synth.set(cue)
        parts.append(np.empty((frames, 2), np.float32))
        for start in range(0, frames, block or frames):
            synth.render(parts[-1][start : start + (block or frames)])
    return np.concatenate(parts)


def spectrum(wave):
    return np.abs(np.fft.rfft(wave)) * 2 / len(wave)


@pytest.mark.parametrize("rate", [44_100, 48_000])
def test_a_steady_cue_is_a_sine_of_its_pitch_and_gains(rate):
    out = play((Cue(400, 0.2, 0.05, CAP, True), 2 * rate), rate=rate)[rate:]
    assert spectrum(out[:, 0])[400] == pytest.approx(0.2, rel=1e-4)
    assert spectrum(out[:, 1])[400] == pytest.approx(0.05, rel=1e-4)
    assert np.delete(spectrum(out[:, 0]), 400).max() < 1e-6


@given(st.lists(st.tuples(cues, st.sampled_from([1, 48, 128, 2400, 15_000])), max_size=14))
def test_no_cues_click_or_pass_the_cap(steps):
    out = play(*steps, (Cue(), 2000))
    assert np.abs(out).max() <= CAP
    # A jump of just 1% of the cap leaves 1e-3 above 8 kHz.
    assert np.abs(signal.sosfilt(HIGH_PASS, out, axis=0)).max() < 1e-3
    assert not out[-100:].any()


def test_no_cap_passes_full_scale():
    assert (
        np.abs(play((Cue(400, 9, 9, 9, True, signal=Signal.LOST, signal_count=1), RATE))).max() <= 1
    )


def test_the_block_size_changes_nothing():
    steps = [(Cue(400, 0.1, 0.1, CAP, True), 20_000), (Cue(900, 0.2, 0, CAP, True, True), 3000)]
    assert play(*steps, block=128) == pytest.approx(play(*steps), abs=1e-6)


def test_the_tone_starts_softly():
    out = np.abs(play((Cue(400, CAP, CAP, CAP, True), RATE)))
    assert out[: RATE // 20].max() < CAP / 10
    assert out[RATE // 3 :].max() == pytest.approx(CAP, rel=1e-3)


def test_the_rich_timbre_has_overtones():
    out = play((Cue(150, CAP, CAP, CAP, True, rich=True), 2 * RATE))[RATE:, 0]
    assert all(spectrum(out)[hz] > 0.02 for hz in (150, 300, 450, 600))


def test_the_signals_are_short_and_unlike_each_other():
    shapes = []
    for kind in list(Signal)[1:]:
        out = play((Cue(cap=CAP, signal=kind, signal_count=1), RATE))[:, 0]
        assert 0.2 < np.flatnonzero(out)[-1] / RATE < 0.6
        shape = signal.spectrogram(out, RATE, nperseg=2048, mode="magnitude")[2].ravel()
        shapes.append(shape / np.linalg.norm(shape))
    assert max(a @ b for a, b in combinations(shapes, 2)) < 0.6


def test_the_mailbox_gives_the_newest_cue_and_never_half_of_one():
    mailbox = Mailbox()
    assert mailbox.read() is None
    mailbox.post(Cue(400, 0.1, 0.0))
    old = mailbox.raw()
    mailbox.post(Cue(900, 0.0, 0.2, alarm_counts=(1, 2, 3, 4)))
    assert mailbox.read().cue == Cue(900, 0.0, 0.2, alarm_counts=(1, 2, 3, 4))
    assert decode_posted(mailbox.raw()[:40] + old[40:]) is None
