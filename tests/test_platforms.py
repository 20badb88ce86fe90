"""What differs on Windows and macOS, as far as it can be tried on any system."""

import ctypes
import json
import multiprocessing
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from biofeedback.errors import BiofeedbackError, NoAudioError
from biofeedback.paths import make_private_folder
from biofeedback.processes import answer_of
from biofeedback.runtime.sources import parse_source
from biofeedback.sensors.serial_wire import listed_name
from biofeedback.sound import coreaudio, portaudio, soundserver
from biofeedback.sound.status import Device, Transport


@pytest.fixture
def mac(monkeypatch):
    """A stand-in for Core Audio's C interface, over {number: (name, data source, transport)}."""
    devices = {}

    def get(owner, address, _size, _qualifier, size, into):
        selector = address[0].to_bytes(4)
        codes = dict(zip((b"ssrcoutp", b"tranglob"), devices.get(owner, ())[1:], strict=False))
        if selector == b"dev#":
            data = bytes((ctypes.c_uint32 * len(devices))(*devices))
        elif selector == b"lnam":
            data = bytes(ctypes.c_void_p(owner))
        elif code := codes.get(selector + address[1].to_bytes(4)):
            data = bytes(ctypes.c_uint32(int.from_bytes(code)))
        else:
            return int.from_bytes(b"who?")
        ctypes.memmove(into, data, len(data))
        size._obj.value = len(data)
        return 0

    def spell(name, text, _size, _encoding):
        text.value = devices[name.value][0].encode()

    audio = SimpleNamespace(AudioObjectGetPropertyData=get)
    foundation = SimpleNamespace(CFStringGetCString=spell, CFRelease=lambda _: None)
    monkeypatch.setattr(coreaudio, "_frameworks", lambda: (audio, foundation))
    monkeypatch.setattr(portaudio, "sys", SimpleNamespace(platform="darwin"))
    return devices


def output(name):
    return Device(name, "Core Audio", 2, 48000, True, coreaudio.on_loudspeaker()[name])


def test_a_mac_notices_that_its_headphones_went_and_no_other_device(mac):
    mac.update({40: ("Speakers", b"ispk"), 41: ("Kopfhörer", None), 42: ("Screen", None)})
    headphones = output("Kopfhörer")
    del mac[42]
    assert not portaudio.is_diverted(headphones)
    del mac[41]
    assert portaudio.is_diverted(headphones)


def test_an_output_of_one_name_is_not_reopened_on_the_loudspeakers(mac):
    mac[40] = ("Built-in Output", b"hdpn")
    headphones = output("Built-in Output")
    mac[40] = ("Built-in Output", b"ispk")
    speakers = output("Built-in Output")
    assert portaudio.is_diverted(headphones)
    assert not portaudio.is_diverted(speakers)
    with pytest.raises(NoAudioError, match="Plug it in again"):
        portaudio.choose({0: speakers}, headphones)
    mac[40] = ("Built-in Output", b"hdpn")
    assert portaudio.choose({0: headphones}, headphones) == 0


def connections(monkeypatch, *names):
    """What the device list says of outputs that PortAudio lists under these names."""
    library = SimpleNamespace(
        default=SimpleNamespace(hostapi=0),
        query_hostapis=lambda: [{"name": "any", "devices": [0], "default_output_device": 0}],
        query_devices=lambda: [
            {"index": index, "name": name, "hostapi": 0}
            | {"max_output_channels": 2, "default_samplerate": 48000}
            for index, name in enumerate(names)
        ],
    )
    monkeypatch.setattr(portaudio, "_library", lambda: library)
    return [device.connection for device in portaudio.outputs().values()]


BLUETOOTH, UNKNOWN = "Bluetooth, which lags", "connection unknown"


@pytest.mark.parametrize(
    ("codes", "said"),
    [
        ([b"blue"], BLUETOOTH),
        ([b"blea"], BLUETOOTH),
        ([b"blue", b"blue"], BLUETOOTH),  # its microphone is a device of the same name
        ([b"bltn"], "wired"),
        ([b"usb "], "USB"),
        ([b"airp"], UNKNOWN),
        ([b"grup"], UNKNOWN),
        ([None], UNKNOWN),
        ([b"blue", b"usb "], UNKNOWN),
    ],
)
def test_a_mac_is_asked_how_an_output_is_connected(mac, monkeypatch, codes, said):
    mac.update({40 + n: ("Momentum 4", None, code) for n, code in enumerate(codes)})
    assert connections(monkeypatch, "Momentum 4") == [said]


@pytest.fixture
def windows(monkeypatch):
    """A stand-in for winreg. The function that it gives adds an audio endpoint."""
    root = r"SOFTWARE\Microsoft\Windows\CurrentVersion\MMDevices\Audio\Render"
    keys, endpoints = {}, []

    def add(adapter, enumerator, behind=None, state=1):
        endpoints.append(f"{{{len(endpoints)}}}")
        keys[root], keys[rf"{root}\{endpoints[-1]}"] = {}, {"DeviceState": state}
        keys[rf"{root}\{endpoints[-1]}\Properties"] = {
            "{a45c254e-df1c-4efd-8020-67d146a850e0},2": "Headphones",
            "{a45c254e-df1c-4efd-8020-67d146a850e0},24": enumerator,
            "{b3f8fa53-0004-438e-9003-51a46e139bfc},6": adapter,
            "{b3f8fa53-0004-438e-9003-51a46e139bfc},39": behind,
        }

    def look_up(table, name):
        if table.get(name) is None:
            raise FileNotFoundError
        return table[name]

    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE=0,
        KEY_READ=0,
        KEY_WOW64_64KEY=0,
        OpenKey=lambda _hive, path, *_: nullcontext(look_up(keys, path)),
        QueryInfoKey=lambda _: (len(endpoints), 0, 0),
        EnumKey=lambda _, index: endpoints[index],
        QueryValueEx=lambda key, name: (look_up(key, name), 1),
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(portaudio, "sys", SimpleNamespace(platform="win32"))
    return add


