"""What is learned from exact movements, and which stored models are refused."""

import json
import math

import pytest
from msgspec.structs import replace

from biofeedback.errors import InputError
from biofeedback.modes.exercise.learning import Lesson
from biofeedback.modes.exercise.model import decode_model, encode_model, extent, station
from biofeedback.sample import Sample
from tests.modes.exercise.script import Script, shown, up


class Showing(Script):
    """It has rested from 10 to 11 s. At 10 Hz a kick takes 2.8 s, and moves by sixths."""

    def __init__(self, *interval_s, rate_hz=10, gyroscope=True):
        self.lesson, self._held = Lesson(*interval_s), None
        super().__init__(self._add, rate_hz, gyroscope)
        self.go(1)

    def _add(self, sample):
        # A frame is made at the trunk's sample, with the calf's from before. Keep them in step.
        if sample.node == "trunk":
            sample, self._held = replace(self._held or sample, time_s=sample.time_s), sample
        self.lesson.add(sample)

    @property
    def count(self):
        return self.lesson.count()

    @property
    def model(self):
        return self.lesson.model("kick")


def test_range_and_tempo_are_the_least_the_median_and_the_most():
    run = Showing().kick(90.126, 1).kick(110, 4).kick(95, 2)
    model = run.model
    assert (model.name, model.nodes, model.lead) == ("kick", ("calf", "trunk"), "calf")
    assert (model.swivels, model.repetitions, run.count) == (False, 3, 3)
    assert model.ranges_deg == pytest.approx((90.126, 95, 110), abs=0.1)
    assert model.durations_s == (1.8, 2.8, 4.8)
    assert [(c.node, c.kind) for c in model.corridors] == [("trunk", "tilt"), ("calf", "swivel")]


def test_a_longer_way_back_widens_the_range_and_a_shorter_one_does_not():
    for end_deg, ranges in ((-10, (100, 105, 110)), (10, (100, 100, 100))):
        run = Showing().go(0.6, calf=100).go(1).go(0.6, calf=end_deg).go(1)
        assert run.model.ranges_deg == ranges


@pytest.mark.parametrize(("turn_deg", "swivels"), [(99, False), (101, True)])
def test_a_turn_leads_only_if_it_is_two_and_a_half_times_the_tilt(turn_deg, swivels):
    model = Showing().kick(0, turn=turn_deg, trunk=40).model
    assert (model.lead, model.swivels) == ("calf" if swivels else "trunk", swivels)
    assert model.range_deg == (turn_deg if swivels else 40)
    kinds = [("calf", "tilt"), ("trunk", "tilt" if swivels else "swivel")]
    assert [(c.node, c.kind) for c in model.corridors] == kinds


def test_a_corridor_holds_each_station_with_its_neighbours_out_and_back():
    run = Showing().go(1, calf=100, trunk=20.06).go(1).go(0.1, trunk=30).go(1, calf=0, trunk=0)
    trunk = run.go(1).model.corridors[0]
    assert (trunk.out[0], trunk.out[1], trunk.out[5]) == ((0, 2), (0, 4), (8, 12))
    assert (trunk.back[0], trunk.back[5]) == ((0, 3), (12, 18))
    # The last two stations belong to both ways.
    assert (trunk.out[7], trunk.back[7]) == ((12, 16), (18, 24))
    assert (trunk.out[8], trunk.back[8]) == ((14, 27), (18.1, 27))
    assert trunk.out[10] == trunk.back[10] == (18.1, 30)


def test_a_station_that_was_skipped_takes_the_nearest_ones():
    run = Showing().go(0.1, calf=100, trunk=20).go(1).go(0.1, calf=0, trunk=0).go(1)
    assert run.model.corridors[0].out == [(0, 0)] * 5 + [(0, 20)] + [(20, 20)] * 5


def test_a_turn_that_cannot_be_measured_or_stored_has_no_corridor():
    blind = Showing(gyroscope=False).kick().go(1)
    spun = Showing().go(1, calf=100).go(2, turn=730).go(1, calf=0).go(1)
    assert [[c.kind for c in run.model.corridors] for run in (blind, spun)] == [["tilt"]] * 2


