"""What the engine asks of a feedback mode."""

from msgspec import Struct

from biofeedback.engine.entries import Zone
from biofeedback.engine.host import Host
from biofeedback.errors import InputError
from biofeedback.modes.hysteresis import SteadyLean
from biofeedback.motion.calibration import Calibration
from biofeedback.motion.stance import Activity
from biofeedback.sample import Sample

# ap and ml (m/s²), zone, pitch (Hz), left and right amplitude.
Tone = tuple[float, float, Zone, float, float, float]


class ExerciseStatus(Struct, frozen=True):
    """Levels are 0 in the corridor, 1 past its first threshold and 2 past its second."""

    name: str
    progress: float
    phase: str
    level: int
    fault: str
    node_levels: dict[str, int]
    count: int
    correct: int
    last_verdict: str


class Mode:
    # The tone stops when one of these nodes is lost; with none named, when all are.
    drivers: tuple[str, ...] = ()
    # The wearer is meant to be standing or sitting upright, so a trunk at rest is not worn.
    needs_sway = False
    calibration: Calibration | None = None
    lean: SteadyLean | None = None

    def __init__(self, host: Host) -> None:
        self.host = host

    @property
    def ready(self) -> bool:
        """It has learned what it needs from the wearer."""
        raise NotImplementedError

    @property
    def attempt(self) -> object | None:
        """Stands for the present try at becoming ready; None while it cannot try."""
        return self

    @property
    def left_s(self) -> float | None:
        """How long that try has to go, if it can be told."""
        return None

    @property
    def obstacle(self) -> InputError | None:
        """Why it never became ready, if the input is to blame."""
        return None

    @property
    def activity(self) -> Activity | None:
        return None

    @property
    def exercise(self) -> ExerciseStatus | None:
        return None

    @property
    def gated(self) -> bool:
        """The wearer is doing something that the tone is not for."""
        return False

    @property
    def large_change(self) -> bool:
        """The tone is so far behind that it should not wait for the next update."""
        return False

    def take(self, sample: Sample, step: float) -> None:
        """Every sample of every node, and the step (m/s²) to which its sensor rounds."""

    def tone(self) -> Tone:
        return 0.0, 0.0, Zone.TARGET, self.host.settings.centre_hz, 0.0, 0.0

    def score(self, seconds: float, in_target: bool) -> None:
        """The last tone was heard for this long."""

    def interrupt(self, reason: str = "") -> None:
        """The data has a hole, or the user paused."""

    def restart(self) -> None:
        """Learn from the wearer anew."""

    def sensor_moved(self) -> None:
        """After a fall, or once a sensor is put on again, it may not sit as it did."""

    def recentre(self) -> None:
        self.restart()

    def finish(self) -> None:
        pass
