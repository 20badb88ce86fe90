"""Shimmer3 with LogAndStream firmware. Nothing is set until the device has answered an inquiry."""

import math
import struct
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from biofeedback.notices import Topic, inform, warn
from biofeedback.sample import Vector
from biofeedback.sensors.protocols.decoder import Decoder, Port
from biofeedback.sensors.protocols.witmotion import charge_share
from biofeedback.sensors.source import Battery, DeviceClock, Message, Reading

INQUIRY, START, STOP, BATTERY = b"\x01", b"\x07", b"\x20", b"\x95"
# Hardware version; low-noise accelerometer and gyroscope; 102.4 Hz; calibration; the result.
_SET_UP = (b"\x3f", b"\x08\xc0\x00\x00", b"\x05\x40\x01", b"\x2c", INQUIRY)
_ACK = 0xFF
_REPLY_BYTES = {b"\x25": 2, b"\x2d": 85, b"\x8a\x94": 5, b"\x8a\x71": 3}
_TICKS_PER_S, _TICK_WRAP = 32768, 1 << 24
_CLOCK = DeviceClock(_TICK_WRAP / _TICKS_PER_S)
_WIDTHS = {0x1B: 3, 0x1D: 1, 0x1E: 3, 0x1F: 3, 0x20: 1, 0x21: 3, 0x22: 3}  # others: 2 bytes
_LAST_CHANNEL = 0x28
_ALIGNMENT = (0, -100, 0, -100, 0, 0, 0, 0, -100)
_BLOCK = struct.Struct(">6h9b")
_NOMINAL_ACC = _BLOCK.pack(*[2253] * 3, *[92] * 3, *_ALIGNMENT)
_GYR_SENSITIVITIES = (13100, 6550, 3280, 1640)  # by range, in counts per 100 °/s
_WIDE_SENSITIVITIES = (1631, 815, 408, 135)  # by range, in counts per m/s²
_SILENCE_TO_ASK_S, _ANSWER_S, _DRAIN_S, _BATTERY_EVERY_S = 0.6, 1.5, 0.2, 60.0
_JUMP_ACC, _JUMP_GYR = 1.0, 0.5  # m/s² and rad/s between two packets


class Scale:
    """A 21-byte calibration block. Raises ValueError if it is blank."""

    def __init__(self, block: bytes, unit: float = 1.0) -> None:
        numbers = _BLOCK.unpack(block)
        self._zero, gains = numbers[:3], numbers[3:6]
        m = [[gains[i] * numbers[6 + 3 * i + j] / 100 for j in range(3)] for i in range(3)]
        adjugate = [
            [
                m[j - 2][i - 2] * m[j - 1][i - 1] - m[j - 2][i - 1] * m[j - 1][i - 2]
                for j in range(3)
            ]
            for i in range(3)
        ]
        determinant = sum(m[0][j] * adjugate[j][0] for j in range(3))
        if min(gains) <= 0 or abs(determinant) < 0.1 * math.prod(gains):
            raise ValueError("blank calibration")
        self._inverse = [[unit * cell / determinant for cell in row] for row in adjugate]

    def __call__(self, raw: Sequence[int]) -> Vector:
        x, y, z = raw[0] - self._zero[0], raw[1] - self._zero[1], raw[2] - self._zero[2]
        a, b, c = (row[0] * x + row[1] * y + row[2] * z for row in self._inverse)
        return a, b, c


def _ticks(data: bytes, at: int) -> int:
    return int.from_bytes(data[at + 1 : at + 4], "little")


def _reply_size(data: bytes, at: int) -> int:
    """0 if no reply starts here. It may reach past the end of the data."""
    if data[at] == _ACK:
        return 1
    if data[at:] == b"\x8a":
        return 2
    return next((size for head, size in _REPLY_BYTES.items() if data.startswith(head, at)), 0)


