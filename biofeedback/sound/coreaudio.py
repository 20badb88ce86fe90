"""What macOS knows of its outputs now. PortAudio's list dates from its start.

When headphones go, Core Audio keeps their stream running on the loudspeakers and PortAudio says
nothing. Older Macs even have one output, of one name, for both.
"""

import ctypes
from functools import cache

from biofeedback.sound.status import Transport

_FRAMEWORK = "/System/Library/Frameworks/{0}.framework/{0}"
_SYSTEM = 1
_UTF8 = 0x08000100
_MOST_DEVICES = 256
# Four-letter codes of AudioHardware.h.
_DEVICES, _RUN_LOOP, _NAME, _DATA_SOURCE = b"dev#", b"rnlp", b"lnam", b"ssrc"
_TRANSPORT_TYPE = b"tran"
_GLOBAL, _OUTPUT = b"glob", b"outp"
_INTERNAL_SPEAKER = b"ispk"
# AirPlay, aggregate and virtual devices are left out: they can lead anywhere.
_TRANSPORTS = {
    b"usb ": Transport.USB,
    **dict.fromkeys((b"blue", b"blea"), Transport.BLUETOOTH),
    **dict.fromkeys((b"bltn", b"pci ", b"1394", b"thun", b"hdmi", b"dprt"), Transport.WIRED),
}


def _address(selector: bytes, scope: bytes) -> "ctypes.Array[ctypes.c_uint32]":
    return (ctypes.c_uint32 * 3)(int.from_bytes(selector), int.from_bytes(scope), 0)


@cache
def _frameworks() -> tuple[ctypes.CDLL, ctypes.CDLL]:
    audio = ctypes.CDLL(_FRAMEWORK.format("CoreAudio"))
    # With no run loop named, it follows changes on a thread of its own. We run no such loop.
    none = ctypes.c_void_p()
    audio.AudioObjectSetPropertyData(
        _SYSTEM, _address(_RUN_LOOP, _GLOBAL), 0, None, ctypes.sizeof(none), ctypes.byref(none)
    )
    return audio, ctypes.CDLL(_FRAMEWORK.format("CoreFoundation"))


def _read(owner: int, selector: bytes, scope: bytes, into: "ctypes._CData") -> int:
    """How many bytes came: none if there is no such device or property."""
    size = ctypes.c_uint32(ctypes.sizeof(into))
    failed = _frameworks()[0].AudioObjectGetPropertyData(
        owner, _address(selector, scope), 0, None, ctypes.byref(size), ctypes.byref(into)
    )
    return 0 if failed else size.value


def _name(device: int) -> str:
    name, text = ctypes.c_void_p(), ctypes.create_string_buffer(1024)
    if _read(device, _NAME, _GLOBAL, name) and name:
        foundation = _frameworks()[1]
        foundation.CFStringGetCString(name, text, ctypes.c_long(len(text)), _UTF8)
        foundation.CFRelease(name)
    return text.value.decode(errors="replace")


def _codes(selector: bytes, scope: bytes) -> dict[str, set[bytes]]:
    """A four-letter property of each device that is there. Several can share a name."""
    devices = (ctypes.c_uint32 * _MOST_DEVICES)()
    count = _read(_SYSTEM, _DEVICES, _GLOBAL, devices) // ctypes.sizeof(ctypes.c_uint32)
    found: dict[str, set[bytes]] = {}
    for device in devices[:count]:
        code = ctypes.c_uint32()
        _read(device, selector, scope, code)
        found.setdefault(_name(device), set()).add(code.value.to_bytes(4))
    return found


def on_loudspeaker() -> dict[str, bool]:
    """Each device that is there, by name, and whether it plays through the Mac's own speakers."""
    sources = _codes(_DATA_SOURCE, _OUTPUT)
    return {name: _INTERNAL_SPEAKER in codes for name, codes in sources.items()}


def transports() -> dict[str, Transport]:
    """How each device is connected, by name. A name with two kinds of connection is left out."""
    return {
        name: _TRANSPORTS.get(codes.pop(), Transport.UNKNOWN)
        for name, codes in _codes(_TRANSPORT_TYPE, _GLOBAL).items()
        if len(codes) == 1
    }
