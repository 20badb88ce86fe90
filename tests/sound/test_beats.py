import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from biofeedback.engine.cue import Beat, Cue
from biofeedback.sound.mailbox import Mailbox
from tests.sound.test_synth import CAP, HIGH_PASS, RATE, play


def beating(*beats, tone=0.0, sounding=True):
    return Cue(400, tone, tone, CAP, sounding, beats=beats)


def onsets(wave):
    """A beat's first frame is 0, so the one before the first that sounds."""
    sounding = np.flatnonzero(wave)
    return (sounding[np.diff(sounding, prepend=-RATE) > 100] - 1).tolist()


@pytest.mark.parametrize("block", [1, 128, 1000])
def test_a_beat_begins_on_the_frame_of_its_time_in_its_own_ear(block):
    out = play((beating(Beat(0.05003, 880, 0.2, 0), Beat(0.21, 880, 0, 0.1)), 15_000), block=block)
    assert (onsets(out[:, 0]), onsets(out[:, 1])) == ([2401], [10_080])
    assert np.abs(out).max(axis=0) == pytest.approx((0.2, 0.1), rel=0.02)


def test_a_beat_that_is_moved_sounds_once_and_one_that_is_withdrawn_not_at_all():
    steps = [beating(Beat(0.09), Beat(0.35)), beating(Beat(0.13), Beat(0.25)), beating(Beat(0.25))]
    assert onsets(play(*((cue, 4800) for cue in steps), (beating(), 9600))[:, 0]) == [4320, 12_000]


@pytest.mark.parametrize(("late_s", "heard"), [(0.02, [4800]), (0.04, [])])
def test_a_late_beat_sounds_at_once_or_not_at_all(late_s, heard):
    assert onsets(play((beating(), 4800), (beating(Beat(0.1 - late_s)), 9600))[:, 0]) == heard


def test_no_beat_sounds_without_the_feedback():
    assert not play((beating(Beat(0.05), sounding=False), 9600)).any()


@given(
    st.lists(st.builds(Beat, st.floats(0, 0.6), st.floats(150, 2000), st.floats(0, 2)), max_size=4)
)
def test_beats_on_a_loud_tone_neither_click_nor_pass_the_cap(beats):
    out = play((beating(*sorted(beats, key=lambda b: b.time_s), tone=CAP), 30_000), (Cue(), 5000))
    assert np.abs(out).max() <= CAP * (1 + 1e-6)
    assert np.abs(signal.sosfilt(HIGH_PASS, out, axis=0)).max() < 1e-3


def test_the_live_player_keeps_beats_even_though_its_calls_are_not(require, monkeypatch):
    require("libportaudio")
    from biofeedback.sound.player import Callback

    clock, jitter = [100.0], np.random.default_rng(0)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    mailbox, out = Mailbox(), np.zeros((750, 128, 2), np.float32)
    callback = Callback(mailbox, RATE)
    callback.expect_buffer(0.01)
    for index, block in enumerate(out):
        clock[0] = 100 + index * 128 / RATE + jitter.uniform(-0.001, 0.001)
        mailbox.post(beating(Beat(7.5), Beat(8.0), Beat(8.5)), origin=93.0)
        callback(block, 128, None, None)
    frames = onsets(out.reshape(-1, 2)[:, 0])
    assert frames[0] / RATE + 0.01 == pytest.approx(0.5, abs=0.001)
    assert np.diff(frames) == pytest.approx(RATE / 2, abs=RATE / 2000)
