"""A process group of our own making, which ends with a `with` block or with this process."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from antbench_core.user_code.events import unheard

_SHUTDOWN_SECONDS = 0.5
_to_the_keeper: list[int] = []  # the end of a pipe, once there is a keeper


class SimulationError(RuntimeError):
    """A simulation ended badly, took too long, or gave no usable answer."""


def too_slow(seconds: float) -> SimulationError:
    return SimulationError(f"no answer within the timeout of {seconds:g} s")


def let_a_shutdown_arrive(code: int) -> None:
    """A signal that ends a whole job may reach a child first. That is no failure of its design."""
    if -code in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        time.sleep(_SHUTDOWN_SECONDS)


def ending_of(code: int) -> str:
    """From an exit code, which is negative for a signal."""
    if code >= 0:
        return f"exited with {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _leave_the_keeper() -> None:
    """It waits for the pipe to close, so a fork must not hold that open."""
    while _to_the_keeper:
        os.close(_to_the_keeper.pop())


os.register_at_fork(after_in_child=_leave_the_keeper)


def start_keeper() -> None:
    if _to_the_keeper:
        return
    script = Path(__file__).with_name("keeper.py")
    libraries = {name: value for name, value in os.environ.items() if name.startswith("LD_")}
    reading, writing = os.pipe()
    with unheard():
        subprocess.run(
            [sys.executable, "-I", "-S", script],
            stdin=reading,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            env=libraries,
            start_new_session=True,
        )
    os.close(reading)
    _to_the_keeper.append(writing)


def _tell_the_keeper(group: int, folder: str | None) -> None:
    start_keeper()
    try:
        os.write(_to_the_keeper[0], json.dumps([group, folder]).encode() + b"\n")
    except BrokenPipeError:  # the next group gets a new one
        _leave_the_keeper()


def end_group(group: int) -> None:
    with suppress(OSError):
        os.killpg(group, signal.SIGKILL)


@contextmanager
def kept(group: int, folder: str = "") -> Iterator[None]:
    """The `folder` is removed only if this process dies inside the block."""
    try:
        _tell_the_keeper(group, folder)
        yield
    finally:
        end_group(group)
        _tell_the_keeper(group, None)