@pytest.mark.parametrize(
    ("move", "count"),
    [
        ({"degrees": 7.9}, 0),
        ({"degrees": 8.1}, 1),
        ({"degrees": 175}, 1),
        ({"degrees": 0, "turn": 719}, 1),
        ({"degrees": 0, "turn": 721}, 0),
    ],
)
def test_a_range_is_from_8_to_720_degrees(move, count):
    assert Showing(rate_hz=25).kick(**move).count == count


@pytest.mark.parametrize(
    ("rate_hz", "hold_s", "count"), [(25, 0.16, 0), (25, 0.24, 1), (2.5, 119.6, 1), (2.5, 120.4, 0)]
)
def test_a_repetition_lasts_from_200_ms_to_two_minutes(rate_hz, hold_s, count):
    run = Showing(rate_hz=rate_hz).go(1 / rate_hz, calf=50).go(hold_s).go(1 / rate_hz, calf=0)
    assert run.go(1).count == count


@pytest.mark.parametrize(("end_deg", "count"), [(34, 1), (36, 0)])
def test_a_whole_repetition_comes_most_of_the_way_back(end_deg, count):
    assert Showing().go(0.6, calf=100).go(1).go(0.6, calf=end_deg).go(1).count == count


def test_one_that_is_under_half_of_the_largest_is_no_repetition():
    assert [Showing().kick().go(1).kick(degrees).count for degrees in (49, 51)] == [1, 2]


def test_a_dip_or_a_pause_on_the_way_does_not_split_a_repetition():
    run = Showing().go(0.4, calf=36).go(1).go(0.6, calf=100).go(0.6, calf=36).go(1)
    run.go(0.6, calf=100).go(1).go(0.6, calf=36).go(1).go(0.4, calf=0).go(1)
    assert run.model.ranges_deg == (100, 100, 100)
    assert run.count == 1


@pytest.mark.parametrize(("pause_s", "range_deg"), [(0.4, 100), (0.7, 66)])
def test_half_a_second_of_rest_near_the_start_is_the_start(pause_s, range_deg):
    run = Showing().go(0.4, calf=34).go(pause_s).go(0.6, calf=100).go(1).go(0.6, calf=0).go(1)
    assert run.model.ranges_deg[0] == range_deg


def test_an_interval_that_begins_halfway_out_finds_the_same_rest():
    run = Showing(12.45, 20).go(0.4, calf=34).go(0.7).go(0.2, calf=49).go(0.2).go(0.4, calf=100)
    run.go(1).go(0.6, calf=34).go(0.7).go(0.4, calf=0).go(1)
    assert run.model.ranges_deg == (66, 66, 66)


@pytest.mark.parametrize(("within_deg", "count"), [(3.5, 0), (4.5, 1)])
def test_the_interval_must_hold_four_degrees_of_the_movement(within_deg, count):
    run = Showing(11.75, 13).go(0.6, calf=100 - within_deg).go(0.3).go(0.1, calf=100).go(1.2)
    assert run.go(0.6, calf=0).go(1).count == count


def test_one_frame_or_sensors_that_never_send_together_teach_nothing():
    assert (
        Showing(10.45, 10.55).count == Showing().go(0.1, calf=90).go(0.1, calf=0).go(1).count == 0
    )
    run = Showing(13, 20).go(3, silent=["calf"]).go(2, silent=["calf", "trunk"])
    assert run.go(1, silent=["trunk"]).count == 0


def test_with_no_rest_between_two_repetitions_the_turning_point_parts_them():
    run = Showing().go(0.6, calf=100).go(1).go(0.5, calf=-10).go(0.5, calf=100).go(1)
    assert run.go(0.6, calf=0).go(1).model.ranges_deg == (100, 110, 110)


