from msgspec.structs import replace

from biofeedback.engine.cue import Signal
from biofeedback.engine.entries import VitalSign
from biofeedback.sample import VitalKind
from tests.wearer import Played, standing


def played(beats, seconds=40, **settings):
    signs = [VitalSign(t, VitalKind.HEART_RATE, value) for t, value in enumerate(beats)]
    inputs = sorted([*standing(seconds, rate_hz=20), *signs], key=lambda entry: entry.time_s)
    return Played(inputs, **settings)


def test_invalid_and_old_readings_are_no_numbers():
    watch = played([60, 80, None], seconds=2).engine.vitals
    assert watch.summaries(2)[0].now_text() == "Heart rate --"
    assert watch.summaries(2)[0].overall_text() == "Heart rate: mean 70/min, from 60 to 80."
    watch = played([60], seconds=1).engine.vitals
    assert [watch.summaries(t)[0].value for t in (4, 6)] == [60, None]


def test_an_alarm_repeats_while_the_limit_is_passed():
    beats = [90] * 15 + [130, None] * 7 + [90] * 12
    run = played(beats, heart_rate_max=120)
    assert run.signals.count(Signal.ATTENTION) == 2
    assert run.said.count("above its limit of 120") == run.said.count("within its limits") == 1
    assert Signal.ATTENTION not in played(beats).signals


def test_a_limit_that_cannot_be_watched_is_said():
    assert "SpO2 has no valid reading" in played([70] * 40, spo2_min=90).said


def test_a_lost_leg_is_announced_and_the_tone_goes_on():
    inputs = []
    for sample in standing(20):
        inputs += [sample] + [replace(sample, node="thigh")] * (not 12 < sample.time_s < 16)
    run = Played(inputs)
    assert "thigh sensor is lost" in run.said
    assert "trunk alone" in run.said
    assert "thigh sensor is back" in run.said
    assert {update.state for update in run.updates if update.time_s > 10} == {"feedback"}


def test_a_backlog_is_not_fresh_data():
    late = (replace(s, arrived_s=s.time_s + (s.time_s > 11)) for s in standing(14))
    assert {u.state for u in Played(late).updates if u.time_s > 11.3} == {"signal_lost"}
