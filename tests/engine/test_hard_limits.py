"""What the wearer hears of hard limits, and is warned of, whatever happens to their zero."""

import math

import pytest

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import Change, Command, Counted
from biofeedback.modes.catalogue import Task
from biofeedback.modes.exercise.learning import Lesson
from biofeedback.modes.exercise.model import encode_model
from biofeedback.notices import Action, Notice
from tests.limbs import leg, lift, ramp
from tests.wearer import Played

ANGLES = Task("goniometer")
PAST = "Hip is past its hard limit of 90°"


def play(samples, *orders, task=None, **settings):
    inputs = sorted([*samples, *orders], key=lambda entry: entry.time_s)
    return Played(inputs, task=task, calibration_s=3, **settings)


def warnings(run, at_s=math.inf):
    """The warnings that stand on the screens at that time."""
    notices = {
        (e.topic, e.subject): e for e in run.events if isinstance(e, Notice) and e.time_s <= at_s
    }
    return " ".join(notice.words for notice in notices.values() if notice.warning)


def verdicts(run):
    return [event.verdict for event in run.events if isinstance(event, Counted)]


def exercise(**segments):
    """As learned from one repetition, which starts at 3 s."""
    lesson = Lesson()
    for sample in leg(9, **segments):
        lesson.add(sample)
    return Task("exercise", encode_model(lesson.model("shown")))


@pytest.fixture(scope="module")
def knee_lift():
    return exercise(thigh=lift(3, 85))


def slipped(node, slip_deg, peak_deg):
    """The sensor slips at 5 s, and the thigh is lifted from 12 to 16 s."""
    thigh, slip = lift(12, peak_deg), ramp(5, slip_deg)
    if node == "thigh":
        return leg(18, thigh=lambda t: thigh(t) + slip(t))
    return leg(18, thigh=thigh, **{node: slip})


@pytest.mark.parametrize("mode", ["balance", "no stance gate", "goniometer", "exercise"])
@pytest.mark.parametrize("action", [Action.RECALIBRATE, Action.RECENTRE, Action.ZERO])
@pytest.mark.parametrize(("node", "slip_deg"), [("trunk", 20), ("trunk", -6), ("thigh", -6)])
def test_a_limit_is_right_again_after_a_slip(mode, action, node, slip_deg, knee_lift):
    task = {"goniometer": ANGLES, "exercise": knee_lift}.get(mode)
    settings = {"hip_max_deg": 90, "stance_gate": mode != "no stance gate"}
    for peak_deg in (93, 87):
        run = play(slipped(node, slip_deg, peak_deg), Command(8, action), task=task, **settings)
        assert (PAST in run.said) == (peak_deg > 90)
        assert Signal.LIMIT in run.signals


def test_the_first_calibration_replaces_a_zero_from_before_it():
    samples = leg(16, trunk=lambda t: ramp(1, 5)(t) - 5, thigh=lift(10, 93))
    assert PAST in play(samples, hip_max_deg=90).said


def test_a_sensor_that_slipped_round_the_leg_has_its_axis_learned_again():
    def turned(sample):
        if sample.node != "thigh" or sample.time_s < 8:
            return sample
        acc, gyr = ((z, y, -x) for x, y, z in (sample.acc, sample.gyr))
        return type(sample)(sample.node, sample.time_s, acc, gyr)

    samples = map(turned, leg(22, thigh=lambda t: lift(3, 30)(t) + lift(17, 40)(t)))
    run = play(samples, Command(11, Action.RECALIBRATE), knee_max_deg=35)
    assert "Knee is past its hard limit of 35°" in run.said


def test_a_change_of_forward_keeps_the_zero_and_the_watch():
    def bow(t):
        return ramp(4, 50)(t) + 4 * math.sin(6 * max(t - 5, 0))

    # The sensor faces the other way, so the bow is taken for a lean backward until the change.
    samples = leg(10, trunk=bow, thigh=ramp(2, 50))
    run = play(samples, Change(7, {"forward": "+z"}), task=ANGLES, hip_max_deg=90)
    assert PAST not in warnings(run, 7)
    assert PAST in warnings(run, 7.2)