def test_a_gap_spoils_only_its_own_repetition():
    for gap_s, count in ((0.3, 2), (0.5, 1)):
        run = Showing().kick().go(0.6, calf=100).go(0.1).go(gap_s, silent=["calf", "trunk"])
        assert run.go(1).go(0.6, calf=0).go(1).count == count


def test_a_sensor_may_lag_by_a_second_and_a_half():
    for lag_s, count in ((1.4, 1), (2.1, 0)):
        run = Showing().go(0.6, calf=100).go(lag_s, silent=["trunk"]).go(1)
        assert run.go(0.6, calf=0).go(1).count == count


def test_the_interval_chooses_repetitions_and_sensors_but_not_the_rest():
    run = Showing(14.2, 15.7).kick(60).kick(80).kick(100)
    run.lesson.add(Sample("ear", 19.5, up(0)))
    assert (run.model.ranges_deg, run.model.nodes) == ((80, 80, 80), ("calf", "trunk"))


def test_the_rest_is_sought_up_to_four_seconds_outside_the_interval():
    # At 20°/s, the calf is at 10° at 11.5 s, and at 4° in the frame of 22.9 s.
    run = Showing(15.5, 18.95).go(5, calf=100).go(2).go(5, calf=0).go(1)
    assert run.model.ranges_deg == pytest.approx((90, 93, 96), abs=0.1)


def test_a_lesson_says_why_it_teaches_nothing():
    with pytest.raises(InputError, match="no samples"):
        _ = Showing(14, 15).model
    with pytest.raises(InputError, match="No whole repetition"):
        _ = Showing().model
    assert Showing(14, 15).count == 0
    lesson = Showing().lesson
    lesson.add(Sample("calf", 618, up(0)))
    with pytest.raises(InputError, match="at most 10 minutes"):
        lesson.add(Sample("calf", 618.2, up(0)))


def test_a_fast_sensor_is_thinned_to_25_hz_and_a_damaged_sample_is_left_out():
    run = Showing(rate_hz=100).go(0.01, calf=50).go(1.02).go(0.01, calf=0)
    run.lesson.add(Sample("calf", 9000, (math.nan, 0, 0)))
    assert run.go(1).model.duration_s in (0.96, 1)  # 25 or 26 frames in 1.03 s


def test_stations_and_the_extent_of_a_repetition():
    assert [station(progress) for progress in (0, 0.44, 0.46, 1, 3)] == [0, 4, 5, 10, 10]
    # 76 points are beyond a quarter, and 85% of the way through them is the 65th.
    assert extent([(degrees / 10, degrees) for degrees in range(101)]) == (89, 7.5)


def stored(**changes):
    return json.dumps(json.loads(encode_model(shown())) | changes).encode()


def banded(band, stations=11, node="trunk"):
    return [{"node": node, "kind": "tilt", "out": [(0, 0)] * 11, "back": [band] * stations}]


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("version", [1], [0, 2]),
        ("name", ["k", "k" * 200], ["", "k" * 201, "a\nb"]),
        ("lead", ["trunk"], ["ear"]),
        ("repetitions", [1, 100_000], [0, 100_001]),
        ("ranges_deg", [(8, 9, 720)], [(7.9, 9, 9), (9, 9, 720.1), (9, 10, 9)]),
        ("durations_s", [(0.2, 1, 120)], [(0.19, 1, 1), (1, 1, 120.1), (2, 1, 2)]),
        ("corridors", [banded((-720, 720))], [banded(b) for b in ((1, 0), (-721, 0), (0, 721))]),
        ("corridors", [[]], [banded((0, 0), 10), banded((0, 0), 12), banded((0, 0), node="ear")]),
        ("unknown", ["x" * 190_000], ["x" * 200_000]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stored_model_is_refused_just_outside_its_bounds(key, good, bad):
    for value in good:
        assert decode_model(stored(**{key: value})).nodes == ("calf", "trunk")
    for value in bad:
        with pytest.raises(InputError, match=r"damaged \((?!None)|newer biofeedback"):
            decode_model(stored(**{key: value}))
