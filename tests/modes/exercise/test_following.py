"""Each rule by which a repetition begins, ends and is counted, on exact movements."""

import pytest

from biofeedback.modes.exercise.follower import Follower, Guidance
from biofeedback.sample import Sample
from tests.modes.exercise.script import Script, corridor, shown, up

TURNING = {"swivels": True, "corridors": []}


class Followed(Script):
    """It has rested from 10 to 11 s, unless `rest_s` differs."""

    def __init__(self, rest_s=1, rate_hz=25, gyroscope=True, breach=(), **model):
        super().__init__(self._add, rate_hz, gyroscope)
        self.follower, self.done = Follower(shown(**model), *breach), []
        self.go(rest_s)

    def _add(self, sample):
        self.done += filter(None, [self.follower.add(sample)])

    @property
    def now(self):
        return self.follower.guidance()

    @property
    def verdicts(self):
        return [repetition.verdict for repetition in self.done]


def test_the_starting_pose_needs_150_ms_of_stillness():
    run = Followed(0.16)
    assert run.now == Guidance(False, 0, "waiting", 0, "", {"calf": 0, "trunk": 0})
    assert run.go(0.04).now == Guidance(True, 0, "rest", 0, "", {"calf": 0, "trunk": 0})
    run.follower.restart()
    assert (run.now.ready, run.go(0.12).now.ready, run.go(0.04).now.ready) == (False, False, True)


@pytest.mark.parametrize(
    ("model", "speed", "still"),
    [
        ({}, 62, True),
        ({}, 70, False),
        ({"durations_s": (50, 50, 50)}, 8, True),
        ({"durations_s": (50, 50, 50)}, 10, False),
    ],
)
def test_stillness_is_judged_against_the_learned_speed(model, speed, still):
    # At the start: 1.2 ranges in the learned time, or 8°/s. At 25 Hz a speed reads 10% low.
    run = Followed(0, **model).go(0.2, calf=50).go(2, calf=50 + 2 * speed)
    assert run.now.ready == still


@pytest.mark.parametrize(("ranges", "moving_deg"), [((90, 100, 110), 13), ((20, 20, 20), 4)])
def test_a_repetition_begins_at_13_percent_of_the_range_or_4_degrees(ranges, moving_deg):
    run = Followed(ranges_deg=ranges).go(0.04, calf=moving_deg - 0.1)
    assert run.now.phase == "rest"
    assert run.now.progress == pytest.approx((moving_deg - 0.1) / ranges[1])
    assert run.go(0.04, calf=moving_deg + 0.1).now.phase == "out"


def test_the_phases():
    run = Followed()
    steps = [(0.4, 84), (0.04, 86), (0.04, 100), (0.04, 86), (0.04, 84), (0.4, 0), (0.32, 0)]
    phases = [run.go(seconds, calf=degrees).now.phase for seconds, degrees in steps]
    assert phases == ["out", "hold", "hold", "hold", "back", "back", "rest"]
    assert [run.go(1, calf=50).go(0.4).now.phase, run.go(0.2).now.phase] == ["out", "hold"]


def test_a_repetition_runs_from_leaving_the_rest_to_being_back_and_is_told_300_ms_later():
    run = Followed().go(1, calf=100).go(1).go(1, calf=0).go(0.28)
    assert not run.done
    (done,) = run.go(0.04).done
    assert (done.start_s, done.end_s, done.verdict, done.fault) == (11.04, 14, "correct", "")
    assert run.go(0.2, calf=100).go(1).go(1, calf=0).go(0.4).done[1].start_s == 14


@pytest.mark.parametrize(
    ("peak_deg", "low_deg", "wait_s"),
    [(100, 12, 0.3), (100, 14, 1.2), (100, 39, 1.2), (170, 16, 0.3), (170, 18, 1.2)],
)
def test_short_of_the_start_it_waits_longer_and_rests_where_it_stopped(peak_deg, low_deg, wait_s):
    run = Followed().go(1, calf=peak_deg).go(0.6, calf=low_deg).go(wait_s - 0.05)
    assert not run.done
    assert len(run.go(0.12).done) == 1
    assert run.go(0.04).now.progress == pytest.approx(0, abs=0.001)


