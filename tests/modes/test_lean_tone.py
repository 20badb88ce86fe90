import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from biofeedback.modes.lean_tone import Region, lean_tone, regions, zone_of
from biofeedback.motion.calibration import Calibration, body_frame, lean_acceleration, lean_deg
from biofeedback.settings import Settings

UNIT_SD = Calibration(body_frame((0, 9.8, 0), "-z"), 1.0, 1.0)
CAP = 10 ** (-12 / 20)
leans = st.floats(-15, 15)


def tone(ap, ml, **settings):
    along, across = regions(UNIT_SD, Settings(**settings))
    lean = along.excursion(ap), across.excursion(ml)
    return zone_of(*lean), *lean_tone(*lean, Settings(**settings))


def level_db(ap, ml, **settings):
    return 20 * math.log10(math.hypot(*tone(ap, ml, **settings)[2:]))


@pytest.mark.parametrize(
    ("ap", "ml", "zone", "hz", "db"),
    [
        (1.5, -1.5, "target", 400, -42),
        (5.75, 0, "outside", math.sqrt(400 * 1000), -27),
        (10, 0, "limit", 1000, -12),
        (-30, 0, "limit", 150, -12),
        (0, 10, "limit", 400, -12),
    ],
)
def test_the_table_of_the_mapping(ap, ml, zone, hz, db):
    assert tone(ap, ml)[:2] == (zone, pytest.approx(hz))
    assert level_db(ap, ml) == pytest.approx(db)


@given(leans, leans)
def test_the_louder_ear_is_on_the_side_of_the_lean_and_under_the_cap(ap, ml):
    _, _, left, right = tone(ap, ml)
    assert tone(ap, -ml)[2:] == (right, left)
    assert max(left, right) <= CAP * (1 + 1e-12)
    if ml > 1.501:
        assert right > left


@given(leans, leans)
def test_the_curves_have_no_jump(ap, ml):
    assert tone(ap, ml)[1:] == pytest.approx(tone(ap + 1e-6, ml + 1e-6)[1:], rel=1e-5, abs=1e-6)


def test_the_curves_meet_the_target_at_its_edge():
    assert tone(1.500001, -1.500001)[1:] == pytest.approx(tone(0, 0)[1:], rel=1e-4)


def test_the_sigmoid_starts_more_gently_than_the_line():
    assert level_db(3.2, 0, curve="linear") == pytest.approx(-36)
    assert -42 < level_db(3.2, 0) < -37


def test_sound_modes():
    assert (
        tone(0, 0, sound_mode="silent_target")[2:] == tone(0, 0, sound_mode="alarm")[2:] == (0, 0)
    )
    assert tone(3, 2, sound_mode="silent_target") == tone(3, 2)
    assert tone(2, 0, sound_mode="alarm")[1:] == tone(-9, 9, sound_mode="alarm")[1:]
    assert level_db(2, 0, sound_mode="alarm") == pytest.approx(-12)
    assert tone(9, 9, sound_mode="off")[2:] == (0, 0)


@pytest.mark.parametrize(
    ("ap", "hz"), [(0.5, 400 * 2.5**0.5), (-0.5, 400 * 0.375**0.5), (3, 1000), (-3, 150)]
)
def test_pitch_moves_evenly_in_octaves_and_is_held_past_the_limit(ap, hz):
    assert lean_tone(ap, 0, Settings()).freq_hz == pytest.approx(hz)


@pytest.mark.parametrize(("right", "angle_deg"), [(0, 45), (0.5, 11.25), (1, 0), (3, 0)])
def test_the_far_ear_fades_with_the_square_of_the_way_left_to_the_limit(right, angle_deg):
    angle = math.radians(angle_deg)
    far, near = CAP * math.sin(angle), CAP * math.cos(angle)
    assert lean_tone(1, right, Settings())[1:] == pytest.approx((far, near))
    assert lean_tone(1, -right, Settings())[1:] == pytest.approx((near, far))


def test_the_sigmoid_is_a_logistic_curve():
    start, quarter, end = (1 / (1 + math.exp(-6 * (x - 0.5))) for x in (0, 0.25, 1))
    assert level_db(3.625, 0) == pytest.approx(-42 + 30 * (quarter - start) / (end - start))


def test_a_sound_that_is_held_on_goes_on_in_the_target_unless_it_is_off():
    def held(mode):
        return lean_tone(0, 0, Settings(sound_mode=mode), held_on=True)

    assert held("alarm") == pytest.approx((1000, CAP / 2**0.5, CAP / 2**0.5))
    assert held("silent_target") == held("continuous") == tone(0, 0)[1:]
    assert held("off") == (400, 0, 0)


@pytest.mark.parametrize(
    ("lean", "excursion", "factors"), [(1, 0, 0.75), (2, 0, 1.5), (4, 0.5, 5.75), (10, 1, 18.5)]
)
def test_a_region_gives_the_excursion_and_the_place_on_the_screen(lean, excursion, factors):
    for sign in (1, -1):
        assert Region(2, 6).excursion(sign * lean) == sign * excursion
        assert Region(2, 6).in_factors(sign * lean, Settings()) == sign * factors


@pytest.mark.parametrize(
    ("settings", "expected_deg"),
    [
        ({}, [0.3, 2, 0.15, 1]),
        ({"target_deg": 0.8}, [0.8, 2, 0.8, 1.6]),
        ({"limit_deg": 0.4}, [0.2, 0.4, 0.15, 0.4]),
        ({"target_deg": 1, "limit_deg": 1.1}, [1, 1.1, 1, 1.1]),
        ({"baseline_ap_deg": 0.1, "baseline_ml_deg": 0.3}, [0.15, 1, 0.45, 3]),
    ],
)
def test_each_axis_has_its_own_regions(settings, expected_deg):
    sway = Calibration(UNIT_SD.frame, lean_acceleration(0.2), lean_acceleration(0.1))
    sizes = [lean_deg(size) for region in regions(sway, Settings(**settings)) for size in region]
    assert sizes == pytest.approx(expected_deg, rel=0.001)
