"""The public Python API, as a user's script meets it."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import biofeedback as bf
from biofeedback.engine.entries import Command
from biofeedback.notices import Action
from biofeedback.records.store import Store
from tests.limbs import knee_lifts, raised, write_nodes
from tests.sessions import circling, write_session
from tests.wearer import plunging, standing, worn, write_csv

RELEASE_1 = (
    "BiofeedbackError InputError Sample Settings Update feedback_for load_settings read_samples"
)


def test_every_public_name_is_there():
    assert set(RELEASE_1.split()) <= set(bf.__all__)
    assert [getattr(bf, name).__name__ for name in bf.__all__] == bf.__all__
    assert not hasattr(bf, "Engine")


@pytest.mark.parametrize("start_s", [50_000.3, -7.0])
def test_feedback_starts_at_the_first_sample(start_s):
    samples = list(standing(11, lambda t: (0.3, 0), rate_hz=50))
    late = [replace(sample, time_s=sample.time_s + start_s) for sample in samples]
    assert [u.time_s for u in bf.feedback_for(late[:1], bf.Settings())] == [start_s]
    usual, shifted = (list(bf.feedback_for(each, bf.Settings())) for each in (samples, late))
    assert [u.time_s - start_s for u in shifted] == pytest.approx(
        [u.time_s for u in usual], abs=1e-6
    )
    assert shifted[-1].freq_hz == pytest.approx(usual[-1].freq_hz)
    assert (shifted[-1].state, shifted[-1].zone) == (bf.State.FEEDBACK, bf.Zone.OUTSIDE)
    assert next(bf.feedback_for([], bf.Settings())).state is bf.State.CALIBRATING


def test_a_session_gives_what_its_wearer_heard_and_its_measures(tmp_path):
    session = bf.Recording(
        write_session(tmp_path / "a.bfr", circling(30), [Command(25, Action.PAUSE)])
    )
    assert list(session.updates())[-1].state is bf.State.PAUSED
    assert {u.zone for u in session.updates(target_factor=0.5) if u.time_s > 11} == {"outside"}
    assert session.measures()["rms"] == pytest.approx(0.1, rel=0.02)
    assert session.measures(target_factor=0.5)["time_in_target_percent"] == 0


def test_a_file_as_arrays_angles_and_events(tmp_path):
    leg = bf.Recording(write_nodes(tmp_path / "a.csv", knee_lifts(13, lambda t: raised(t, 60))))
    time_s, acc, gyr, mag = leg.arrays("thigh")
    assert (leg.nodes, acc.shape, gyr.shape) == (["trunk", "thigh", "calf"], (650, 3), (650, 3))
    assert time_s[-1] == 12.98 and np.isnan(mag).all()
    assert acc[:, 1].min() == pytest.approx(9.81 / 2, abs=0.1)
    assert np.nanmax(leg.angles()["knee_deg"]) == pytest.approx(60, abs=2)
    with pytest.raises(bf.InputError, match="Did you mean thigh"):
        leg.arrays("tigh")
    (fall,) = bf.Recording(write_csv(tmp_path / "b.csv", worn(9, plunging(5, 0.5, 0.3)))).events()
    assert (fall.event, fall.time_s) == ("fall", pytest.approx(5.55, abs=0.05))


def test_a_live_run_yields_every_update_takes_a_change_and_is_filed():
    seen = []
    with bf.live_run("sim", audio_device="none", duration_s=3, calibration_s=1) as run:
        for update in run:
            seen.append(update)
            if len(seen) == 30:
                run.change(centre_hz=500, target_factor=9)
                with pytest.raises(bf.InputError, match="volume_db cannot be"):
                    run.change(volume_db=3)
    assert seen == list(bf.Recording(run.session).updates())
    assert seen[-1].freq_hz == run.settings.centre_hz == 500
    assert "noise floor" in run.warnings[0]  # one second is too short a calibration
    with Store() as store:
        assert store.session(run.session).status == "finished"


def test_the_examples_of_the_manual_run_as_a_plain_script(tmp_path):
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text("utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL))
    (tmp_path / "script.py").write_text(
        code.replace("duration_s=20", 'duration_s=2, audio_device="none"')
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "calibrating" in done.stdout
