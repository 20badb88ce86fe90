"""The screen with the QR code. The code has its own colours, so that any theme can be scanned."""

import textwrap
from collections.abc import Callable
from typing import ClassVar

from rich.style import Style
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen

from biofeedback.console.lines import BOLD, PLAIN, Line, Lines, text
from biofeedback.web.invitation import Invitation
from biofeedback.web.qr import qr_rows

_CODE = Style(color="grey100", bgcolor="grey0")


class QrScreen(Screen[None]):
    """Closes on a key, or once `until` holds."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,enter,w,W", "dismiss"),
        Binding("q,Q", "app.quit"),
    ]

    def __init__(
        self,
        invitation: Invitation,
        until: Callable[[], bool] | None = None,
        whose: str = "",
        reach: str = "",
    ) -> None:
        """`whose` run it is, if it is one. `reach` replaces the advice that names a flag."""
        super().__init__()
        self._invitation, self._until, self._in_run = invitation, until, bool(whose)
        self._whose, self._reach = whose, reach or invitation.reach
        self._code = qr_rows(invitation.phone_url or invitation.view_url)
        self._lines = Lines("invitation")
        self._lines.styles.height = "100%"

    def compose(self) -> ComposeResult:
        yield self._lines

    def on_mount(self) -> None:
        self.set_interval(0.1, self._close_if_done)

    def on_resize(self) -> None:
        invitation, (width, height) = self._invitation, self.size
        addresses = [f"Phone: {invitation.phone_url}"] if invitation.phone_url else []
        addresses += [f"View:  {invitation.view_url}"] * self._in_run
        below = [a[at : at + width] for a in addresses for at in range(0, len(a), width)]
        below.append("Esc closes this. W shows it again." if self._in_run else "Esc goes back.")
        code_width = len(self._code[0])
        words = self._words(max(20, width - code_width - 2))
        lines = [
            [
                text(self._code[y], _CODE) if y < len(self._code) else text(" " * code_width),
                text(" "),
                *(words[y] if y < len(words) else []),
            ]
            for y in range(max(len(self._code), min(len(words), height - len(below))))
        ]
        self._lines.show([*lines, *([text(row)] for row in below)])

    def _words(self, width: int) -> list[Line]:
        invitation = self._invitation
        first = "Scan this, or open the address below, to watch the run."
        if invitation.loopback:
            first = "Open the address below to watch the run."
        if invitation.phone_url:
            first = "Scan this with the phone's camera, tap Start, and put the phone in your belt."
        first = f"{self._whose}. {first}" if self._whose else first
        parts = (first, BOLD), (self._reach, PLAIN), (invitation.certificate_advice, PLAIN)
        return [
            [text(row, style)]
            for words, style in parts
            for row in [*textwrap.wrap(words, width), ""]
        ]

    def _close_if_done(self) -> None:
        if self._until and self.is_active and self._until():
            self._until = None
            self.dismiss()
