"""The set-up that a user is putting together. It is remembered only once it has been checked."""

from msgspec.structs import replace

from biofeedback.records.setup import Setup, load_kits, save_setup
from biofeedback.runtime.live import NO_AUDIO
from biofeedback.runtime.sources import PHONE
from biofeedback.sound.phone_output import ON_PHONE

DEMO = "sim"


def ready_setups() -> dict[str, Setup]:
    """The set-ups that need no search for sensors, by their label."""
    return {
        "The demo: a simulated wearer, with no sensor": Setup(sources=[DEMO]),
        "My phone, with nothing to install": Setup(sources=[PHONE]),
    } | {f"The kit {name}": kit for name, kit in load_kits().items()}


class SetupDraft:
    """Change `setup`, then `accept` it after its checks or `discard` it."""

    def __init__(self, remembered: Setup | None) -> None:
        self.remembered = remembered
        self.setup = remembered or Setup(sources=[])

    @property
    def demo(self) -> bool:
        return self.setup.sources == [DEMO]

    @property
    def audible(self) -> bool:
        """Whether this computer can play examples. A phone plays only during a run."""
        return self.setup.audio_device not in (NO_AUDIO, ON_PHONE.name)

    @property
    def shakable(self) -> bool:
        return not self.demo and PHONE not in self.setup.sources

    def accept(self, forward: str | None) -> None:
        """`forward` is what the forward check found. Only the demo goes without."""
        if forward:
            self.setup = replace(self.setup, values=self.setup.values | {"forward": forward})
        # Trying the demo must not overwrite the set-up of a real sensor.
        if not self.demo or self.remembered is None:
            save_setup(self.setup)
            self.remembered = self.setup

    def discard(self) -> None:
        self.setup = self.remembered or self.setup
