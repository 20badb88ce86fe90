import pytest

from biofeedback.errors import InputError
from biofeedback.modes.exercise.learning import Lesson
from biofeedback.records.store import Store
from biofeedback.workflows.exercises import (
    RecordedLesson,
    Teaching,
    list_exercises,
    protect_exercise,
)
from tests.exerciser import Move, perform


def test_a_patients_exercise_cannot_hide_a_protected_one_without_its_passphrase():
    lesson = Lesson()
    for sample in perform([Move()]):
        lesson.add(sample)
    Teaching("Raise", None, pytest.fail).save(lesson)
    protect_exercise("raise", None, lambda _: "open sesame")
    with Store() as store:
        store.add_patient("p1", "")

    with pytest.raises(InputError, match="not its passphrase"):
        Teaching("raise", "p1", lambda _: "wrong")
    Teaching("raise", "p1", lambda _: "open sesame").save(lesson)
    listed = [(e.name, e.patient, "protected" in e.description) for e in list_exercises("p1")]
    assert listed == [("raise", "p1", False), ("Raise", None, True)]


def test_an_empty_interval_is_refused_before_a_recording_is_opened():
    with pytest.raises(InputError, match="before --end"):
        RecordedLesson(3, 1)
