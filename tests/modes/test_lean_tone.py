import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from biofeedback.modes.lean_tone import lean_tone, regions, zone_of
from biofeedback.motion.calibration import Calibration, body_frame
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
