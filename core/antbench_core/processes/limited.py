"""Waiting for a program or a fork to end, within limits on its CPU time and its memory."""

import enum
import math
import os
import resource
import select
import signal
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import NamedTuple

from antbench_core.processes.tree import SAMPLING_SECONDS, ProcessTree

_GRACE_SECONDS = 0.5
_GRACE_SHARE = 0.1
_IDLE_MARGIN = 5.0  # seconds
_MEMORY_SAMPLING_SECONDS = 0.02
_CHUNK = 2**16
_LAST_CHUNKS = 64
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes


class Stop(enum.Enum):
    """Says which limit ended a program."""

    TIME = enum.auto()
    IDLE = enum.auto()
    MEMORY = enum.auto()


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Holds the limits of one run. They cover all its processes together."""

    seconds: float = math.inf  # of CPU time
    memory: float = math.inf  # bytes
    is_told: bool = False  # it knows its time limit, so it needs no signal

    @property
    def grace(self) -> float:
        """The time after the limit in which it may still give its result and end."""
        return _GRACE_SECONDS + _GRACE_SHARE * self.seconds

    @property
    def idle_seconds(self) -> float:
        """A program that only waits would never reach its limit."""
        return self.seconds + _IDLE_MARGIN


class Ended(NamedTuple):
    """Says how a process and its tree ended."""

    code: int  # negative for a signal
    cpu_seconds: float
    stop: Stop | None  # the limit that it reached, even if it then ended by itself
    was_killed: bool


Readers = Mapping[int, Callable[[bytes], None]]  # by file descriptor


class _Waiter:
    def __init__(self, tree: ProcessTree, readers: Readers, limits: Limits, inherited: int) -> None:
        self.tree = tree
        self.limits = limits
        self.stop: Stop | None = None
        self.was_killed = False
        self.poller = select.poll()
        self._readers = readers
        self._inherited = inherited
        self._idle_at_stop = 0.0
        for descriptor in readers:
            self.poller.register(descriptor, select.POLLIN)

    def read(self, timeout: float) -> bool:
        """Returns whether there was any output."""
        has_read = False
        for descriptor, _ in self.poller.poll(1000 * max(timeout, 0)):
            if descriptor in self._readers:
                data = b""
                with suppress(OSError):  # a terminal gives an error in place of an end
                    data = os.read(descriptor, _CHUNK)
                if data:
                    self._readers[descriptor](data)
                    has_read = True
                else:
                    self.poller.unregister(descriptor)
        return has_read

    def _kill(self, stop: Stop) -> None:
        self.stop = stop
        self.was_killed = True
        self.tree.kill()

    def pause(self, seconds_used: float) -> float:
        """Returns the seconds until the limits are to be checked again."""
        usual = SAMPLING_SECONDS if self.limits.memory == math.inf else _MEMORY_SAMPLING_SECONDS
        return usual if self.stop else min(usual, max(self.limits.seconds - seconds_used, 0.001))

    def enforce(self) -> float:
        """Returns the CPU time so far."""
        tree, limits = self.tree, self.limits
        seconds = tree.cpu_seconds()
        if tree.uses_more_than(limits.memory, inherited=self._inherited):
            self._kill(Stop.MEMORY)
        elif self.stop:
            late = seconds - limits.seconds + tree.idle_seconds - self._idle_at_stop
            if late >= limits.grace or self.was_killed:
                self._kill(self.stop)
        elif seconds >= limits.seconds:
            self.stop = Stop.TIME
            self._idle_at_stop = tree.idle_seconds
            if not limits.is_told:
                tree.send_signal(signal.SIGTERM)
        elif tree.idle_seconds >= limits.idle_seconds:
            self._kill(Stop.IDLE)
        return seconds


def _peak_is_over(usage: resource.struct_rusage, limit: float, inherited: int) -> bool:
    """Finds a peak between two samples. A process is also credited with that of its parent."""
    is_its_own = usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return is_its_own and usage.ru_maxrss * _PEAK_UNIT - inherited > limit


def wait_within(
    leader: int, tree: ProcessTree, readers: Readers, limits: Limits, *, inherited: int = 0
) -> Ended:
    """Passes a child's output to the `readers` until it has ended, and then ends its whole tree.

    At the time limit it gets SIGTERM, unless it knows that limit, and SIGKILL after the grace.
    `inherited` are the bytes with which a fork begins.
    """
    waiter = _Waiter(tree, readers, limits, inherited)
    with ExitStack() as stack:
        stack.callback(tree.kill)
        with suppress(AttributeError, OSError):  # without it, the end is noticed a little later
            handle = os.pidfd_open(leader)
            stack.callback(os.close, handle)
            waiter.poller.register(handle, select.POLLIN)
        due = time.monotonic() + waiter.pause(0.0)
        while not (ended := os.wait4(leader, os.WNOHANG))[0]:
            waiter.read(due - time.monotonic())
            if time.monotonic() >= due:
                due = waiter.pause(waiter.enforce()) + time.monotonic()
        _, status, usage = ended
        tree.leader_has_ended(usage.ru_utime + usage.ru_stime)
        for _ in range(_LAST_CHUNKS):
            if not waiter.read(0):
                break
        seconds = tree.cpu_seconds()
    stop = Stop.MEMORY if _peak_is_over(usage, limits.memory, inherited) else waiter.stop
    if stop is None and seconds > limits.seconds:
        stop = Stop.TIME
    is_too_late = seconds > limits.seconds + limits.grace
    return Ended(os.waitstatus_to_exitcode(status), seconds, stop, waiter.was_killed or is_too_late)
