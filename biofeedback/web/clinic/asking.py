"""A request as a handler sees it, and what it may answer. Pages read, and only actions change."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msgspec import Struct

from biofeedback.errors import InputError
from biofeedback.records.rows import Patient, Session
from biofeedback.records.store import Store
from biofeedback.web.clinic.state import Clinic


class Page(NamedTuple):
    template: str
    values: dict[str, Any]


class Sheet(NamedTuple):
    """A finished report."""

    html: str


class Undo(Struct):
    action: str
    fields: dict[str, str] = {}


class Done(Struct):
    """The page goes to `go`, or else loads anew, and then shows what is `said`."""

    said: list[str] = []
    go: str = ""
    undo: Undo | None = None
    stay: bool = False  # the page is live, and is not loaded anew


class Download(NamedTuple):
    """The file is removed once it has been sent."""

    name: str
    path: Path


class Ask:
    """`fields` are the query's, the form's and the path's."""

    def __init__(self, clinic: Clinic, fields: Mapping[str, list[str]]) -> None:
        self.clinic, self._fields = clinic, fields

    def __getitem__(self, name: str) -> str:
        return self._fields.get(name, [""])[-1].strip()

    def all(self, name: str) -> list[str]:
        return [value for value in self._fields.get(name, []) if value]

    def starting(self, prefix: str) -> dict[str, str]:
        return {
            key.removeprefix(prefix): self[key] for key in self._fields if key.startswith(prefix)
        }

    def number(self, name: str) -> float:
        try:
            value = float(self[name].replace(",", "."))
        except ValueError:
            value = float("nan")
        if not abs(value) < 1e9:
            raise InputError(f"{self[name]!r} is not a number. Type one, such as 2.5.")
        return value

    @cached_property
    def store(self) -> Store:
        return Store().__enter__()

    @cached_property
    def patient(self) -> Patient:
        """Addresses hold the key, so that the browser's history holds no id."""
        if not (found := self.store.patient_with_key(self["key"])):
            raise InputError("This patient is no longer in the records.")
        return found

    @cached_property
    def session(self) -> Session:
        if not (found := self.store.session(self["session"])):
            raise InputError("This session is no longer in the records.")
        return found

    def close(self) -> None:
        if "store" in vars(self):
            self.store.close()


Answer = Page | Sheet | Done | Download
Handler = TypeVar("Handler", bound=Callable[[Ask], Answer])
ROUTES: list[tuple[str, str, Callable[[Ask], Answer]]] = []


def _route(method: str, path: str) -> Callable[[Handler], Handler]:
    def add(handler: Handler) -> Handler:
        ROUTES.append((method, path, handler))
        return handler

    return add


def page(path: str) -> Callable[[Handler], Handler]:
    return _route("GET", path)


def action(path: str) -> Callable[[Handler], Handler]:
    return _route("POST", path)
