"""What the exercise mode makes of the follower and of the watch on the joints."""

import pytest

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Counted
from biofeedback.engine.view import Bar, Count, Headline
from biofeedback.modes.exercise.mode import Exercise
from biofeedback.modes.exercise.model import encode_model
from biofeedback.notices import Action
from biofeedback.sample import Sample
from tests.modes.bench import Bench
from tests.modes.exercise.script import Script, shown


class Joints:
    def __init__(self):
        self.limits, self.start_deg, self.passed, self.rests = {}, {}, "", 0
        self.upright = self.settled = self.watching = True

    def breach(self, start_s, end_s):
        return self.passed

    def past(self):
        return self.passed

    def expect_rest(self):
        self.rests += 1


class Doing(Bench, Script):
    def __init__(self, **model):
        Bench.__init__(self)
        Script.__init__(self, self._update)
        self.document, self.joints = encode_model(shown(**model)), Joints()
        self.mode = Exercise(self)

    def _update(self, sample):
        self.now_s = sample.time_s
        self.mode.take(sample)
        self.feedback = self.mode.feedback()

    @property
    def headline(self):
        return self.mode.view().headline


def test_it_is_ready_once_still_and_with_its_limits_settled():
    run = Doing()
    assert (run.mode.ready, run.headline.words, run.joints.upright) == (False, "KEEP STILL", False)
    assert "starting position" in run.headline.sentence
    assert run.go(1).mode.ready
    run.mode.sensor_moved()
    assert (run.mode.ready, run.joints.rests) == (True, 0)
    run.mode.restart()
    assert (run.mode.ready, run.joints.rests) == (False, 1)
    run.go(1).joints.settled = False
    assert not run.mode.ready


def test_only_its_own_sensors_can_stop_it_or_be_damaged():
    mode = Doing().mode
    found = [mode.damaged(Sample(n, 0, ()), s) for n in ("calf", "thigh") for s in (True, False)]
    assert (mode.nodes, found) == (("calf", "trunk"), [True, False, False, False])


def test_each_repetition_is_heard_counted_and_named():
    run = Doing().go(1)
    assert run.mode.view().gauges[1] == Count("done, 0 correct", 0, "Last: --")
    run.kick().kick().kick(50)
    assert run.signals == [Signal.COUNTED, Signal.COUNTED, Signal.MISSED]
    assert run.said.endswith("2: correct. Repetition 3: too small (calf moved 50°, learned 100°).")
    assert run.emitted[0] == Counted(13.52, 11, 13.2, "correct", "")
    assert run.emitted[2].fault == "calf moved 50°, learned 100°"
    assert run.headline == Headline("3 DONE", "On the path: rest", "good")
    assert run.mode.view().gauges[1] == Count("done, 2 correct", 3, "Last: too small")
    run.go(1, calf=100).go(1, calf=10).mode.finish()
    assert run.signals[3:] == [Signal.COUNTED]


def test_nothing_is_counted_in_a_pause():
    run = Doing().go(1)
    run.paused = True
    assert (run.kick().heard, run.emitted) == ([], [])


@pytest.mark.parametrize(
    ("trunk_deg", "zone", "words", "colour", "mood"),
    [
        (15, "outside", "OFF PATH", "Yellow", "caution"),
        (25, "limit", "WELL OFF PATH", "Red", "bad"),
    ],
)
def test_a_fault_is_heard_at_once_and_stands_for_300_ms(trunk_deg, zone, words, colour, mood):
    run = Doing().go(1).go(0.4, calf=50)
    assert (run.feedback.zone, run.feedback.tone.freq_hz) == ("target", pytest.approx(632.456))
    assert run.go(0.04, trunk=trunk_deg).feedback.zone == zone
    assert run.mode.view().node_levels["trunk"]
    assert run.go(0.2).go(0.04, trunk=0).go(0.24).feedback.zone == zone
    assert run.headline == Headline(words, "Off the path: trunk tilts too far", mood)
    bar = Bar("kick", pytest.approx(0.5), f"{colour}: trunk tilts too far", mood)
    assert run.mode.view().gauges[0] == bar
    assert run.go(0.08).feedback.zone == "target"


def test_a_joint_past_its_limit_is_red_and_fails_the_repetition():
    run = Doing().go(1)
    run.joints.passed = "knee is past"
    assert (run.kick().feedback.zone, run.signals) == ("limit", [Signal.MISSED])
    assert run.headline.sentence == "Off the path: knee is past"


def test_a_certain_conflict_calls_for_attention_once_and_follows_limits_and_start():
    run = Doing(nodes=("calf", "trunk", "thigh")).go(0.2)
    assert not run.told
    run.joints.limits = {"knee": (-180, 120)}
    assert not run.go(0.2).told
    run.joints.start_deg = {"knee_deg": 20}
    assert run.go(0.2).warnings.startswith("This exercise takes the knee to about 130°")
    assert "Stop at the beeps" in run.warnings
    assert (run.signals, len(run.told)) == ([Signal.ATTENTION], 1)
    run.joints.limits = {}
    assert not run.go(0.2).warnings
    assert "no longer expected" in run.said


@pytest.mark.parametrize(
    ("degrees", "watching", "left"), [(30, True, 1), (15, True, 2), (30, False, 2)]
)
def test_a_correct_watched_repetition_withdraws_a_doubt_about_an_upper_limit(
    degrees, watching, left
):
    run = Doing(ranges_deg=(30, 30, 30))
    run.joints.limits, run.joints.start_deg = {"knee": (40, 80)}, {"knee_deg": 60}
    run.joints.watching = watching
    assert (run.go(1).warnings.count("may take"), run.heard) == (2, [])
    assert run.kick(degrees).warnings.count("may take") == left
    assert "limit of 40°" in run.warnings


def test_it_may_be_done_lying_down_and_offers_zero_and_calibrate():
    info = Doing().mode.info
    assert (info.upright, info.needs_document, info.counts_repetitions) == (False, True, True)
    assert info.nodes == ()  # an exercise of the arm needs no trunk sensor
    assert (info.angles, info.actions) == ("main", (Action.ZERO, Action.RECALIBRATE))
