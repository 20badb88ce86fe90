"""Which sensors and output a command uses: those named, a saved kit, or the remembered ones."""

from collections.abc import Sequence

from biofeedback.errors import InputError
from biofeedback.records.setup import Setup, load_kit, load_kits, load_setup, save_kits
from biofeedback.runtime.probe import Probe
from biofeedback.runtime.sources import parse_source
from biofeedback.sample import TRUNK
from biofeedback.settings import Settings, checked_values

NO_SOURCES = "Name the sensors with --source. 'biofeedback scan' lists them."


def choose_equipment(sources: Sequence[str], kit: str | None, audio_device: str | None) -> Setup:
    """Its sources are empty if none are named or remembered."""
    remembered = load_setup() or Setup(sources=[])
    base = load_kit(kit) if kit else Setup(sources=[]) if sources else remembered
    chosen = [*base.sources, *sources]
    # Which way is forward was learned for one trunk sensor, and holds for no other.
    same = bool(_trunks(chosen) & _trunks(remembered.sources))
    known = remembered if same else Setup(sources=[])
    headphones = None if known.audio_device == "none" else known.audio_device
    return Setup(
        sources=chosen,
        audio_device=audio_device or base.audio_device or headphones,
        values=known.values | base.values,
    )


def save_kit(name: str, sources: Sequence[str], overrides: dict[str, str]) -> Setup:
    """With no sources, the remembered ones are saved."""
    Settings().changed(overrides)
    setup = choose_equipment(sources, None, None)
    if not setup.sources:
        raise InputError(NO_SOURCES)
    kit = Setup(sources=setup.sources, values=setup.values | checked_values(overrides))
    save_kits(load_kits() | {name: kit})
    return kit


def remove_kit(name: str) -> None:
    load_kit(name)  # refuses an unknown name
    save_kits({key: setup for key, setup in load_kits().items() if key != name})


def sensor_warnings(probe: Probe) -> list[str]:
    return [notice.words for notice in probe.notices.warnings()]


def has_trunk(sources: Sequence[str]) -> bool:
    return bool(_trunks(sources))


def _trunks(sources: Sequence[str]) -> set[tuple[str, str]]:
    return {
        (spec.kind, spec.address.partition("@")[0].casefold())
        for spec in map(parse_source, sources)
        if spec.node in (None, TRUNK) and (not spec.channels or TRUNK in spec.channels.values())
    }
