"""A stored run sounds as it did live."""

import msgspec
import pytest

from biofeedback.engine import entries as e
from biofeedback.engine.cue import Beat, Signal
from biofeedback.engine.engine import Engine
from biofeedback.engine.mode import Feedback
from biofeedback.engine.playback import Playback, with_signals
from biofeedback.engine.replay import replay
from biofeedback.notices import Action, Notice
from biofeedback.sample import Sample
from biofeedback.settings import Settings
from tests.engine.scripted import TONE, Ran, scripted, swaying
from tests.wearer import with_orders

MODE = scripted(feedback=lambda t: Feedback(tone=TONE, beats=(Beat(2, 900, 0.1, 0),)))
ORDERS = [
    e.Command(0.1, Action.MUTE),
    e.Command(0.2, Action.UNMUTE),
    e.Change(0.3, {"swap_ears": True, "volume_db": -20.0}),
    e.Change(0.4, {"volume_db": 20.0}),
]


def replayed(entries, update_ms=50, **options):
    return list(replay(Engine(MODE, Settings(update_ms=update_ms)), entries, **options))


def test_the_entries_of_a_run_give_its_cues_again():
    live, playback = Ran(swaying(0.5), *ORDERS, mode=MODE, end_s=1.02), Playback(Settings())
    *entries, end = replayed([*with_orders(swaying(0.5), *ORDERS), e.End(1.02)], closing=True)
    assert playback.end_s == 0
    assert [cue for entry in entries if (cue := playback.follow(entry))] == live.cues
    assert (playback.closing_cue(), playback.end_s) == (live.closing_cue, 1)
    playback.follow(end)
    assert playback.end_s == 1.02


def test_a_replay_keeps_inputs_and_outputs_in_order_and_passes_over_old_outputs():
    samples = swaying(0.2)
    stale = e.Signalled(0.2, Signal.FALL), e.Update.silent(0.3, e.State.PAUSED, 400)
    entries = replayed([*samples, *stale], closing=True)
    assert [entry for entry in entries if isinstance(entry, Sample)] == samples
    assert [entry.time_s for entry in entries] == sorted(entry.time_s for entry in entries)
    assert [entry.signal for entry in entries if isinstance(entry, e.Signalled)] == [Signal.READY]
    assert (entries[-1].time_s, entries[-1].state) == (0.3, "feedback")
    assert e.Signalled(0.2, Signal.FINISHED) not in replayed([*samples, e.End(0.2)])


def test_a_replay_of_samples_alone_ends_with_the_last():
    last = replayed(swaying(0.2), closing=True)[-1]
    assert (type(last), last.time_s) == (e.Update, 0.2)


def test_signals_and_beats_are_stored_as_they_always_were():
    names = "NONE CALIBRATING READY PAUSED LOST FINISHED ATTENTION LIMIT COUNTED MISSED FALL"
    assert [Signal[name] for name in names.split()] == list(range(11))
    assert msgspec.json.encode(e.Beats(1, (Beat(2),))) == b"[17,1,[[2,880.0,1.0,1.0]]]"


def test_a_replay_leaves_pinned_settings_alone():
    changes = [
        entry
        for entry in replayed(ORDERS[2:3], pinned=["volume_db"])
        if isinstance(entry, e.Change)
    ]
    assert changes == [e.Change(0.3, {"swap_ears": True})]


def test_a_replay_gives_every_update_of_a_long_gap_once():
    samples = [Sample("trunk", 0, (0, 9.8, 0)), Sample("trunk", 1, (0, 9.7, 0), arrived_s=130)]
    entries = replayed(samples, update_ms=1000)
    assert [entry.time_s for entry in entries if isinstance(entry, e.Update)] == [
        0,
        0.25,
        *range(1, 131),
    ]
    assert entries[entries.index(samples[1]) - 1].time_s == 129


def version_1(*entries, **settings):
    """A word stands for an update in that state. They are half a second apart."""
    timed, time_s = [], 0.0
    for entry in entries:
        if isinstance(entry, str):
            entry, time_s = e.Update.silent(time_s, e.State(entry), 400), time_s + 0.5
        timed.append(entry)
    given = list(with_signals(timed, Settings(**settings)))
    assert [entry for entry in given if not isinstance(entry, e.Signalled)] == timed
    return [(entry.time_s, entry.signal.name) for entry in given if isinstance(entry, e.Signalled)]


def test_version_1_announced_each_calibration():
    sample, again = Sample("trunk", 0, (0, 9.8, 0)), e.Command(0, Action.RECALIBRATE)
    states = (
        "calibrating",
        sample,
        "calibrating",
        "calibrating",
        again,
        "calibrating",
        "feedback",
        "calibrating",
    )
    assert version_1(*states, e.End(3)) == [
        (0.5, "CALIBRATING"),
        (1.5, "CALIBRATING"),
        (2, "READY"),
        (2.5, "CALIBRATING"),
        (3, "FINISHED"),
    ]


def test_version_1_announced_pauses_and_their_end_where_the_target_was_silent():
    started, done = (e.Trial(0, 1, "", True, e.TrialStatus(each)) for each in ("started", "done"))
    states = "paused", "feedback", done, "paused", e.Change(0, {}), "feedback", started, "paused"
    assert version_1(*states) == [(0, "PAUSED"), (1, "FINISHED"), (2, "PAUSED")]
    assert version_1(*states, sound_mode="alarm").count((1.5, "READY")) == 1
    assert version_1(
        "paused",
        e.Change(0, {}),
        "feedback",
        e.Change(0, {"sound_mode": "alarm"}),
        "paused",
        "feedback",
        "signal_lost",
    )[1:] == [(1, "PAUSED"), (1.5, "READY"), (2, "LOST")]


def test_version_1_repeated_a_loss_every_three_seconds():
    states = *["signal_lost"] * 8, "feedback", "signal_lost"
    assert version_1(*states) == [(0, "LOST"), (3, "LOST"), (4.5, "LOST")]


@pytest.mark.parametrize(
    ("topic", "text", "tune", "times_s"),
    [
        ("vitals SpO2", "SpO2 is below its limit", "ATTENTION", [0, 10]),
        ("limit hip", "The hip is near its hard limit", "LIMIT", range(11)),
        ("limit hip", "The hip is past its hard limit", "LIMIT", [n / 2 for n in range(22)]),
        ("limit hip", "The hip's hard limit is NOT being watched", "LOST", [0]),
        ("calibration slip", "The sensor has slipped", "ATTENTION", [0]),
        ("calibration", "Calibration starts again: a hole", "PAUSED", [0]),
        ("calibration", "Cannot calibrate", "PAUSED", [0]),
        ("battery", "The battery is NOT being watched", "", []),
    ],
)
def test_version_1_sounded_a_warning_until_it_was_withdrawn(topic, text, tune, times_s):
    wait = ["calibrating"] * 22
    heard = version_1(Notice(0, topic, text, True), *wait, Notice(11, topic, text), *wait)
    assert heard == [(time_s, tune) for time_s in times_s]


def test_version_1_sounded_each_repetition():
    counted = e.Counted(1, 0, 1, "correct"), e.Counted(2, 1, 2, "too_fast")
    assert version_1(*counted) == [(1, "COUNTED"), (2, "MISSED")]
