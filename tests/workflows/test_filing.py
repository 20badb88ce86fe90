"""What a run leaves in the patient's record."""

import pytest

from biofeedback.errors import BiofeedbackError
from biofeedback.records.amending import reassign
from biofeedback.records.own_settings import save_settings
from biofeedback.records.store import Store
from biofeedback.workflows.planning import Request
from biofeedback.workflows.running import conclude, started
from tests.wearer import worn, write_csv
from tools.standins.waiting import wait_for

OWN = {"target_factor": 2.0, "volume_db": -20.0}


@pytest.fixture
def run(tmp_path):
    """Runs for P1, does `meanwhile`, and gives the conclusion and the settings afterwards."""
    with Store() as store:
        save_settings(store, store.add_patient("P1").id, OWN, "set")
    wearer = f"file:{write_csv(tmp_path / 'a.csv', worn(60))}"

    def run(tuned=None, meanwhile=lambda: None, source=wearer, calibration_s=0.5, **request):
        overrides = {"calibration_s": calibration_s} | request.pop("overrides", {})
        request = {"patient": "P1", "audio_device": "none"} | request
        with started(
            Request(sources=(source,), overrides=overrides, **request), False, None, print
        ) as live:
            meanwhile()
            live.change(tuned or {})
            wait_for(
                lambda: (
                    live.snapshot
                    and (live.snapshot.feedback_s or calibration_s > 10 or live.plan.trials)
                    and all(live.snapshot.settings[k] == v for k, v in (tuned or {}).items())
                ),
                "the tuning",
            )
        conclusion = conclude(live)
        with Store() as store:
            return conclusion, store.patient("P1").settings

    return run


def test_only_what_was_tuned_is_kept(run):
    conclusion, settings = run({"limit_factor": 6}, preset="sport", overrides={"curve": "linear"})
    assert settings == OWN | {"limit_factor": 6}
    assert "limit_factor=6" in conclusion.kept


@pytest.mark.parametrize("how", [{"source": "sim"}, {"calibration_s": 100}])
def test_a_simulation_or_a_run_left_in_calibration_keeps_nothing(run, how):
    assert run({"target_factor": 3}, **how)[1] == OWN


def test_what_was_set_meanwhile_stays(run):
    newer = OWN | {"knee_max_deg": 80.0, "target_factor": 2.5}

    def set_elsewhere():
        with Store() as store:
            save_settings(store, "P1", newer, "set")

    settings = run({"target_factor": 3, "volume_db": -30}, set_elsewhere)[1]
    assert settings == newer | {"volume_db": -30}


def test_a_test_that_was_quit_is_not_finished(run):
    run(protocol="romberg")
    with Store() as store:
        assert [each.status for each in store.sessions()] == ["unfinished"]


def test_a_run_that_cannot_be_recorded_fails(run, biofeedback_home):
    (biofeedback_home / "sessions").write_text("in the way")
    error = run()[0].error
    assert isinstance(error, BiofeedbackError) and "could not be recorded" in str(error)


def test_a_run_is_filed_at_its_end_if_its_start_was_lost(run):
    def listed_without_its_patient():
        with Store() as store:
            store.run("UPDATE sessions SET patient_id = NULL")

    run(meanwhile=listed_without_its_patient)
    with Store() as store:
        assert [each.patient_id for each in store.sessions()] == ["P1"]


def test_a_run_that_was_unassigned_meanwhile_stays_so_and_tunes_nobody(run):
    def unassign():
        with Store() as store:
            reassign(store, store.named_session("latest"), None)

    assert run({"target_factor": 3}, unassign)[1] == OWN
    with Store() as store:
        assert [each.patient_id for each in store.sessions()] == [None]


@pytest.mark.parametrize(
    ("tuned", "how"),
    [
        ({"swap_ears": True, "fall_alarm": False, "sound_mode": "off"}, {}),
        ({"target_factor": 3}, {"overrides": {"auto_difficulty": True}}),
    ],
)
def test_what_holds_for_one_run_is_not_kept(run, tuned, how):
    assert run(tuned | {"volume_db": -30}, **how)[1] == OWN | {"volume_db": -30}
