"""What the audio process tells the rest of the program."""

import re
from enum import StrEnum

from msgspec import Struct

from biofeedback.notices import Notice, Topic, warn

# Without cues for this long, the audio process exits.
ABANDONED_S = 2.0
BLUETOOTH_DELAY_S = 0.15
_BLUETOOTH = re.compile(
    r"blue(tooth|z|alsa)|\bbt\b|a2dp|hands-?free|airpods|buds|beats|\bw[hfi]-\w|quietcomfort|shokz",
    re.IGNORECASE,
)


class Transport(StrEnum):
    """How the system says that an output is connected, in the words shown to users."""

    WIRED = "wired"
    USB = "USB"  # a cable, or a radio dongle that the system takes for one
    BLUETOOTH = "Bluetooth, which lags"
    UNKNOWN = "connection unknown"


class AudioSink(Struct, frozen=True):
    """An output of Linux's sound server. Only PipeWire gives `id` and `serial`."""

    name: str
    description: str
    transport: Transport
    is_default: bool
    is_mono: bool
    id: int = -1
    serial: str = ""


class Device(Struct, frozen=True):
    name: str
    host_api: str
    channels: int
    rate_hz: float
    is_default: bool = False
    on_loudspeaker: bool | None = None  # only macOS tells
    transport: Transport = Transport.UNKNOWN
    sink: AudioSink | None = None

    @property
    def label(self) -> str:
        """The name that its user knows: not "pulse", but the headphones' behind it."""
        return self.sink.description if self.sink else self.name

    @property
    def looks_like_bluetooth(self) -> bool:
        """As the system reports it, or guessed from the name where the system does not know."""
        if self.transport in (Transport.BLUETOOTH, Transport.WIRED):
            return self.transport is Transport.BLUETOOTH
        return bool(_BLUETOOTH.search(self.label))

    @property
    def connection(self) -> str:
        by_name = self.looks_like_bluetooth and self.transport is not Transport.BLUETOOTH
        return "looks like Bluetooth, which lags" if by_name else self.transport.value

    @property
    def remarks(self) -> str:
        remarks = {
            "the default": self.is_default,
            f"plays on {self.label!r}": self.label != self.name,
            "mono, so it cannot be used": self.channels < 2,
            self.connection: True,
        }
        return "; ".join(words for words, holds in remarks.items() if holds)


def bluetooth_warning(device: Device) -> Notice:
    verb = "is" if device.transport is Transport.BLUETOOTH else "looks like"
    text = (
        f"The audio output {device.label!r} {verb} Bluetooth, which typically delays the tone "
        f"by {BLUETOOTH_DELAY_S * 1000:.0f} ms or more."
    )
    return warn(Topic.AUDIO_QUALITY, text, "Use wired headphones.", "lag")


class AudioStatus(Struct, frozen=True):
    """buffer_s is PortAudio's figure. latency_s, from a sample's arrival to output, includes it."""

    device: Device
    buffer_s: float
    latency_s: float | None = None
    underruns: int = 0
