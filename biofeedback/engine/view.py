"""What a mode shows, in terms that every screen can draw. Colour is never the only sign."""

from enum import StrEnum

from msgspec import Struct

from biofeedback.notices import Action


class Mood(StrEnum):
    NEUTRAL = "neutral"
    GOOD = "good"
    CAUTION = "caution"
    BAD = "bad"


LEVEL_MOODS = (Mood.GOOD, Mood.CAUTION, Mood.BAD)


class Headline(Struct, frozen=True):
    """A few words to read from across a room, and a sentence. `action` is the way to go on."""

    words: str
    sentence: str = ""
    mood: Mood = Mood.NEUTRAL
    action: Action | None = None


class Target(Struct, frozen=True, tag="target"):
    """The wearer from above. `position` (forward, right) is on the scale of `target` and `limit`.

    The sizes in degrees are forward and sideways, and empty until they are known.
    """

    position: tuple[float, float] | None
    target: float
    limit: float
    target_deg: tuple[float, ...] = ()
    limit_deg: tuple[float, ...] = ()


class Bar(Struct, frozen=True, tag="bar"):
    """`share` is 1 where the bar is full."""

    label: str
    share: float
    caption: str = ""
    mood: Mood = Mood.NEUTRAL


class Count(Struct, frozen=True, tag="count"):
    label: str
    count: int
    caption: str = ""


class View(Struct, frozen=True):
    """`status` is for a plain line of text. `node_levels` colour the body, by LEVEL_MOODS."""

    headline: Headline
    gauges: tuple[Target | Bar | Count, ...] = ()
    status: str = ""
    node_levels: dict[str, int] = {}

    @property
    def target(self) -> Target | None:
        return next((gauge for gauge in self.gauges if isinstance(gauge, Target)), None)
