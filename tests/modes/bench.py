"""A run with no engine behind it, so that one rule can be tried in a millisecond."""

from biofeedback.engine.entries import State, Update
from biofeedback.notices import NoticeBoard, Topic
from biofeedback.settings import Settings


class Bench:
    """Keeps what a mode or a joint watch gives. The test sets the time."""

    def __init__(self, **settings):
        self.settings = Settings().changed(settings)
        self.now_s, self.paused, self.muted = 0.0, False, False
        self.update = Update.silent(0.0, State.FEEDBACK, 400)
        self.heard, self.told, self.emitted = [], [], []

    def signal(self, signal):
        self.heard.append((round(self.now_s, 2), signal))

    def tell(self, notice):
        assert isinstance(notice.topic, Topic)
        assert "None" not in f"{notice.words} {notice.subject}"
        assert notice.text
        assert notice.remedy or not notice.warning, "a warning says what to do"
        self.told.append(notice)

    def emit(self, output):
        self.emitted.append(output)

    def rounding(self, node):
        return 0.0

    @property
    def signals(self):
        return [signal for _, signal in self.heard]

    @property
    def said(self):
        return " ".join(notice.words for notice in self.told)

    @property
    def warnings(self):
        """The words of those that still stand."""
        board = NoticeBoard()
        for notice in self.told:
            board.add(notice)
        return " ".join(notice.words for notice in board.warnings())