def looks_like_stream(data: bytes) -> bool:
    """Whether a zero and an evenly rising count recur, as in six packets in a row."""
    for size in range(6, min(64, len(data) // 7) + 1):
        for start in range(len(data) - 7 * size, len(data) - 6 * size):
            places = range(start, start + 6 * size, size)
            if not any(data[start : places.stop : size]):
                steps = [b - a for a, b in pairwise(_ticks(data, at) for at in places)]
                if 16 <= min(steps) <= _TICKS_PER_S and max(steps) <= 1.2 * min(steps):
                    return True
    return False


class PacketParser:
    """Packets have no checksum. One whose values jump is held until the next one confirms it."""

    def __init__(self, node: str, skipped: Counter[str], inquiry: bytes, blocks: bytes) -> None:
        """`inquiry` starts at its 02. Raises ValueError if it lists no accelerometer."""
        self._node, self._skipped = node, skipped
        self._period = int.from_bytes(inquiry[1:3], "little")
        self._size = 4
        places = {}
        for channel in inquiry[9:]:
            places[channel] = self._size
            self._size += _WIDTHS.get(channel, 2)
        if 0 not in places and 4 not in places:
            raise ValueError("no accelerometer")
        self._acc_at, self._gyr_at = places.get(0) or places[4], places.get(0x0A)
        if max(self._acc_at, self._gyr_at or 0) + 6 > self._size:
            raise ValueError("an axis is missing")
        self.nominal = False
        gain = _WIDE_SENSITIVITIES[inquiry[3] >> 2 & 3]
        wide = blocks[63:], _BLOCK.pack(0, 0, 0, *[gain] * 3, -100, 0, 0, 0, 100, 0, 0, 0, -100)
        self._acc = self._scale(*((blocks[:21], _NOMINAL_ACC) if 0 in places else wide), 1.0)
        nominal = _BLOCK.pack(0, 0, 0, *[_GYR_SENSITIVITIES[inquiry[5] & 3]] * 3, *_ALIGNMENT)
        self._gyr = self._scale(blocks[21:42], nominal, math.radians(100))
        self._pending = b""
        self._last: tuple[int, Reading] | None = None  # None while out of step

    def _scale(self, block: bytes, nominal: bytes, unit: float) -> Scale:
        try:
            return Scale(block, unit)
        except (ValueError, struct.error):
            self.nominal = True
            return Scale(nominal, unit)

    def feed(self, data: bytes) -> list[Message]:
        data = self._pending + data
        messages: list[Message] = []
        at = 0
        while at < len(data):
            used: int | None = 0
            if data[at] == 0:
                used = self._packet(data, at, messages)
            elif data[at] == 0x8A or data[at] == _ACK:
                used = self._status(data, at, messages)
            if used is None:
                break
            if not used and self._last:
                self._skipped["unreadable"] += 1
                self._last = None
            at += used or 1
        self._pending = data[at:]
        return messages

    def _status(self, data: bytes, at: int, messages: list[Message]) -> int | None:
        size = _reply_size(data, at)
        if at + size > len(data):
            return None
        if size == 5 and self._last:
            volts = int.from_bytes(data[at + 2 : at + 4], "little") * 3 / 4095 * 1.988
            messages.append(Battery(self._node, charge_share(volts)))
        return size

    def _packet(self, data: bytes, at: int, messages: list[Message]) -> int | None:
        end = at + self._size
        if end > len(data):
            return None
        ticks = _ticks(data, at)
        gyr = self._gyr_at and self._gyr(struct.unpack_from(">3h", data, at + self._gyr_at))
        reading = Reading(
            self._node,
            self._acc(struct.unpack_from("<3h", data, at + self._acc_at)),
            gyr or None,
            device_s=ticks / _TICKS_PER_S,
            clock=_CLOCK,
            period_s=self._period / _TICKS_PER_S,
        )
        if not self._expected(ticks, reading):
            while end < len(data) and end < at + self._size + 16 and data[end] in (_ACK, 0x8A):
                end += _reply_size(data, end) or 16
            if end + 4 > len(data):
                return None
            if data[end] or not self._follows(ticks, _ticks(data, end)):
                return 0
        self._last = ticks, reading
        messages.append(reading)
        return self._size

    def _follows(self, earlier: int, later: int) -> bool:
        return 0.5 <= (later - earlier) % _TICK_WRAP / self._period <= 16

    def _expected(self, ticks: int, reading: Reading) -> bool:
        if not self._last:
            return False
        last_ticks, last = self._last
        return (
            self._follows(last_ticks, ticks)
            and math.dist(last.acc, reading.acc) < _JUMP_ACC
            and math.dist(last.gyr or (), reading.gyr or ()) < _JUMP_GYR
        )


class Shimmer(Decoder):
    """Asks a silent port, or stops a stream whose layout is unknown; then sets up and starts."""

    def __init__(self, port: Port, skipped: Counter[str]) -> None:
        super().__init__(port, skipped)
        self._heard_s: float | None = None
        self._next_look_s = -math.inf
        self._restart()

    def _restart(self) -> None:
        self.claims = False
        self._packets: PacketParser | None = None
        self._pending = self._blocks = self._outgoing = b""
        self._script: list[bytes] = []
        self._asked = b""  # the command that awaits its answer
        self._asked_s = -math.inf
        self._stopped = False

    def feed(self, data: bytes, now_s: float) -> list[Message]:
        if self._packets:
            messages = self._packets.feed(data)
            if messages:
                self._heard_s = now_s
            return messages
        if data or self._heard_s is None:
            self._heard_s = now_s
        self._pending = (self._pending + data)[-512:]
        if self._asked:
            self._read_replies()
        elif data and now_s > max(self._asked_s + _ANSWER_S, self._next_look_s):
            self._next_look_s = now_s + 0.05  # looking is slow
            if looks_like_stream(self._pending):
                self._outgoing, self._stopped = STOP, True
        return []

    def commands(self, now_s: float, chosen: bool) -> bytes:
        quiet_s = 0.0 if self._heard_s is None else now_s - self._heard_s
        overdue = now_s - self._asked_s > _ANSWER_S
        if self._packets and not self._outgoing:
            if quiet_s > _ANSWER_S:
                self._restart()
            elif self._asked == START or now_s - self._asked_s > _BATTERY_EVERY_S:
                self._outgoing = BATTERY if quiet_s == 0 and now_s > self._asked_s + 0.2 else b""
        elif self._asked and overdue and not self._outgoing:
            self._restart()
        elif not self._asked and quiet_s > (_DRAIN_S if self._stopped else _SILENCE_TO_ASK_S):
            self._pending, self._outgoing = b"", INQUIRY
        command, self._outgoing = self._outgoing, b""
        if command:
            self._asked, self._asked_s = b"" if command == STOP else command, now_s
        return command

    def _read_replies(self) -> None:
        # Steps advance on the acknowledgement, so a reply that never comes holds nothing up.
        while (data := self._pending) and not self._packets:
            size = _reply_size(data, 0)
            if data[0] == 0x02 and self._asked == INQUIRY:
                size = 9 + data[7] if len(data) > 8 else 9
            if size > len(data):
                return
            if not size:
                if not self.claims:  # the bytes come from another kind of device
                    self._asked, self._asked_s = b"", -math.inf
                    return
                size = 1
            self._pending = data[size:]
            self._take(data[:size])

    def _take(self, reply: bytes) -> None:
        if reply[0] == _ACK and self._asked != INQUIRY and self._script and not self._outgoing:
            self._outgoing = self._script.pop(0)
        elif reply[0] == 0x2D:
            self._blocks = reply[1:]
        elif reply[0] == 0x25 and self.claims and reply[1] != 3:
            self._script, self._outgoing = [], b""
            text = "This Shimmer is not a Shimmer3, the only model that is read."
            self.port.tell(warn(Topic.DEVICE, text))
        elif reply[0] == 0x02 and len(reply) > 8 and any(reply[1:3]):
            if max(reply[9:], default=0) > _LAST_CHANNEL:
                return
            if self.claims:
                self._begin(reply)
            else:
                self.claims, self.stop_command = True, STOP
                self._outgoing, *self._script = _SET_UP

    def _begin(self, inquiry: bytes) -> None:
        try:
            self._packets = PacketParser(self.port.node, self.skipped, inquiry, self._blocks)
        except ValueError:
            text = "The Shimmer would not turn its accelerometer on."
            self.port.tell(warn(Topic.DEVICE, text, "Restart it."))
            return
        self._outgoing = START
        if self._packets.nominal:
            text = "The Shimmer gave no calibration, so nominal values are used."
            self.port.tell(inform(Topic.DEVICE, text))
