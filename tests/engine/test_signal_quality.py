"""Sensors that keep sending, but not the truth."""

import pytest
from msgspec.structs import replace

from biofeedback.engine.cue import Signal
from biofeedback.records.recording import open_recording
from biofeedback.records.setup import Setup, save_setup
from biofeedback.workflows.equipment import choose_equipment
from tests.wearer import SWAY_SD, Played, standing, write_csv


def rounded(samples):
    return (replace(s, acc=tuple(round(a, 1) for a in s.acc)) for s in samples)


@pytest.mark.parametrize("update_ms", [0, 50])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda acc: (0.0123, 9.8012, 0.0045), "repeats one value"),
        (lambda acc: (acc[0], 19.6, acc[2]), "no longer measures gravity"),
        (lambda acc: (acc[0], 0.0, acc[2]), "no longer measures gravity"),
    ],
)
def test_the_tone_stops_and_returns(fault, words, update_ms):
    samples = (replace(s, acc=fault(s.acc)) if 12 <= s.time_s < 14 else s for s in standing(17))
    run = Played(samples, update_ms=update_ms, stance_gate=False)
    assert run.first("signal_lost") == pytest.approx(12.25, abs=0.011)
    assert {u.state for u in run.updates if 12.3 < u.time_s < 14} == {"signal_lost"}
    assert run.at(14.2).state == "feedback"
    assert words in run.said


def test_a_frozen_sensor_is_not_calibrated_on():
    samples = standing(25, sway_until_s=25)
    run = Played(replace(s, acc=(0.012, 9.801, 0.004)) if s.time_s < 12 else s for s in samples)
    assert run.first("feedback") == pytest.approx(22, abs=0.1)


def test_a_coarse_sensor_gets_five_seconds_unless_its_gyroscope_speaks():
    assert Played(rounded(standing(20))).first("signal_lost") == pytest.approx(15, abs=0.5)
    turning = (replace(s, gyr=(min(s.time_s, 12) % 0.03, 0, 0)) for s in rounded(standing(20)))
    assert Played(turning).first("signal_lost") == pytest.approx(12.25, abs=0.02)


@pytest.mark.parametrize("person", range(1, 5))
def test_real_stance_on_a_coarse_sensor_is_not_taken_for_frozen(shared_data, person):
    samples = open_recording(str(shared_data / "dsads" / f"p{person}_standing.csv.gz")).samples()
    run = Played(rounded(replace(s, gyr=None) for s in samples), forward="+z")
    assert "signal_lost" not in {update.state for update in run.updates}


@pytest.mark.parametrize("wild", [1.5, 15.0, 981.0])
def test_one_damaged_value_neither_widens_the_target_nor_pauses_the_tone(wild):
    run = Played(
        replace(s, acc=(*s.acc[:2], wild)) if s.time_s in (5, 11) else s for s in standing(12)
    )
    assert run.engine.mode.calibration.sd_ap == pytest.approx(SWAY_SD, rel=0.05)
    assert {u.state for u in run.updates if u.time_s >= 10} == {"feedback"}


def test_a_long_stay_past_the_limit_calls_for_attention_and_keeps_the_tone():
    run = Played(standing(22, lambda t: (3.0, 0)))
    assert "sensor has slipped" in run.said
    assert run.signals[-1] == Signal.ATTENTION
    assert run.at(22).freq_hz == pytest.approx(1000)


def test_a_sensor_under_another_name_is_pointed_out():
    assert "#trunk=imu" in Played(replace(s, node="imu") for s in standing(4)).said


def test_empty_rows_at_either_end_keep_their_time(tmp_path):
    nothing = (float("nan"),) * 3
    samples = (
        s if 1 <= s.time_s <= 13 else replace(s, acc=nothing) for s in standing(15, sway_until_s=15)
    )
    *samples, end = open_recording(str(write_csv(tmp_path / "a.csv", samples))).entries()
    run = Played(samples, end_s=end.time_s)
    assert (run.first("feedback"), run.first("signal_lost"), end.time_s) == (11, 13.25, 15)


@pytest.mark.parametrize(
    ("source", "known"),
    [("serial:COM3", True), ("trunk=serial:com3@9600", True), ("serial:COM4", False)],
)
def test_the_learned_axis_follows_the_trunk_sensor(source, known):
    sources = ["serial:COM3", "thigh=serial:COM4"]
    save_setup(Setup(sources=sources, audio_device="Wired", values={"forward": "+z"}))
    chosen = choose_equipment([source], None, None)
    assert (chosen.values, chosen.audio_device) == (
        ({"forward": "+z"}, "Wired") if known else ({}, None)
    )
