"""A Bluetooth device as a source. Once found, it is followed by address and never swapped."""

import asyncio
import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress

from bleak import BleakClient

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.notices import Notice, Topic, inform, warn
from biofeedback.sensors.ble.link import BleLink
from biofeedback.sensors.ble.profiles import Profile, start_streaming
from biofeedback.sensors.ble.radio import Advert, Radio, describe, shared_radio, until
from biofeedback.sensors.ble.scanning import find
from biofeedback.sensors.source import Battery, Message, Sink, Source

_OPEN_S = 12.0
_CONNECT_S = 6.0
_SET_UP_S = 8.0
_CLOSE_S = 2.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.1, 1.0
_BATTERY_EVERY_S = 60.0


class _RunSink:
    """Drops messages until the run starts, but keeps the battery level, which is seldom sent."""

    def __init__(self) -> None:
        self._sink: Sink | None = None
        self._battery: list[Message] = []

    async def attach(self, sink: Sink) -> None:
        self._sink = sink
        if self._battery:
            sink.deliver(self._battery)

    def detach(self) -> None:
        self._sink = None

    def deliver(self, messages: Sequence[Message]) -> None:
        if sink := self._sink:
            sink.deliver(messages)
        else:
            self._battery = [m for m in messages if isinstance(m, Battery)] or self._battery

    def tell(self, notice: Notice) -> None:
        if sink := self._sink:
            sink.tell(notice)


class BleSource(Source):
    def __init__(self, name_or_address: str, node: str) -> None:
        super().__init__()
        self._wanted = self._name = name_or_address.strip()
        if not self._wanted:
            raise InputError("Give the sensor's name or address: 'biofeedback scan' lists them.")
        self._node = node
        self._sink = _RunSink()
        self._learnt: dict[str, int] = {}
        self._streaming = threading.Event()  # set when the first connection delivers data
        self._finished = threading.Event()
        self._work: Future[None] | None = None
        self._trouble = ""
        self._told: Notice | None = None
        self._pause_s = _FIRST_PAUSE_S

    def open(self) -> None:
        radio = shared_radio()
        self._work = work = radio.run(self._run(radio))
        deadline_s = time.monotonic() + _OPEN_S
        while not self._streaming.wait(0.05):
            if work.done():
                work.result()
            if time.monotonic() > deadline_s:
                self.close()
                raise BiofeedbackError(
                    f"Cannot stream from {self._name}: {self._trouble or 'no answer'}. Switch it "
                    "off and on, bring it near, and disconnect it from other apps and computers."
                )

    def start(self, sink: Sink) -> None:
        shared_radio().run(self._sink.attach(sink))

    def close(self) -> None:
        self._sink.detach()
        work, self._work = self._work, None
        if work and work.cancel():
            self._finished.wait(_CLOSE_S)

    async def _run(self, radio: Radio) -> None:
        try:
            advert = await find(radio, self._wanted)
            address = advert.device.address
            self._name = f"{advert.name} ({address})" if advert.name else address
            if address in radio.in_use:
                raise InputError(f"{self._name} is named twice. Name each sensor once.")
            self.device_id = f"ble:{address.upper()}"
            radio.in_use.add(address)
            try:
                await self._keep_streaming(radio, address, advert)
            finally:
                radio.in_use.discard(address)
        finally:
            self._finished.set()

    async def _keep_streaming(self, radio: Radio, address: str, advert: Advert | None) -> None:
        while True:
            try:
                await self._stream(radio, advert or await self._await_return(radio, address))
            except BiofeedbackError as error:
                if not self._streaming.is_set():
                    raise
                self._tell(f"{self._name} is out of reach.", str(error))
            except Exception as error:  # each system's stack has errors of its own
                self._trouble = describe(error)
            advert = None
            await asyncio.sleep(self._pause_s)
            self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    async def _await_return(self, radio: Radio, address: str) -> Advert:
        # Trying to connect to an absent device would block the adapter for the other devices.
        with radio.listening() as listener:
            await listener.wait(lambda: address in listener.adverts, math.inf)
        return listener.adverts[address]

    async def _stream(self, radio: Radio, advert: Advert) -> None:
        """One connection, from start to end."""
        client = BleakClient(advert.device, timeout=_CONNECT_S)
        link = BleLink(client, self._node, self.skipped, self._sink, self._learnt)
        try:
            async with radio.turn_to_connect(), asyncio.timeout(_CONNECT_S + 1):
                await client.connect()
            async with asyncio.timeout(_SET_UP_S):
                profile, self.description = await start_streaming(link, advert.name or self._name)
            self.link_delay_s, self._pause_s = profile.delay_s, _FIRST_PAUSE_S
            if self._streaming.is_set():
                self._tell(f"{self._name} is back.")
            self._streaming.set()
            await _watch(client, link, profile)
            if math.isfinite(profile.silence_s):  # a spot-check oximeter leaves when it is done
                self._tell(f"{self._name} is gone.", "Check that it is on, charged and near.")
        finally:
            await link.close()

    def _tell(self, text: str, remedy: str = "") -> None:
        """With a remedy it is a warning."""
        topic, subject = Topic.DEVICE, self.device_id
        notice = warn(topic, text, remedy, subject) if remedy else inform(topic, text, subject)
        if notice != self._told:
            self._told = notice
            self._sink.tell(notice)


async def _watch(client: BleakClient, link: BleLink, profile: Profile) -> None:
    """Return when the device disconnects, or falls silent as it does on losing power."""
    since_s = time.monotonic()

    def gone() -> bool:
        last_s = max(since_s, link.reading_s if profile.motion else link.vital_s)
        return not client.is_connected or time.monotonic() - last_s > profile.silence_s

    while True:
        if link.battery_command:
            with suppress(Exception):
                await asyncio.wait_for(link.write(*link.battery_command, response=False), 1.0)
        if await until(gone, _BATTERY_EVERY_S):
            return
