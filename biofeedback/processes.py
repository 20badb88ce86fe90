"""Starts child processes the same way on every platform."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, suppress
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any, Protocol

if sys.platform == "win32":
    _CTRL_CLOSE_EVENT = 2
    _CLOSING_S = 4.5  # Windows allows 5
    _STAY_AWAKE = 0x80000003  # ES_CONTINUOUS, ES_SYSTEM_REQUIRED and ES_DISPLAY_REQUIRED
    _kernel = ctypes.WinDLL("kernel32")

    def _wait_on_close(event: int) -> bool:
        """Windows kills a process as soon as this returns, before Python's handlers have run."""
        if event == _CTRL_CLOSE_EVENT:
            signal.raise_signal(signal.SIGBREAK)
            time.sleep(_CLOSING_S)
        return False

    _close_handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint32)(_wait_on_close)


class Channel(Protocol):
    """One end of a pipe, whose class differs between platforms."""

    def send(self, obj: Any) -> None: ...
    def recv(self) -> Any: ...
    def poll(self, timeout: float | None = 0.0) -> bool: ...
    def close(self) -> None: ...


def spawn(target: Callable[..., None], *args: object) -> tuple[BaseProcess, Channel]:
    """Run target(channel, *args). Either side reads EOFError when the other is gone."""
    # The matrices are tiny; a pool of spinning BLAS threads would only cost time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=target, args=(theirs, *args), daemon=True)
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # Inherited, so that an early Ctrl-C cannot interrupt the child's imports.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, handler)
        if sys.platform == "win32":  # where only this way of ignoring it is inherited
            _kernel.SetConsoleCtrlHandler(None, True)
            stack.callback(_kernel.SetConsoleCtrlHandler, None, False)
        # The console's stand-in for stderr has no descriptor to hand on.
        stack.enter_context(redirect_stderr(sys.__stderr__))
        # Otherwise the child would run a user's script again, to find what it defines.
        stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        process.start()
    theirs.close()
    return process, ours


def become_child(stop: Callable[[], None]) -> None:
    """Leave Ctrl-C to the parent, which stops its children in order, and end gently on SIGTERM."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    on_termination(stop)
    # A background thread gives up the interpreter within this time.
    sys.setswitchinterval(0.0005)


def on_termination(stop: Callable[[], None]) -> None:
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: stop())
    if sys.platform == "win32":
        _kernel.SetConsoleCtrlHandler(_close_handler, False)  # never twice in the list
        _kernel.SetConsoleCtrlHandler(_close_handler, True)


def keep_awake() -> None:
    """Hold off idle sleep until this process ends: someone who trains touches no key."""
    if sys.platform == "win32":
        # The display too, since many laptops go to standby when it turns off.
        _kernel.SetThreadExecutionState(ctypes.c_uint32(_STAY_AWAKE))
    elif sys.platform == "darwin":
        with suppress(OSError):
            subprocess.Popen(["/usr/bin/caffeinate", "-i", "-w", str(os.getpid())])


def answer_of(process: BaseProcess, channel: Channel) -> Any:
    """The next message, or EOFError. On Windows, a child that dies early leaves its pipe open."""
    while not channel.poll(0.25):
        if not process.is_alive() and not channel.poll():
            raise EOFError
    return channel.recv()


def reap(process: BaseProcess, grace_s: float) -> None:
    process.join(grace_s)
    if process.is_alive():
        process.kill()
        process.join()