@pytest.mark.parametrize(("low_deg", "counted"), [(39, 1), (41, 0)])
def test_it_is_counted_only_once_it_is_six_tenths_of_the_way_back(low_deg, counted):
    assert len(Followed().go(1, calf=100).go(1, calf=low_deg).go(2).done) == counted
    follower = Followed().go(1, calf=100).go(1, calf=low_deg).follower
    assert (bool(follower.finish()), follower.finish()) == (counted, None)


def test_creeping_back_by_under_a_hundredth_does_not_put_off_the_verdict():
    for crept_deg, done in ((0.9, True), (1.1, False)):
        run = Followed().go(1, calf=100).go(1, calf=5).go(0.28, calf=5 - crept_deg)
        assert bool(run.go(0.04).done) == done


def test_going_out_again_ends_a_repetition_at_its_turning_point():
    run = Followed().go(1, calf=100).go(1, calf=20).go(0.2, calf=32.9)
    assert not run.done
    assert [done.end_s for done in run.go(0.04, calf=33.1).done] == [13]
    assert run.go(0.6, calf=120).now.progress == pytest.approx(1)


def test_swinging_through_the_rest_ends_it_at_once_and_is_no_new_repetition():
    run = Followed().go(1, calf=100).go(1, calf=2).go(0.04, calf=-0.5)
    assert [(done.end_s, done.verdict) for done in run.done] == [(13.04, "correct")]
    assert (run.go(0.4, calf=-40).now.phase, run.now.progress) == ("rest", 0)
    assert run.go(1).go(0.6, calf=60).now.progress == pytest.approx(1)


@pytest.mark.parametrize(("side_deg", "phase"), [(16, "rest"), (19, "out")])
def test_sinking_back_is_within_60_degrees_of_straight_back(side_deg, phase):
    assert Followed().kick().go(0.04, calf=-10, side=side_deg).now.phase == phase


@pytest.mark.parametrize(("degrees", "phase"), [(59, "out"), (61, "rest")])
def test_only_a_full_repetition_sets_the_direction_until_a_restart(degrees, phase):
    run = Followed().kick(degrees).go(0.2, calf=-30)
    assert run.now.phase == phase
    run.follower.restart()
    assert run.go(1).go(0.2, calf=-60).now.phase == "out"


@pytest.mark.parametrize(
    ("back_deg", "hold_s", "counted"), [(59, 1, 0), (61, 1, 1), (84, 0.2, 0), (86, 0.2, 1)]
)
def test_a_small_or_hasty_lean_back_before_the_first_repetition_is_its_start(
    back_deg, hold_s, counted
):
    run = Followed().go(0.12, calf=-back_deg).go(hold_s).go(0.2, calf=12)
    assert len(run.done) == counted
    if not counted:
        assert run.go(0.04, calf=14).go(0.04).now.progress == pytest.approx((back_deg + 14) / 100)
        assert not run.done


def test_a_small_repetition_that_ends_just_past_the_rest_is_counted_once_still():
    run = Followed().go(0.6, calf=50).go(1).go(0.6, calf=-5).go(0.6)
    assert not run.done
    assert run.go(0.2).verdicts == ["too_small"]


def test_after_a_full_repetition_a_small_one_is_never_a_lean_back():
    run = Followed().kick().go(0.6, calf=50).go(1).go(0.6, calf=-20)
    assert run.verdicts == ["correct", "too_small"]


def test_the_rest_follows_a_still_pose_with_a_memory_of_a_second():
    run = Followed().go(0.4, calf=4, trunk=30).go(0.6)
    before = run.now.progress
    assert run.go(1).now.progress == pytest.approx(before * 0.96**25, rel=0.02)
    assert run.go(2).kick().verdicts == ["correct"]


def test_the_rest_does_not_follow_a_movement_or_its_first_300_ms_of_stillness():
    run = Followed().go(0.04, calf=10).go(0.48)
    assert run.now.progress == pytest.approx(0.1)
    assert run.go(0.2).now.progress < 0.095
    assert run.kick(110).done[0].start_s == 11.72


