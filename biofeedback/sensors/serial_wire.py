"""Reads and writes one serial port through pyserial, and explains why one does not open."""

import errno
import os
import select
import sys
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools.list_ports import comports

from biofeedback.errors import InputError

WAIT_S = 0.05
SYSFS_PORTS = Path("/sys/bus/usb-serial/devices")
_FTDI = 0x0403
_WINDOWS_BUFFER_BYTES = 1 << 16  # pyserial asks for 4096, which is 41 ms at 1 Mbaud
_BUSY = "It is busy: close the other program that uses it."


def remedy(error: Exception, platform: str = sys.platform) -> str:
    """On Windows, pyserial gives the cause only inside its message."""
    number, text = getattr(error, "errno", None), str(error).lower()
    if number in (errno.EBUSY, errno.EAGAIN) or "busy" in text:
        return _BUSY
    if number in (errno.EACCES, errno.EPERM) or "permissionerror" in text or "denied" in text:
        return {
            "win32": _BUSY,  # which is what "access is denied" means for a COM port
            "darwin": "It is not permitted: allow the accessory under Privacy & Security.",
        }.get(platform, "It is not permitted: join the dialout group, then log in again.")
    if ", 121)" in text:
        return "It did not answer: switch the Bluetooth sensor on and bring it near."
    return "Check the cable and the name."


def listed_name(name: str, platform: str = sys.platform) -> str:
    """The name under which pyserial lists a port, of the several that open it."""
    if platform == "win32":  # where resolving a path would open the port
        return name.removeprefix("\\\\.\\").upper()
    path = os.path.realpath(name)
    return path.replace("/dev/tty.", "/dev/cu.") if platform == "darwin" else path


class Wire:
    """Once open, every fault is an OSError."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.usb_serial_number = ""
        self._is_ftdi = False
        self._port = serial.Serial(timeout=WAIT_S, write_timeout=0.5, exclusive=True)
        self._port.port = name
        self._descriptor: int | None = None

    def open(self, baud: int) -> None:
        try:
            self._port.baudrate = baud
            self._port.open()
        except Exception as error:  # termios.error, too, which only POSIX has
            raise InputError(f"Cannot open the serial port {self.name}. {remedy(error)}") from error
        if sys.platform == "win32":  # which has no descriptor
            self._port.set_buffer_size(_WINDOWS_BUFFER_BYTES)
        else:
            self._descriptor = self._port.fileno()
        if sys.platform == "linux":
            with suppress(OSError, ValueError):
                self._port.set_low_latency_mode(True)

    def identify(self) -> None:
        names = {self.name.lower(), listed_name(self.name).lower()}
        for port in comports():
            if port.device.lower() in names:
                self.usb_serial_number = port.serial_number or ""
                self._is_ftdi = port.vid == _FTDI

    def latency_timer_ms(self) -> int | None:
        """How long the adapter holds bytes back. None if it does, and the system hides how long."""
        path = SYSFS_PORTS / Path(listed_name(self.name)).name / "latency_timer"
        try:
            return int(path.read_text())
        except (OSError, ValueError):
            return None if self._is_ftdi else 0

    def read(self) -> bytes:
        """The bytes received so far. If there are none, it waits up to WAIT_S for some."""
        if self._descriptor is None:
            data: bytes = self._port.read(self._port.in_waiting or 1)
            waiting = self._port.in_waiting
            return data + self._port.read(waiting) if waiting else data
        # Two system calls, where pyserial's way above takes six.
        if not select.select([self._descriptor], [], [], WAIT_S)[0]:
            return b""
        try:
            data = os.read(self._descriptor, 4096)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError("the port was unplugged")
        return data

    def write(self, data: bytes) -> None:
        with suppress(serial.SerialTimeoutException):  # many boards never read
            self._port.write(data)

    def restart(self, baud: int) -> None:
        """Listen at this rate, and drop what has waited."""
        try:
            if baud != self._port.baudrate:
                with suppress(ValueError, OSError):  # not every adapter has each
                    self._port.baudrate = baud
            self._port.reset_input_buffer()
        except Exception as error:
            raise OSError(str(error)) from error

    def close(self) -> None:
        self._descriptor = None
        with suppress(OSError):
            self._port.close()
