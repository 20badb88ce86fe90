"""What the store knows of a patient and of a session."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from biofeedback.errors import BiofeedbackError
from biofeedback.settings import Value

Measures = dict[str, dict[str, float]]  # by scope, then by name
PatientKey = Annotated[str, Meta(pattern=r"\A[0-9a-f]{32}\Z")]
SAMPLE_KEY = "5" * 32  # of the made-up patient, whose trends are of simulations and nothing else


class Details(Struct, frozen=True, omit_defaults=True):
    birth_year: Annotated[int, Meta(ge=1890, le=2200)] | None = None
    sex: Literal["female", "male", "other"] | None = None
    height_cm: Annotated[float, Meta(ge=40, le=260)] | None = None
    affected_side: Literal["left", "right", "both"] | None = None


class Patient(Struct, frozen=True):
    """`key` is random, and tells apart two people who were given one id in different places."""

    id: str
    name: str | None = None
    intact_settings: dict[str, Value] | None = {}
    key: str = ""
    details: Details = Details()
    at_home: bool = False  # this is the computer on which they follow their programme

    @property
    def settings(self) -> dict[str, Value]:
        if self.intact_settings is None:
            raise BiofeedbackError(
                f"The stored settings of {self.id!r}, hard limits included, are damaged. To put "
                f'back the last good ones: biofeedback patient undo "{self.id}"'
            )
        return self.intact_settings

    @property
    def title(self) -> str:
        return f"{self.id} ({self.name})" if self.name else self.id


class Status(StrEnum):
    RUNNING = "running"
    FINISHED = "finished"
    UNFINISHED = "unfinished"  # a test that was quit before its last trial
    INTERRUPTED = "interrupted"


class Session(Struct, frozen=True):
    id: str
    patient_id: str | None
    started_at: datetime
    status: Status
    simulated: bool
    protocol: str
    duration_s: float  # 0 while running
    path: Path
    notes: list[str] = []
    measures: Measures = {}
    patient_notes: list[str] = []  # those of the notes that the patient may read
    excluded: str = ""  # why it counts toward nothing
    home: bool = False
    activity: str = ""  # its id in the programme
    done_share: float = 0.0  # of the length or the repetitions that were prescribed
    of_sample: bool = False

    @property
    def counts(self) -> bool:
        """Whether it may be part of a trend."""
        usable = not self.excluded and self.status is not Status.RUNNING
        return usable and self.simulated == self.of_sample


class Letterhead(Struct, frozen=True):
    clinic: str = ""
    clinician: str = ""
