"""A function that is called in a fork of this process, so that it may crash or hang."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Generic, TypeVar

from antbench_core.processes.groups import (
    SimulationError,
    ending_of,
    supervised,
    too_slow,
    wait_for_shutdown,
)
from antbench_core.processes.tree import cpu_seconds_of
from antbench_core.user_code import audit

Question = TypeVar("Question")
Reply = TypeVar("Reply")


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()


def fork(function: Callable[[], object]) -> int:
    """Calls the function in a fork that leads a new session, and returns the id of that process."""
    sandbox = audit.hook.sandbox
    _flush()
    with audit.suspended():  # the files that the child writes need a place that we know of
        sandbox.before_launching([], None)
    about_threads = warnings.catch_warnings(action="ignore", category=DeprecationWarning)
    with audit.suspended(), about_threads:
        pid = os.fork()
    if pid:
        return pid
    code = 1
    try:
        os.setsid()
        for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        audit.resume_in_child(sandbox)
        function()
        _flush()
        code = 0
    finally:
        os._exit(code)


class Child(Generic[Question, Reply]):
    """Calls a function in a fork of this process, and raises `SimulationError` if it crashes or
    hangs.

    One fork serves all calls until it fails. What the function changes stays in the fork.
    """

    def __init__(self, function: Callable[[Question], Reply], timeout: float | None) -> None:
        self._function = function
        self._timeout = timeout
        self._stack = ExitStack()
        self._connection: Connection | None = None
        self._pid = 0
        self._code = 0  # with which the last fork ended

    def _serve(self, connection: Connection) -> None:
        while True:
            reply = self._function(connection.recv())
            _flush()
            connection.send(reply)

    def _start(self) -> Connection:
        ours, theirs = Pipe()

        def serve() -> None:
            ours.close()
            self._serve(theirs)

        self._pid = fork(serve)
        theirs.close()
        self._stack.callback(self._reap)
        self._stack.callback(ours.close)
        self._stack.enter_context(supervised(self._pid))
        return ours

    def _reap(self) -> None:
        with suppress(OSError):
            _, status = os.waitpid(self._pid, 0)
            self._code = os.waitstatus_to_exitcode(status)

    def cpu_seconds(self) -> float:
        """Returns the CPU time of the running fork, with that of its children that have ended."""
        return cpu_seconds_of(self._pid) if self._connection else 0.0

    def close(self) -> None:
        self._connection = None
        self._stack.close()

    def __call__(self, question: Question) -> Reply:
        connection = self._connection = self._connection or self._start()
        with suppress(EOFError, ConnectionError):
            connection.send(question)
            if connection.poll(self._timeout):
                reply: Reply = connection.recv()
                return reply
            self.close()
            raise too_slow(self._timeout or 0)
        self.close()
        wait_for_shutdown(self._code)
        raise SimulationError(f"it crashed: its process {ending_of(self._code)}")
