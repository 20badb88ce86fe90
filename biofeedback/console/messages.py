"""Which notices are on show: warnings until they are withdrawn, the rest for a moment."""

from biofeedback.engine.entries import Notice

_SHOWN_S = 6.0
# Nothing may push these off the screen.
_URGENT = ("fall", "signal", "audio", "vitals", "limit")


class Messages:
    def __init__(self) -> None:
        self._by_topic: dict[str, Notice] = {}

    def add(self, notice: Notice) -> None:
        self._by_topic[notice.topic] = notice

    def warns_of(self, topic: str) -> bool:
        return topic in self._by_topic and self._by_topic[topic].warning

    def current(self, now_s: float) -> list[Notice]:
        return sorted(
            (n for n in self._by_topic.values() if n.warning or now_s - n.time_s < _SHOWN_S),
            key=lambda n: (not (n.warning and n.topic.startswith(_URGENT)), -n.time_s),
        )
