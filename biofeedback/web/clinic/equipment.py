"""Finding sensors and headphones, and checking them."""

from biofeedback.errors import BiofeedbackError
from biofeedback.records.setup import Setup, load_kit, load_kits, load_setup
from biofeedback.runtime.sources import parse_source
from biofeedback.sample import BODY_NODES, TRUNK
from biofeedback.web.clinic.asking import Ask, Done, Page, action, page
from biofeedback.workflows import discovery, guided
from biofeedback.workflows.first_use import SetupDraft


@page("/equipment")
def show(ask: Ask) -> Page:
    draft, clinic = SetupDraft(load_setup()), ask.clinic
    specs = {source: parse_source(source) for source in draft.setup.sources}
    places = {text: list(s.channels.values()) or [s.node or TRUNK] for text, s in specs.items()}
    in_use = {f"{spec.kind}:{spec.address}" for spec in specs.values()}
    values = {
        "draft": draft,
        "places": places,
        "searched": clinic.sensors is not None,
        "found": [each for each in clinic.sensors or [] if each.source not in in_use],
        "outputs": clinic.outputs | dict([discovery.PHONE_OUTPUT]),
        "kits": load_kits(),
        "nodes": BODY_NODES,
    }
    return Page("equipment", values)


@action("/equipment/find")
def find(ask: Ask) -> Done:
    clinic, said = ask.clinic, []
    sensors, clinic.outputs = discovery.serial_ports(), {}
    try:
        clinic.outputs = discovery.audio_outputs(default_first=True)
    except BiofeedbackError as error:
        said.append(f"Headphones: {error}")
    try:
        if not clinic.desk.busy:  # a search would disturb the links that are in use
            sensors = discovery.bluetooth_sensors() + sensors
    except BiofeedbackError as error:
        said.append(f"Wireless sensors: {error}")
    clinic.sensors = sensors
    return Done(said)


@action("/equipment/use")
def use(ask: Ask) -> Done:
    kit = load_kit(ask["kit"]) if ask["kit"] else Setup(sources=[])
    sources = list(dict.fromkeys([*kit.sources, *(each.strip() for each in ask.all("source"))]))
    setup = Setup(sources=sources, audio_device=ask["output"], values=kit.values)
    return _begin(
        ask, setup, guided.checks_for(setup) | ({guided.PLACES} if ask.all("node") else set())
    )


@action("/equipment/check")
def check(ask: Ask) -> Done:
    return _begin(ask, load_setup() or Setup(sources=[]), {ask["check"]} & set(guided.CHECKS))


def _begin(ask: Ask, setup: Setup, checks: set[str]) -> Done:
    clinic = ask.clinic
    clinic.desk.begin(guided.SetupJob(setup, checks, ask.all("node"), clinic.serve_phones))
    return Done(go="/now")
