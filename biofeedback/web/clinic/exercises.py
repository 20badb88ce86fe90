"""Teaching, protecting and removing exercises."""

from biofeedback.web.clinic.asking import Ask, Done, Page, action, page
from biofeedback.workflows import exercises
from biofeedback.workflows.guided import LessonJob


@page("/patient/{key}/exercises")
def show(ask: Ask) -> Page:
    listed = exercises.list_exercises(ask.patient.id)
    return Page("exercises", {"patient": ask.patient, "exercises": listed})


@action("/patient/{key}/exercises/teach")
def teach(ask: Ask) -> Done:
    wanted, shared = round(ask.number("repetitions")), bool(ask["shared"])
    ask.clinic.desk.begin(LessonJob(ask["name"], ask.patient, shared, ask["passphrase"], wanted))
    return Done(go="/now")


@action("/patient/{key}/exercises/change")
def change(ask: Ask) -> Done:
    do, said = {
        "protect": (exercises.protect_exercise, "is protected"),
        "unprotect": (exercises.unprotect_exercise, "is not protected"),
    }.get(ask["change"], (exercises.remove_exercise, "was removed"))
    do(ask["name"], None if ask["shared"] else ask.patient.id, lambda _: ask["passphrase"])
    return Done([f"{ask['name']} {said}."])
