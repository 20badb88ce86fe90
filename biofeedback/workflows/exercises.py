"""Learns, lists, protects and removes exercises. A refusal leaves what is stored as it was."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from math import inf
from typing import NamedTuple

from biofeedback.errors import InputError
from biofeedback.modes.exercise.judging import segment_name
from biofeedback.modes.exercise.learning import MARGIN_S, MAX_LESSON_S, Lesson
from biofeedback.modes.exercise.model import Model, decode_model
from biofeedback.records import exercises as stored
from biofeedback.records.recording import Recording
from biofeedback.records.store import Store
from biofeedback.records.usertext import MAX_NAME, checked_text
from biofeedback.runtime.probe import Probe
from biofeedback.runtime.sources import parse_source
from biofeedback.workflows.equipment import choose_equipment, sensor_warnings

_SILENCE_S = 15.0
_RETURN_S = 2.0  # a repetition is counted a little before it is back at rest

# Is given the exercise's name, and is called only when a passphrase is needed.
AskPassphrase = Callable[[str], str]


class ExerciseListing(NamedTuple):
    name: str
    patient: str | None  # None for everyone's
    description: str  # or why it cannot be read


class Teaching:
    """Checks the name and the passphrase at once, before anyone has to move."""

    def __init__(self, name: str, patient: str | None, ask: AskPassphrase) -> None:
        self._name, self._patient = checked_text(name, "a name", MAX_NAME), patient
        self.replaced = False
        with Store() as store:
            self._passphrase = _unlock(store, patient, self._name, ask)

    def save(self, lesson: Lesson) -> ExerciseListing:
        model = lesson.model(self._name)
        with Store() as store:
            self.replaced = stored.save_model(store, self._patient, model, self._passphrase)
        return ExerciseListing(self._name, self._patient, _describe(model))


class LiveLesson:
    """Enter `probe`, then call `step` about twice a second until `done`."""

    def __init__(self, sources: Sequence[str], kit: str | None, wanted: int) -> None:
        specs = [parse_source(text) for text in choose_equipment(sources, kit, None).sources]
        if not specs:
            raise InputError("Name the sensors with --source or --kit, or a recording with --from.")
        self.probe, self.lesson = Probe(specs), Lesson()
        self.wanted, self.count = wanted, 0
        self.ready = self.done = False  # ready once every source has been heard
        self.warning = ""  # why it ended early
        self._heard_s, self._until_s = 0.0, MAX_LESSON_S

    def begin(self) -> None:
        """Drops what the sensors did while they were being put on."""
        self.probe.take()
        self._heard_s, self._until_s = self.probe.now_s, self.probe.now_s + MAX_LESSON_S

    def step(self) -> None:
        probe = self.probe
        ended, samples = probe.ended, probe.take()
        for sample in sorted(samples, key=lambda sample: sample.time_s):
            self.lesson.add(sample)
            self._heard_s = probe.now_s
        if probe.now_s - self._heard_s > _SILENCE_S:
            warnings = " ".join(sensor_warnings(probe))
            if not self.count:
                raise InputError(f"The sensors are silent. {warnings or 'Check their links.'}")
            self.warning = f"The sensors fell silent. {warnings}"
        self.ready |= bool(samples) and len(probe.heard_from) >= len(probe.intake.sources)
        self.count = self.lesson.count()
        if self.count >= self.wanted:
            self._until_s = min(self._until_s, probe.now_s + _RETURN_S)
        self.done = ended or bool(self.warning) or probe.now_s >= self._until_s


class RecordedLesson(Lesson):
    def __init__(self, start_s: float | None, end_s: float | None) -> None:
        super().__init__(-inf if start_s is None else start_s, inf if end_s is None else end_s)
        if not self._start_s < self._end_s:
            raise InputError("Give a --start that is before --end.")

    def read(self, recording: Recording) -> None:
        for row in takewhile(lambda row: row.time_s <= self._end_s + MARGIN_S, recording.rows()):
            for sample in row.samples:
                self.add(sample)


def list_exercises(patient: str | None) -> list[ExerciseListing]:
    """The patient's own, and then everyone's."""
    found = []
    with Store() as store:
        for owner in [None] if patient is None else [store.patient(patient).id, None]:
            for name, content in store.documents(owner, stored.KIND).items():
                try:
                    found.append(ExerciseListing(name, owner, _describe(decode_model(content))))
                except InputError as error:
                    found.append(ExerciseListing(name, owner, str(error)))
    return found


def remove_exercise(name: str, patient: str | None, ask: AskPassphrase) -> None:
    with Store() as store:
        stored.remove_model(store, patient, name, _unlock(store, patient, name, ask))


def protect_exercise(name: str, patient: str | None, ask_new: AskPassphrase) -> None:
    with Store() as store:
        if stored.lock_of(stored.own_document(store, patient, name)[1]):
            raise InputError(f"{name} is protected already. For a new passphrase, unprotect it.")
        stored.set_protection(store, patient, name, ask_new(name), True)


def unprotect_exercise(name: str, patient: str | None, ask: AskPassphrase) -> bool:
    """False if it was not protected."""
    with Store() as store:
        stored.own_document(store, patient, name)
        if passphrase := _unlock(store, patient, name, ask):
            stored.set_protection(store, patient, name, passphrase, False)
    return bool(passphrase)


def _unlock(store: Store, patient: str | None, name: str, ask: AskPassphrase) -> str | None:
    """The right passphrase, where the exercise has one."""
    # Everyone's is checked too, because a patient's own of the same name would hide it.
    found = stored.find_document(store, patient, name) or stored.find_document(store, None, name)
    if not (found and stored.lock_of(found[1])):
        return None
    passphrase = ask(found[0])
    stored.check_passphrase(found[1], found[0], passphrase)
    return passphrase


def _describe(model: Model) -> str:
    def span(values: tuple[float, ...], digits: int) -> str:
        return " to ".join(dict.fromkeys(f"{v:.{digits}f}" for v in (values[0], values[-1])))

    return (
        f"{segment_name(model.lead)} {'turns' if model.swivels else 'tilts'} "
        f"{span(model.ranges_deg, 0)}° for {span(model.durations_s, 1)} s, from "
        f"{model.repetitions} repetition{'s' * (model.repetitions != 1)} "
        f"with {', '.join(model.nodes)}{'; protected' * bool(model.lock)}"
    )
