"""Lists to choose from before a run: sensors, patients, presets, tasks and reports."""

import asyncio
from typing import Any, NamedTuple

from textual.app import App

from biofeedback.console.dialogs import Choice, Form
from biofeedback.console.instruction import instructing
from biofeedback.console.sensing import assign_nodes
from biofeedback.errors import BiofeedbackError
from biofeedback.presets import config_files, load_preset
from biofeedback.records.exercises import KIND
from biofeedback.records.setup import Setup, load_kits
from biofeedback.records.store import Session, Status, Store
from biofeedback.runtime.protocol import load_protocol
from biofeedback.runtime.snapshot import clock_text
from biofeedback.runtime.sources import PHONE, parse_source
from biofeedback.workflows.discovery import Found, bluetooth_sensors, serial_ports

DEMO = "sim"
_TITLE = "Step 1 of 4: the sensor"
_SESSIONS_OFFERED = 8


class ReportWish(NamedTuple):
    """One of the two is given."""

    session_id: str | None = None
    patient_id: str | None = None


async def choose_sensors(app: App[Any], greeting: str) -> Setup | None:
    """None if the user went back."""
    while True:
        found, remark = await _look(app)
        ready = {"The demo: a simulated wearer, with no sensor": Setup(sources=[DEMO])}
        ready["My phone, with nothing to install"] = Setup(sources=[PHONE])
        ready |= {f"The kit {name}": kit for name, kit in load_kits().items()}
        movers = [item for item in found if item.motion]
        options = [*ready, *map(_label, movers), "Look again for sensors", "Type a source"]
        words = f"{greeting}\n\nSwitch your sensor on or plug it in, or try the demo.{remark}"
        choice = await app.push_screen_wait(Choice(_TITLE, words, options))
        if choice is None:
            return None
        if choice < len(ready):
            return list(ready.values())[choice]
        sources: list[str] | None = None
        if choice < len(ready) + len(movers):
            sources = await _add_more(app, movers[choice - len(ready)], found)
        elif choice == len(options) - 1:
            sources = await _typed(app)
        if sources:
            return Setup(sources=sources)


def _label(item: Found) -> str:
    return f"{item.description}  {item.source}".strip()


async def _look(app: App[Any]) -> tuple[list[Found], str]:
    async with instructing(app, "Looking", "Looking for sensors. This takes a few seconds."):
        ports = await asyncio.to_thread(serial_ports)
        try:
            return await asyncio.to_thread(bluetooth_sensors) + ports, ""
        except BiofeedbackError as error:
            return ports, f"\n\nFor a wireless sensor: {error}"


async def _typed(app: App[Any]) -> list[str]:
    sources: list[str] = []
    fields = {"As for --source, such as serial:COM3": ""}
    await app.push_screen_wait(
        Form("The source", fields, lambda text: sources.append(str(parse_source(text))))
    )
    return sources


async def _add_more(app: App[Any], first: Found, found: list[Found]) -> list[str] | None:
    chosen = [first]
    while others := [item for item in found if item not in chosen]:
        words = (
            "One sensor is enough. Leg sensors tell walking better, and a heart rate can be shown."
        )
        options = ["Go on with what I have chosen", *(f"Add {_label(item)}" for item in others)]
        choice = await app.push_screen_wait(Choice(_TITLE, words, options))
        if choice is None:
            return None
        if choice == 0:
            break
        chosen.append(others[choice - 1])
    sources = [item.source for item in chosen]
    return await assign_nodes(app, sources) if sum(i.motion for i in chosen) > 1 else sources


async def choose_protocol(app: App[Any]) -> str | None:
    names, labels = list(config_files("protocol")), []
    for name in names:
        try:
            protocol = load_protocol(name)
            labels.append(f"{protocol.title}. {protocol.description}")
        except BiofeedbackError:
            labels.append(f"{name} (has a mistake; choose it to see which)")
    choice = await app.push_screen_wait(Choice("Run a test", "It makes no diagnosis.", labels))
    if choice is None:
        return None
    load_protocol(names[choice])
    return names[choice]


async def choose_preset(app: App[Any], present: str | None) -> str | None:
    """None stands for the patient's own settings, or else the defaults."""
    names, labels = list(config_files("preset")), ["None: the patient's own settings, if any"]
    for name in names:
        try:
            labels.append(f"{name}. {load_preset(name).description}")
        except BiofeedbackError:
            labels.append(f"{name} (has a mistake; choose it to see which)")
    words = "It sets target, limit and tone. You can tune them as you train."
    choice = await app.push_screen_wait(Choice("The preset", words, labels))
    if not choice:
        return present if choice is None else None
    load_preset(names[choice - 1])
    return names[choice - 1]


def _session_label(session: Session) -> str:
    facts = session.patient_id, session.protocol, "simulation" * session.simulated
    when = f"{session.started_at:%Y-%m-%d %H:%M}  {clock_text(session.duration_s)} long"
    return "  ".join([when, *filter(None, facts)])


async def choose_report(app: App[Any], patient_id: str | None) -> ReportWish | None:
    with Store() as store:
        ended = [s for s in store.sessions(patient_id) if s.status is not Status.RUNNING]
    wishes = [(_session_label(s), ReportWish(s.id)) for s in reversed(ended[-_SESSIONS_OFFERED:])]
    if patient_id and ended:
        wishes.append((f"The trends of {patient_id}", ReportWish(patient_id=patient_id)))
    words = "It opens in the browser, where you can print it. The latest session is first."
    labels = [*(label for label, _ in wishes), "Go back"]
    question = Choice("Open a report", words if ended else "There is no session yet.", labels)
    choice = await app.push_screen_wait(question)
    return None if choice is None or choice == len(wishes) else wishes[choice][1]


async def choose_patient(app: App[Any], present: str | None) -> str | None:
    with Store() as store:
        patients = store.patients()
        labels = ["Nobody", "A new patient", *(f"{p.id}  {p.name or ''}" for p in patients)]
        words = "Their own settings are used, and the session is filed under them."
        choice = await app.push_screen_wait(Choice("The patient", words, labels))
        if choice != 1:
            return present if choice is None else patients[choice - 2].id if choice else None
        added: list[str] = []
        fields = {"An id": "", "A name, if you wish": ""}
        await app.push_screen_wait(
            Form("A new patient", fields, lambda *texts: added.append(store.add_patient(*texts).id))
        )
        return added[0] if added else present


async def choose_exercise(app: App[Any], patient_id: str | None) -> str | None:
    with Store() as store:
        names = list(store.documents(patient_id, KIND) | store.documents(None, KIND))
    words = "Take the starting position, and keep still until three rising notes."
    if not names:
        whose = " --patient ID" if patient_id else ""
        words = (
            "No exercise has been learned yet; a patient's own appear once the patient is chosen. "
            "To learn one, put the sensors on, quit, and type:\n\n"
            f'biofeedback exercise learn "leg raise"{whose}'
        )
    choice = await app.push_screen_wait(Choice("Do an exercise", words, [*names, "Go back"]))
    return None if choice in (None, len(names)) else names[choice or 0]