@pytest.mark.parametrize(
    ("degrees", "hold_s", "verdicts"),
    [
        (16.9, 1, []),
        (17.1, 1, ["too_small"]),
        (59, 0.4, []),
        (59, 0.48, ["too_fast"]),
        (61, 0.2, ["too_fast"]),
    ],
)
def test_a_tiny_movement_or_a_twitch_is_not_counted(degrees, hold_s, verdicts):
    run = Followed().go(0.08, calf=degrees).go(hold_s - 0.04).go(0.04, calf=0).go(1)
    assert run.verdicts == verdicts


@pytest.mark.parametrize(("degrees", "after_s"), [(59, 6.5), (61, 11)])
def test_a_pose_that_is_kept_becomes_the_rest(degrees, after_s):
    run = Followed(rate_hz=10).kick().go(0.1, calf=20).go(2).go(0.1, calf=degrees)
    assert run.go(after_s - 0.1).now.phase == "hold"
    assert (run.go(0.2).now.phase, run.now.progress, len(run.done)) == ("rest", 0, 1)
    # Far from the old rest, the direction and the plane are forgotten too.
    assert run.go(0.1, calf=degrees - 20).now.phase == ("out" if degrees > 60 else "rest")
    assert run.go(0.2, side=30).now.level == (degrees < 60)


def test_a_small_shift_does_not_start_the_wait_for_a_new_rest_again():
    run = Followed(rate_hz=10).go(0.1, calf=20).go(3).go(0.1, calf=32).go(3.2)
    assert (run.now.phase, run.go(0.4).now.phase) == ("hold", "rest")


def test_a_repetition_that_never_ends_is_given_up_after_four_minutes():
    run = Followed(rate_hz=2.5, nodes=("calf",), corridors=[], durations_s=(99, 99, 99))
    run.go(0.4, calf=100).go(239)
    assert (run.now.phase, run.go(1.2).now.phase) == ("hold", "rest")


@pytest.mark.parametrize(
    ("hold_s", "red_s", "strayed"),
    [(0.4, 0.28, False), (0.4, 0.32, True), (4, 0.64, False), (4, 0.8, True)],
)
def test_off_path_is_red_for_300_ms_and_15_percent_of_the_time(hold_s, red_s, strayed):
    run = Followed().go(0.4, calf=100, trunk=19).go(0.04, trunk=21).go(red_s - 0.04)
    assert (run.now.level, run.now.fault) == (2, "trunk tilts too far")
    assert run.go(0.04, trunk=19).now.node_levels == {"calf": 0, "trunk": 1}
    (done,) = run.go(hold_s - red_s).go(0.4, calf=0).go(0.4).done
    assert (done.verdict, done.fault) == (
        ("off_path", "trunk tilts too far") if strayed else ("correct", "")
    )
    assert (run.now.level, run.now.fault) == (0, "")


def test_the_worst_fault_is_shown_and_the_longest_is_named():
    run = Followed(corridors=[corridor("calf", "swivel"), corridor("trunk")])
    run.go(0.4, calf=140)
    assert (run.now.level, run.now.fault) == (1, "calf goes past the learned range")
    assert run.go(0.04, trunk=30).now.fault == "trunk tilts too far"
    assert run.go(0.4).go(0.04, calf=150, turn=25).now.node_levels == {"calf": 2, "trunk": 2}
    assert run.now.fault == "calf goes past the learned range"
    run.go(0.04, turn=50, trunk=0).go(1).go(0.4, calf=0, turn=0).go(0.4)
    assert run.done[0].fault == "calf turns too far to the left"


def test_the_way_back_has_its_own_corridor():
    run = Followed(corridors=[corridor("trunk", out=(100, 100), back=(0, 0))])
    assert run.go(0.2, calf=20, trunk=20).now.level == 0
    assert run.go(0.8, calf=100, trunk=100).now.level == 0
    assert run.go(0.04, calf=80, trunk=80).now.level == 2


