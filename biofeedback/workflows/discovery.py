"""What is there to choose from on this machine."""

from typing import NamedTuple

SCAN_S = 4.0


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
    from biofeedback.sensors.ble.finding import scan

    return [
        # By address: two sensors of one make often share a name.
        Found(
            f"ble:{seen.address}",
            _printable(f"{seen.name} ({seen.kind or 'unknown'})"),
            seen.motion,
        )
        for seen in scan(seconds)
        if seen.kind or everything
    ]


def _printable(text: str) -> str:
    return "".join(sign for sign in text if sign.isprintable()).strip()
