"""The tone never says "you are fine" without fresh data."""

import random
import time

import pytest


@pytest.mark.real_time
def test_garbage_is_counted_and_skipped(live):
    since_s = time.monotonic()
    noise = random.Random(0).randbytes(500)
    for junk in (b"nan,nan,nan", b"trunk,1,inf,3", b"1,2", b"[/bold]", b"1e300,0,0", noise):
        live.sensor.write(junk + b"\n")
        time.sleep(0.1)
    live.hear_target_tone()
    assert abs(live.card.heard(since_s).right_over_left_db) < 0.5
    live.hear_lean(right_sd=-8)

    live.program.press_ctrl_c()
    assert live.program.wait_until_gone() == 0
    assert "skipped" in live.program.stderr.lower()
    assert "Traceback" not in live.program.stderr
