"""The stored calibration of each sensor, by its device's id."""

from msgspec import Struct

from biofeedback.paths import data_home
from biofeedback.records.stored import read_stored, write_stored
from biofeedback.sensors.correction import Correction

FORMAT_VERSION = 1


class _Stored(Struct):
    version: int
    devices: dict[str, Correction]


def load_corrections() -> dict[str, Correction]:
    stored = read_stored(data_home() / "sensors.json", _Stored, FORMAT_VERSION)
    return stored.devices if stored else {}


def save_corrections(devices: dict[str, Correction]) -> None:
    write_stored(data_home() / "sensors.json", _Stored(FORMAT_VERSION, devices))