def test_the_old_zero_is_watched_while_a_new_one_is_awaited_and_the_wait_is_told():
    samples = leg(8, thigh=lambda t: (t > 3) * 100 * math.sin(t - 3) ** 2)
    run = play(samples, Command(3.5, Action.ZERO), task=ANGLES, hip_max_deg=90)
    assert PAST in warnings(run, 4.6)
    assert "may be wrong until their zero is taken" in warnings(run, 4.6)
    assert Signal.ATTENTION in run.signals


def test_a_zero_that_came_late_in_another_pose_is_doubted():
    samples = leg(10, thigh=ramp(3, 60, 3))
    run = play(samples, Command(4, Action.ZERO), task=ANGLES, hip_max_deg=90)
    assert "from their last zero. If it is not upright" in warnings(run)


def test_zero_takes_the_pose_at_once_and_says_so():
    samples = leg(12, trunk=ramp(2, 30), thigh=lift(6.1, 93, 2))
    run = play(samples, Command(6, Action.ZERO), task=ANGLES, hip_max_deg=90)
    assert PAST in run.said
    assert run.signals.count(Signal.READY) == 2
    assert not warnings(run)


def test_a_calibration_far_from_the_old_zero_is_warned_of():
    run = play(leg(13, calf=ramp(5, -80)), Command(8, Action.RECALIBRATE), knee_max_deg=120)
    assert "80° from their last zero" in warnings(run)


def test_a_sensor_that_joins_late_is_warned_of():
    samples = [s for s in leg(9, thigh=ramp(2, 45)) if s.node != "thigh" or s.time_s > 6]
    run = play(samples, task=ANGLES, hip_max_deg=90)
    assert "NOT being watched" in warnings(run, 6)
    assert "A sensor has joined" in warnings(run)


def test_a_lower_limit_warns():
    samples = leg(13, thigh=lambda t: lift(3, 60)(t) + lift(8, -20)(t))
    run = play(samples, task=ANGLES, hip_min_deg=-15, limit_margin_deg=5)
    assert "Hip is past its hard limit of -15°" in warnings(run, 10)
    assert "Hip is near its hard limit of -15°" in run.said
    assert "only once the joint has been flexed" in run.said
    assert Signal.LIMIT in run.signals
    assert not warnings(run, 8)


@pytest.mark.parametrize("others", [{}, {"knee_max_deg": 150}])
def test_a_limit_removed_while_passed_is_withdrawn(others):
    removed = Change(7, {"hip_max_deg": 180})
    run = play(leg(9, thigh=ramp(3, 100)), removed, task=ANGLES, hip_max_deg=90, **others)
    assert PAST in warnings(run, 6.9)
    assert not warnings(run, 7)
    assert not any(angle.nearness for angle in run.engine.joints.summaries(9))


def test_a_limit_removed_while_unwatched_is_withdrawn():
    run = play(leg(8), Change(7, {"elbow_max_deg": 180}), task=ANGLES, elbow_max_deg=90)
    assert "NOT being watched" in warnings(run, 6.9)
    assert not warnings(run)


def test_a_limit_changed_while_passed_is_named_anew():
    changed = Change(7, {"hip_max_deg": 80})
    run = play(leg(9, thigh=ramp(3, 100)), changed, task=ANGLES, hip_max_deg=90)
    assert "past its hard limit of 80°" in warnings(run)


def test_a_joint_whose_sensor_is_lost_is_never_called_clear():
    samples = [s for s in leg(10, thigh=ramp(3, 100)) if s.node != "thigh" or s.time_s < 6]
    run = play(samples, Command(8, Action.ZERO), task=ANGLES, hip_max_deg=90)
    assert "clear of" not in run.said
    assert all("hard limit" in warnings(run, 6 + tenths / 10) for tenths in range(40))
    assert "NOT being watched" in warnings(run)


