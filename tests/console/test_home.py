from biofeedback.records.setup import Setup, save_setup
from biofeedback.records.store import Store
from biofeedback.workflows.programmes import Wish, accept, hand_out, prescribe
from tests.records.clinic import installation
from tests.wearer import worn, write_csv


def test_at_home_the_program_opens_on_todays_activities(terminal, tmp_path):
    with installation(tmp_path / "clinic") as clinic:
        clinic.add_patient("P1")
        wish = Wish("Stand [b]tall", minutes=1 / 30, instruction="Hold the [red]sink.")
        prescribe(clinic, "P1", wish._replace(overrides={"calibration_s": 1}))
        hand_out(clinic, "P1", tmp_path / "programme")
    with Store() as home:
        accept(home, tmp_path / "programme")
    source = f"file:{write_csv(tmp_path / 'a.csv', worn(60))}"
    save_setup(Setup(sources=[source], audio_device="none"))
    screen = terminal()
    for words in ("1  Stand [b]tall, 2 s", "Hold the [red]sink."):
        screen.wait_for(words)
        screen.press("Enter")
    screen.wait_for("% of 2 s")
    screen.wait_for("Stand [b]tall, 2 s: done")
    screen.press("Enter")
    screen.wait_for("Stand [b]tall, 2 s (done)")
    screen.click("Quit")
    screen.wait_for("EXIT 0")
    with Store() as home:
        assert [(each.patient_id, each.home) for each in home.sessions()] == [("P1", True)]
