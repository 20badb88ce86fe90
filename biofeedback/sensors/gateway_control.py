"""Commands to a gateway or a node on a serial port."""

import time
from collections import Counter
from collections.abc import Iterator

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.sensors.protocols.gateway_frames import (
    BoardCommand,
    Frame,
    FrameParser,
    ReplyFrame,
    StatusFrame,
    command_frame,
)
from biofeedback.sensors.serial_port import split_address
from biofeedback.sensors.serial_wire import Wire

BAUDS = (500_000, 57_600, 38_400, 250_000)
_REPLY_S = 1.5
_FIND_S = 0.3
_FIND_ROUNDS = 4  # a board that resets when its port opens takes up to 2 s to start
_REFUSALS = {
    2: "The serial line is too slow for that. Choose a lower rate or fewer nodes.",
    3: "That many nodes do not fit at that rate. Choose a lower rate or fewer nodes.",
    4: "This kind of board does not take that command. Plug in the gateway.",
}


class Board:
    """`address` is PORT or PORT@BAUD. `state` is the newest reply."""

    state: ReplyFrame

    def __init__(self, address: str) -> None:
        name, baud = split_address(address.removeprefix("serial:"))
        self._bauds = (baud,) if baud else BAUDS
        self._wire = Wire(name)
        self._parser = FrameParser(Counter())
        self._token = 0

    def open(self) -> None:
        self._wire.open(self._bauds[0])
        for baud in self._bauds * (_FIND_ROUNDS * len(BAUDS) // len(self._bauds)):
            self._wire.restart(baud)
            if self._exchange(BoardCommand.QUERY, (), _FIND_S):
                return
        raise InputError(
            f"No gateway or node answers on {self._wire.name}. Check the port, and that the "
            "firmware is on the board."
        )

    def close(self) -> None:
        self._wire.close()

    def ask(self, command: BoardCommand, *arguments: int) -> None:
        if not any(self._exchange(command, arguments, _REPLY_S) for _ in range(2)):
            raise BiofeedbackError("The board stopped answering. Check its cable and try again.")
        if self.state.result:
            refusal = _REFUSALS.get(self.state.result, "The board does not take that value.")
            raise InputError(refusal)

    def statuses(self) -> dict[int, StatusFrame]:
        """The counts of each node, as far as they come in one round."""
        round_s = 4 * (self.state.nodes.bit_count() + 1) / max(1, self.state.rate_hz)
        return {f.id: f for f in self._frames(round_s + _FIND_S) if isinstance(f, StatusFrame)}

    def _exchange(self, command: BoardCommand, arguments: tuple[int, ...], wait_s: float) -> bool:
        self._token = self._token % 255 + 1
        self._wire.write(b"\0" + command_frame(command, self._token, *arguments))
        for frame in self._frames(wait_s):
            if isinstance(frame, ReplyFrame) and (frame.token, frame.command) == (
                self._token,
                command,
            ):
                self.state = frame
                return True
        return False

    def _frames(self, seconds: float) -> Iterator[Frame]:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            yield from self._parser.feed(self._wire.read())
