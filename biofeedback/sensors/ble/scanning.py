"""From a name or an address to one device. Where several fit, the user chooses."""

import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.sensors.ble.profiles import guess
from biofeedback.sensors.ble.radio import Advert, Radio, shared_radio

SEARCH_S = 6.0
_WAIT_FOR_OTHERS_S = 1.5  # most sensors advertise more often than once a second
_MAC = re.compile(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}", re.IGNORECASE)
_MOST_LISTED = 8


class ScannedDevice(NamedTuple):
    """`kind` is "" unless it looks like a sensor. `rssi` is in dBm."""

    address: str
    name: str
    kind: str
    motion: bool
    rssi: int


def scan(seconds: float) -> list[ScannedDevice]:
    """Sensors first, then the nearest. Raises BiofeedbackError if Bluetooth cannot be used."""
    radio = shared_radio()

    async def listen() -> list[ScannedDevice]:
        with radio.listening() as listener:
            await listener.wait(lambda: False, seconds)
        _check_permission(radio)
        return _sorted(listener.adverts.values())

    return radio.run(listen()).result()


async def find(radio: Radio, wanted: str) -> Advert:
    if sys.platform == "darwin" and _MAC.fullmatch(wanted):
        raise InputError(
            f"macOS hides addresses such as {wanted} and gives each device a UUID of its own. "
            "Use the sensor's name, or the UUID that 'biofeedback scan' shows."
        )
    with radio.listening() as listener:
        heard = listener.adverts.values()
        await listener.wait(lambda: _fitting(wanted, heard), SEARCH_S)
        await listener.wait(lambda: any(_has_address(a, wanted) for a in heard), _WAIT_FOR_OTHERS_S)
    _check_permission(radio)
    fitting = _fitting(wanted, heard)
    if len(fitting) > 1:
        raise InputError(
            f"Several Bluetooth devices fit {wanted!r}: {_listed(fitting)}. "
            f"Name one by its address, as in ble:{fitting[0].device.address}."
        )
    if not fitting:
        raise InputError(
            f"No Bluetooth device fits {wanted!r}. Switch it on, bring it near, and disconnect it "
            f"from other apps and computers. Seen: {_listed(heard) or 'nothing'}."
        )
    return fitting[0]


def _check_permission(radio: Radio) -> None:
    # A scan does not start, and does not fail, for as long as macOS waits for the answer.
    if sys.platform == "darwin" and not radio.has_scanned:
        raise BiofeedbackError(
            "Bluetooth has not started. If macOS asks whether your terminal may use it, allow "
            "that, then try again."
        )


def _has_address(advert: Advert, wanted: str) -> bool:
    return advert.device.address.lower().replace("-", ":") == wanted.lower().replace("-", ":")


def _fitting(wanted: str, heard: Iterable[Advert]) -> list[Advert]:
    name = wanted.casefold()
    return (
        [advert for advert in heard if _has_address(advert, wanted)]
        or [advert for advert in heard if advert.name.casefold() == name]
        or [advert for advert in heard if name in advert.name.casefold()]
    )


def _sorted(adverts: Iterable[Advert]) -> list[ScannedDevice]:
    seen = []
    for advert in adverts:
        profile = guess(advert.name, advert.services)
        kind, motion = (profile.kind, profile.motion) if profile else ("", False)
        seen.append(ScannedDevice(advert.device.address, advert.name, kind, motion, advert.rssi))
    return sorted(seen, key=lambda device: (not device.kind, -device.rssi))


def _listed(adverts: Iterable[Advert]) -> str:
    names = [f"{device.name or 'unnamed'} ({device.address})" for device in _sorted(adverts)]
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