@pytest.mark.parametrize(
    ("endpoints", "said"),
    [
        ([("BTHENUM",)], BLUETOOTH),
        ([("BTHHFENUM",)], BLUETOOTH),
        ([("INTELAUDIO", r"{1}.BTHENUM\{0000110B-0000-1000-8000-00805F9B34FB}")], BLUETOOTH),
        ([("INTELAUDIO", r"{1}.USB\VID_1234&PID_5678")], "USB"),
        ([("INTELAUDIO",)], UNKNOWN),
        ([("HDAUDIO",)], "wired"),
        ([("USB",), ("BTHENUM", None, 8)], "USB"),  # 8 is unplugged
        ([("USB",), ("BTHENUM",), ("USB",)], UNKNOWN),
        ([(None,)], UNKNOWN),
        ([], UNKNOWN),
    ],
)
def test_windows_is_asked_how_an_output_is_connected(windows, monkeypatch, endpoints, said):
    for endpoint in endpoints:
        windows("Momentum 4", *endpoint)
    names = "Headphones (Momentum 4)", "Headphones (2- Momentum 4)", "Speakers (Other)"
    assert connections(monkeypatch, *names) == [said, said, UNKNOWN]


@pytest.mark.skipif(sys.platform != "linux", reason="it makes symbolic links, as /sys has")
def test_a_linux_card_is_known_by_its_bus(tmp_path, monkeypatch):
    for card, bus in enumerate(("pci", "usb", "platform")):
        (tmp_path / f"card{card}/device").mkdir(parents=True)
        (tmp_path / f"card{card}/device/subsystem").symlink_to(tmp_path / bus)
    monkeypatch.setattr(soundserver, "_CARDS", tmp_path)
    names = [f"Card: Audio (hw:{card},0)" for card in range(4)]
    assert connections(monkeypatch, *names, "dmix") == ["wired", "USB", *[UNKNOWN] * 3]


def test_a_pipewire_sink_has_the_bus_of_its_card(monkeypatch):
    """A null sink has no card, so the tests on a real PipeWire cannot show this."""
    sink = {"media.class": "Audio/Sink", "node.name": "out", "device.id": 7}
    dump = [{"id": 7, "info": {"props": {"device.bus": "usb"}}}, {"id": 8, "info": {"props": sink}}]
    later = '\n[{"id": 9, "info": null}]'
    monkeypatch.setattr(soundserver, "_ask", lambda *_: json.dumps(dump) + later)
    assert [sink.transport for sink in soundserver.sinks()] == [Transport.USB]


@pytest.mark.parametrize("answer", ["", "[", "7", "[7]", "[{}]", "Sink #1\nnonsense"])
def test_a_sound_server_that_talks_nonsense_tells_nothing(monkeypatch, answer):
    monkeypatch.setattr(soundserver, "_ask", lambda *_: answer)
    assert soundserver.sinks() == []


@pytest.mark.parametrize(
    ("name", "transport", "warned"),
    [
        ("Speakers (Beats Audio)", Transport.WIRED, False),
        ("Creative BT-W3", Transport.USB, True),  # a radio dongle
        ("AirPods Pro", Transport.UNKNOWN, True),
        ("Momentum 4", Transport.UNKNOWN, False),
    ],
)
def test_a_name_counts_only_where_the_system_leaves_bluetooth_open(name, transport, warned):
    assert Device(name, "any", 2, 48000, transport=transport).looks_like_bluetooth == warned


def test_a_mac_that_waits_for_permission_does_not_blame_the_sensor(monkeypatch):
    import asyncio

    from biofeedback.sensors.ble import radio, scanning

    unanswered = SimpleNamespace(start=lambda: asyncio.sleep(1))
    monkeypatch.setattr(radio, "BleakScanner", lambda _: unanswered)
    monkeypatch.setattr(scanning, "shared_radio", radio.Radio)
    monkeypatch.setattr(scanning, "sys", SimpleNamespace(platform="darwin"))
    with pytest.raises(BiofeedbackError, match="If macOS asks"):
        scanning.scan(0.05)


def test_a_dead_child_is_noticed_though_its_pipe_stays_open():
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=int)
    child.start()
    with ours, theirs, pytest.raises(EOFError):
        answer_of(child, ours)


def test_a_missing_drive_is_an_error_and_no_endless_recursion(tmp_path, monkeypatch):
    def missing(*_, **__):
        raise FileNotFoundError

    with monkeypatch.context() as patch, pytest.raises(FileNotFoundError):
        patch.setattr(Path, "exists", lambda _: False)
        patch.setattr(Path, "mkdir", missing)
        make_private_folder(tmp_path / "data")


def test_ports_are_known_by_any_of_their_names():
    assert listed_name(r"\\.\com12", "win32") == "COM12"
    if sys.platform != "win32":
        assert listed_name("/dev/tty.usbserial-A5", "darwin") == "/dev/cu.usbserial-A5"
        assert listed_name("/dev/ttyUSB77", "linux") == "/dev/ttyUSB77"


def test_a_drive_letter_stays_in_the_path():
    source = parse_source(r"file:C:\data\a=b.csv")
    assert (source.kind, source.address, source.node) == ("file", r"C:\data\a=b.csv", None)