def test_correct_repetitions_set_the_plane_and_each_moves_it_three_tenths():
    def level(run, side_deg):
        return run.go(0.04, calf=90, side=side_deg).now.level

    assert level(Followed().kick(hold_s=6), 45) == level(Followed().kick(59), 45) == 0
    run = Followed().kick()
    assert (level(run, 19), level(run, 21)) == (0, 1)
    run.follower.restart()
    assert level(run.go(0.04, calf=0, side=0).go(1), 45) == 0
    run = Followed().kick().go(0.04, calf=90, side=30).go(1).go(0.04, calf=0, side=0).go(1)
    assert [level(run, side_deg) for side_deg in (28, 30, -10, -12)] == [0, 1, 0, 1]


def test_only_the_first_nine_correct_repetitions_set_the_expected_range():
    run = Followed(rate_hz=5).kick(140, hold_s=6)
    for degrees in [100] * 4 + [120] * 4 + [110] + [120] * 2:
        run.kick(degrees)
    assert run.kick(84.3).kick(84).verdicts[-2:] == ["correct", "too_small"]  # 0.765 x 110°
    run.follower.restart()
    assert run.go(1).kick(61).verdicts[-1] == "correct"


def test_a_hard_limit_passed_between_start_and_end_overrules_the_verdict():
    (done,) = Followed(breach=[lambda *times: str(times)]).kick().done
    assert (done.verdict, done.fault) == ("too_large", "(11.0, 13.2)")


@pytest.mark.parametrize("node", ["calf", "trunk"])
@pytest.mark.parametrize(("gap_s", "lost"), [(0.44, 0), (0.48, 1), (2, 1)])
def test_a_gap_of_over_half_a_second_leaves_one_repetition_unjudged(node, gap_s, lost):
    run = Followed().go(0.6, calf=100).go(0.04).go(gap_s, silent=[node]).go(0.4)
    assert run.now.progress == pytest.approx(1)
    assert run.go(0.6, calf=0).go(1).kick().verdicts == ["correct"] * (2 - lost)
    assert run.follower.abandoned == lost


def test_a_repetition_that_began_in_a_gap_is_not_judged():
    run = Followed().go(0.6, calf=100, silent=["calf"]).go(1)
    assert run.now.phase == "hold"
    assert run.go(0.6, calf=0).go(1).kick().verdicts == ["correct"]
    assert Followed().go(0.6, silent=["trunk"]).kick().verdicts == ["correct"]


@pytest.mark.parametrize("node", ["calf", "trunk"])
def test_a_sensor_may_lag_by_a_second_and_a_half(node):
    run = Followed().go(1.48, silent=[node])
    assert (run.now.ready, run.go(0.04, silent=[node]).now.ready) == (True, False)


def test_foreign_damaged_and_repeated_samples_change_nothing():
    run = Followed().go(0.6, calf=100)
    for node, time_s, acc in (("ear", 99, up(0)), ("calf", 99, (0, 0, 0)), ("calf", 11.5, up(0))):
        assert run.follower.add(Sample(node, time_s, acc)) is None
        assert run.now.progress == pytest.approx(1)
    assert run.go(1).go(0.6, calf=0).go(1).verdicts == ["correct"]


def test_a_turn_about_the_vertical_needs_a_gyroscope_and_has_no_plane():
    assert Followed(gyroscope=False).now.ready
    assert not Followed(gyroscope=False, **TURNING).now.ready
    assert not Followed(0, **TURNING).go(1, turn=300).now.ready
    run = Followed(**TURNING).kick(0, turn=100).go(0.6, turn=50).go(0.6, calf=60)
    assert (run.verdicts, run.now.progress, run.now.level) == (["correct"], pytest.approx(0.5), 0)


def test_the_corridors_still_count_once_there_is_a_plane():
    assert Followed().kick().kick(trunk=30).verdicts == ["correct", "off_path"]


def test_the_plane_is_the_mean_over_the_whole_repetition():
    run = Followed().go(0.04, calf=90, side=-30).go(1).go(0.04, side=30).go(1)
    run.go(0.04, calf=0, side=0).go(1)
    assert [run.go(0.04, calf=90, side=side).now.level for side in (-18, 18, 22)] == [0, 0, 1]


def test_a_movement_that_only_just_began_waits_as_long_for_a_new_rest():
    run = Followed(rate_hz=10).go(0.1, calf=14).go(0.1, calf=12.5).go(6.3)
    assert (run.now.phase, run.go(0.2).now.phase) == ("hold", "rest")
