"""However a run ends, the sound stops, no process stays and the recording can be read."""

import csv
import resource
import time

import pytest


def recorded_rows(launch):
    convert = launch("convert", "latest", "--out", "out.csv")
    assert convert.wait_until_gone() == 0, convert.stderr
    with (convert.folder / "out.csv").open() as file:
        return list(csv.DictReader(file))


def seconds_leaning_right(rows):
    return sum(float(row["trunk_acc_x"]) < -0.3 for row in rows) / 100


@pytest.mark.parametrize("how", ["ctrl-c", "sigterm"])
@pytest.mark.real_time
def test_asked_to_stop_it_ends_cleanly(live, launch, how):
    live.hear_lean(right_sd=8)
    if how == "ctrl-c":
        live.program.press_ctrl_c()
    else:
        live.program.front.terminate()
    assert live.program.wait_until_gone() == 0
    assert "Traceback" not in live.program.stderr
    assert "leaked" not in live.program.stderr
    assert seconds_leaning_right(recorded_rows(launch)) > 0.1


@pytest.mark.real_time
def test_hung_engine_fades_the_tone_and_ends_the_run(live):
    live.hear_lean(right_sd=8)
    live.program.roles()["engine"].suspend()
    hung_s = time.monotonic()
    assert live.program.wait_until_gone(30) == 1
    live.hear_silence()
    heard = live.card.heard(hung_s)
    assert not any(abs(pitch - 400) < 20 for pitch in heard.pitches_hz()[20:]), "stale tone"
    assert heard.sharpest_bend < 0.01


def test_full_disk_warns_and_the_sound_goes_on(live):
    for process in live.program.processes():
        # The recording is past this size already; the file that holds stderr is not.
        process.rlimit(resource.RLIMIT_FSIZE, (4096, 4096))
    live.read("disk")
    live.hear_lean(right_sd=8)
    live.hear_lean(right_sd=-8)
    live.program.press_ctrl_c()
    live.program.wait_until_gone()
    assert "Traceback" not in live.program.stderr
