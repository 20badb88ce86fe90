import pytest

from biofeedback.modes.hysteresis import Latch, SteadyLean
from biofeedback.modes.lean_tone import Region

REGIONS = Region(2, 10), Region(0.5, 4)


@pytest.mark.parametrize(("share", "off_s"), [(1, 1.0), (0.71, 1.0), (0.7, 0.3), (0, 0.3)])
def test_a_latch_lets_go_after_a_second_inside_or_300_ms_well_inside(share, off_s):
    latch = Latch()
    assert not latch.on
    assert not latch.update(1, 4)
    assert latch.update(1.01, 5)
    assert latch.update(share, 5 + off_s - 0.01)
    assert not latch.update(share, 5 + off_s + 0.01)


@pytest.mark.parametrize(
    ("leans", "zone", "direction"),
    [
        ([(2.1, 0.5)], "outside", "forward"),
        ([(-10.1, 0)], "limit", "back"),
        ([(9.9, 0)], "outside", "forward"),
        ([(0, -3.9)], "outside", "left"),
        ([(0, 4.1)], "limit", "right"),
        ([(1.9, 0), (2.1, 0.55)], "outside", "right"),
        ([(4, 0), (4, 1.49)], "outside", "forward"),
        ([(4, 0), (4, 1.51)], "outside", "right"),
        ([(4, 0), (0, 0.49)], "outside", "forward"),
        ([(4, 0), (0, 0.51)], "outside", "right"),
    ],
)
def test_a_new_direction_must_be_outside_and_lead_by_half(leans, zone, direction):
    lean = SteadyLean()
    for ap, ml in leans:
        lean.update(ap, ml, REGIONS, 0)
    assert (lean.zone, lean.direction) == (zone, direction)
