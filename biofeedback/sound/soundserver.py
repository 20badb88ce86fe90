"""What Linux's sound server, PipeWire or PulseAudio, knows of its outputs. PortAudio does not say.

It is asked through its own tools, and one that is missing or silent leaves things unknown.
"""

import json
import os
import re
import subprocess
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from biofeedback.sound.status import AudioSink, Transport

# The ALSA devices that play on the server's default sink, the more direct one first.
ALSA_DEVICES = ("pipewire", "pulse")
_TIMEOUT_S = 2.0
_CARDS = Path("/sys/class/sound")
_BUSES = {"bluetooth": Transport.BLUETOOTH, "usb": Transport.USB, "pci": Transport.WIRED}


def sinks() -> list[AudioSink]:
    return _pipewire_sinks() or _pulseaudio_sinks()


def behind_jack(name: str, names: Collection[str], among: list[AudioSink]) -> AudioSink | None:
    """The sink that PipeWire's JACK library shows as `name`, one of all its `names`."""

    def shown_as(sink: AudioSink) -> str:
        numbered = f"{sink.description}-{sink.id}"  # if another program has taken the name
        return numbered if numbered in names else sink.description.partition(":")[0]

    matches = [sink for sink in among if shown_as(sink) == name]
    return max(matches, key=lambda sink: sink.is_default, default=None)


def card_transport(name: str) -> Transport:
    """The bus of an ALSA device that is a card itself, which PortAudio names "... (hw:1,0)"."""
    card = re.search(r"\(hw:(\d+),\d+\)$", name)
    bus = (_CARDS / f"card{card[1]}/device/subsystem").resolve().name if card else ""
    return _BUSES.get(bus, Transport.UNKNOWN)


def hold_alsa_to(sink: AudioSink) -> None:
    """Make this process's next ALSA stream play on `sink`, and on PipeWire stop when that goes."""
    os.environ["PIPEWIRE_NODE"] = os.environ["PULSE_SINK"] = sink.name
    os.environ.setdefault("PIPEWIRE_PROPS", "{ node.dont-reconnect = true }")
    os.environ.setdefault("PULSE_PROP", "node.dont-reconnect=true")


def _ask(*command: str) -> str:
    try:
        return subprocess.run(
            command,
            env=os.environ | {"LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT_S,
        ).stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        return ""


def _is_default(default: str, *names: str) -> bool:
    """Either variable gives one program a default of its own."""
    return (os.environ.get("PIPEWIRE_NODE") or os.environ.get("PULSE_SINK") or default) in names


def _transport(properties: Mapping[str, Any]) -> Transport:
    if str(properties.get("device.api")).startswith("bluez"):
        return Transport.BLUETOOTH
    return _BUSES.get(properties.get("device.bus", ""), Transport.UNKNOWN)


def _pipewire_sinks() -> list[AudioSink]:
    try:
        # More lists follow the first if something changes meanwhile.
        objects, _ = json.JSONDecoder().raw_decode(_ask("pw-dump"))
        return _sinks_of_dump(objects)
    except (ValueError, LookupError, TypeError, AttributeError):
        return []


def _sinks_of_dump(objects: list[dict[str, Any]]) -> list[AudioSink]:
    infos = {item["id"]: item.get("info") or {} for item in objects}
    entries = (entry for item in objects for entry in item.get("metadata") or ())
    default = next((e["value"]["name"] for e in entries if e["key"] == "default.audio.sink"), "")
    found = []
    for number, info in infos.items():
        node = info.get("props") or {}
        if node.get("media.class") in ("Audio/Sink", "Audio/Duplex"):
            card = infos.get(node.get("device.id"), {}).get("props") or {}  # it names the bus
            name, serial = str(node["node.name"]), str(node.get("object.serial", number))
            description = str(node.get("node.description") or node.get("node.nick") or name)
            is_default = _is_default(default, name, serial, description)
            is_mono = info.get("n-input-ports") == 1
            transport = _transport(card | node)
            found.append(
                AudioSink(name, description, transport, is_default, is_mono, number, serial)
            )
    return found


def _pulseaudio_sinks() -> list[AudioSink]:
    # As text, since pactl writes JSON only from version 16.
    blocks = re.split(r"^Sink #\d+$", _ask("pactl", "list", "sinks"), flags=re.MULTILINE)[1:]
    default = _fields(_ask("pactl", "info")).get("Default Sink", "") if blocks else ""
    return [
        AudioSink(
            fields["Name"],
            fields.get("Description", fields["Name"]),
            _transport(fields),
            _is_default(default, fields["Name"]),
            " 1ch " in fields.get("Sample Specification", ""),
        )
        for fields in map(_fields, blocks)
        if "Name" in fields
    ]


def _fields(text: str) -> dict[str, str]:
    """The lines `Field: value` and `property = "value"`."""
    return dict(re.findall(r'^\s*([\w. ]+?)(?:: | = ")(.*?)"?$', text, re.MULTILINE))