def test_a_repetition_past_a_limit_is_too_large(knee_lift):
    samples = leg(19, thigh=lambda t: lift(3, 85)(t) + lift(8, 95)(t) + lift(13, 85)(t))
    run = play(samples, task=knee_lift, hip_max_deg=90)
    assert verdicts(run) == ["correct", "too_large", "correct"]
    assert "too large (hip reached 95°, past its hard limit of 90°)" in run.said
    assert run.signals.count(Signal.COUNTED) == 2
    assert (run.at(5).zone, run.at(10).zone) == ("target", "limit")


def test_a_limit_is_named_before_any_other_fault(knee_lift):
    run = play(leg(8, thigh=lift(3, 100, 1.5)), task=knee_lift, hip_max_deg=90)
    assert verdicts(run) == ["too_large"]


def test_an_exercise_does_not_begin_before_its_limits_are_watched(knee_lift):
    def fidget(t):
        return 8 * math.sin(math.tau * t) * (t < 2)

    run = play(leg(5, calf=fidget), task=knee_lift, hip_max_deg=90)
    assert run.first("feedback") > 2.4


@pytest.mark.parametrize(
    ("shown", "limit", "words"),
    [
        ({"thigh": 100}, {"hip_max_deg": 90}, "takes the hip to about 9"),
        ({"thigh": 70, "calf": -30}, {"knee_max_deg": 90}, "may take the knee to about"),
        ({"thigh": -20}, {"hip_min_deg": -10}, "may take the hip to about -"),
        ({"thigh": 60}, {"hip_max_deg": 90, "hip_min_deg": -10, "elbow_max_deg": 20}, ""),
    ],
)
def test_a_range_that_breaks_a_limit_is_warned_of_at_the_start(shown, limit, words):
    task = exercise(**{node: lift(3, degrees) for node, degrees in shown.items()})
    run = play(leg(2), task=task, **limit)
    assert ("This exercise" in warnings(run, 0.1)) == bool(words)
    assert words in warnings(run)


def test_the_warning_of_a_range_follows_the_limit(knee_lift):
    changes = Change(2, {"hip_max_deg": 70}), Change(4, {"hip_max_deg": 180})
    run = play(leg(5), *changes, task=knee_lift)
    assert "past its hard limit of 70°" in warnings(run, 3)
    assert Signal.ATTENTION in run.signals
    assert not warnings(run)


def test_a_correct_repetition_clears_a_range_that_only_might_break_a_limit():
    straight = {"thigh": lift(3, 60), "calf": lift(3, 60)}
    run = play(leg(9, **straight), task=exercise(**straight), knee_max_deg=90)
    assert "may take the knee" in warnings(run, 2)
    assert verdicts(run) == ["correct"]
    assert "may take" not in warnings(run)


def test_an_exercise_warns_of_a_seated_start_until_it_is_zeroed(knee_lift):
    run = play(leg(5), Command(3, Action.ZERO), task=knee_lift, hip_max_deg=90)
    assert "seated or lying start" in warnings(run, 2)
    assert not warnings(run)


def test_a_zero_taken_standing_holds_for_a_seated_exercise():
    task = exercise(thigh=lambda t: 80 + lift(3, 30)(t))
    samples = leg(16, thigh=lambda t: ramp(3, 80)(t) + lift(10, 30)(t))
    orders = Command(2, Action.ZERO), Command(7, Action.RECALIBRATE)
    run = play(samples, *orders, task=task, hip_max_deg=100)
    assert "keep their zero, which is 80° from this pose" in warnings(run, 9)
    assert "may take the hip to about 1" in warnings(run, 9)
    assert "hip reached 110°, past its hard limit of 100°" in run.said


def test_a_paused_exercise_is_silent_and_counts_nothing_but_limits_still_warn(knee_lift):
    samples = leg(16, thigh=lambda t: lift(3, 95)(t) + lift(10, 85)(t))
    orders = Command(2, Action.PAUSE), Command(8.5, Action.RESUME)
    run = play(samples, *orders, task=knee_lift, hip_max_deg=90)
    assert verdicts(run) == ["correct"]
    assert not any(update.gain_left for update in run.updates if 2.1 < update.time_s < 8.5)
    assert PAST in warnings(run, 5)
    assert Signal.MISSED not in run.signals
