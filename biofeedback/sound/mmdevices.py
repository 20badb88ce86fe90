"""How Windows' outputs are connected, from its registry of audio endpoints, which anyone may read.

Microsoft does not document the layout, so whatever is not as expected leaves an output unknown.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Any

from biofeedback.sound.status import Transport

_OUTPUTS = r"SOFTWARE\Microsoft\Windows\CurrentVersion\MMDevices\Audio\Render"
_ACTIVE = 1
_DESCRIPTION = "{a45c254e-df1c-4efd-8020-67d146a850e0},2"
_ENUMERATOR = "{a45c254e-df1c-4efd-8020-67d146a850e0},24"
_ADAPTER = "{b3f8fa53-0004-438e-9003-51a46e139bfc},6"
# Where the computer's sound chip handles Bluetooth or USB, only this one names the real bus.
_BEHIND_ADAPTER = "{b3f8fa53-0004-438e-9003-51a46e139bfc},39"
_BUSES = {"USB": Transport.USB, "HDAUDIO": Transport.WIRED}


def transports(names: Iterable[str]) -> dict[str, Transport]:
    """Of outputs as WASAPI names them, such as "Headphones (2- Momentum 4)"."""
    known: dict[str, Transport] = {}
    for name, bus in _active_outputs():
        if known.setdefault(_unnumbered(name), bus) != bus:
            known[_unnumbered(name)] = Transport.UNKNOWN
    return {name: known.get(_unnumbered(name), Transport.UNKNOWN) for name in names}


def _unnumbered(name: str) -> str:
    return re.sub(r"\(\d+- ", "(", name)


def _active_outputs() -> list[tuple[str, Transport]]:
    registry: Any = import_module("winreg")

    def opened(path: str) -> Any:
        access = registry.KEY_READ | registry.KEY_WOW64_64KEY
        return registry.OpenKey(registry.HKEY_LOCAL_MACHINE, path, 0, access)

    def read(path: str, name: str) -> Any:
        with suppress(OSError), opened(path) as key:
            return registry.QueryValueEx(key, name)[0]
        return None

    paths = []
    with suppress(OSError), opened(_OUTPUTS) as key:
        count = registry.QueryInfoKey(key)[0]
        paths = [rf"{_OUTPUTS}\{registry.EnumKey(key, index)}" for index in range(count)]
    found = []
    for path in paths:
        if isinstance(state := read(path, "DeviceState"), int) and state & _ACTIVE:
            description, adapter, behind, enumerator = (
                read(rf"{path}\Properties", name)
                for name in (_DESCRIPTION, _ADAPTER, _BEHIND_ADAPTER, _ENUMERATOR)
            )
            found.append((f"{description} ({adapter})", _bus(str(behind or enumerator))))
    return found


def _bus(device: str) -> Transport:
    r"""From an enumerator, such as "BTHENUM", or a path that starts with one: "{1}.USB\VID_..."."""
    enumerator = re.sub(r"^\{\d+\}\.", "", device).partition("\\")[0].upper()
    if enumerator.startswith("BTH"):
        return Transport.BLUETOOTH
    return _BUSES.get(enumerator, Transport.UNKNOWN)
