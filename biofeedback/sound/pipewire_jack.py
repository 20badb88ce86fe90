"""Holds a stream to one sink where the JACK library is PipeWire's.

PortAudio connects to the first ports whose name holds the device's, which can be another sink's.
When the sink is unplugged, the stream runs on, connected to nothing, and PortAudio says nothing.
"""

import ctypes
import os
from functools import cache
from itertools import takewhile

from biofeedback.sound.status import AudioSink

# From jack/types.h.
_NO_START_SERVER = _PORT_IS_INPUT = 1


@cache
def _library() -> ctypes.CDLL:
    library = ctypes.CDLL("libjack.so.0")
    library.jack_get_version_string.restype = ctypes.c_char_p
    library.jack_client_open.restype = ctypes.c_void_p
    library.jack_get_ports.restype = ctypes.POINTER(ctypes.c_char_p)
    return library


@cache
def _client() -> ctypes.c_void_p:
    """It only reads the list of ports, which the library keeps up to date."""
    return ctypes.c_void_p(_library().jack_client_open(b"biofeedback", _NO_START_SERVER, None))


def is_in_use() -> bool:
    try:
        return b"PipeWire" in _library().jack_get_version_string()
    except (OSError, AttributeError):
        return False


def hold_to(sink: AudioSink, name: str) -> None:
    """Hide all ports from this process but those of `sink`, whose JACK name is `name`."""
    os.environ["PIPEWIRE_NODE"] = sink.serial
    if not is_there(name):  # an old PipeWire reads the number as an id
        del os.environ["PIPEWIRE_NODE"]


def is_there(name: str) -> bool:
    """After `hold_to`, a sink that was unplugged and plugged in again no longer counts."""
    only_inputs = ctypes.c_ulong(_PORT_IS_INPUT)
    if not _client() or not (ports := _library().jack_get_ports(_client(), b"", b"", only_inputs)):
        return False
    found = any(port.startswith(f"{name}:".encode()) for port in takewhile(bool, ports))
    _library().jack_free(ports)
    return found
