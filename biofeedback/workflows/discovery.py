"""Finds the sensors and audio outputs of this machine."""

from typing import NamedTuple

from biofeedback.sound.output import list_outputs
from biofeedback.sound.phone_output import ON_PHONE

SCAN_S = 4.0
PHONE_OUTPUT = ON_PHONE.name, "earphones on a phone, over Wi-Fi"  # it is always on offer


class Found(NamedTuple):
    source: str  # the words for --source
    description: str
    motion: bool = True


def serial_ports() -> list[Found]:
    from serial.tools.list_ports import comports

    return [
        Found(f"serial:{port.device}", "" if port.description == "n/a" else port.description)
        for port in sorted(comports())
    ]


def bluetooth_sensors(seconds: float = SCAN_S, everything: bool = False) -> list[Found]:
    """Raises BiofeedbackError, with a remedy, where Bluetooth cannot be used."""
    from biofeedback.sensors.ble.scanning import scan

    return [
        # By address: two sensors of one make often share a name.
        Found(f"ble:{seen.address}", f"{seen.name} ({seen.kind or 'unknown'})".strip(), seen.motion)
        for seen in scan(seconds)
        if seen.kind or everything
    ]


def audio_outputs(default_first: bool = False) -> dict[str, str]:
    """Each name once, with remarks on it. Raises NoAudioError where there is no sound system."""
    outputs: dict[str, str] = {}
    for device in sorted(list_outputs(), key=lambda d: default_first and not d.is_default):
        outputs.setdefault(device.name, device.remarks)
    return outputs
