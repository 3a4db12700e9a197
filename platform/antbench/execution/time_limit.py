"""A trial's timeout, which also ends the programs that the trial has started."""

import faulthandler
import os
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

from antbench.execution.environment import environment
from antbench.trial import TRIAL_TIMEOUT
from antbench_core import stops
from antbench_core.user_code.audit import suspended

GRACE_SECONDS = 2.0

_MARK = "ANTBENCH_TRIAL"
_INSIST_SECONDS = 0.25


class TimedOut(BaseException):
    """Ends code that has outlasted its time limit. `except Exception` does not catch it."""


def timeout_message(timeout: float) -> str:
    return f"{TRIAL_TIMEOUT} of {timeout:g} s"


class _Programs:
    """Finds the programs started from now on: our descendants, and orphans with our mark."""

    def __init__(self) -> None:
        self.mark = uuid.uuid4().hex
        self._earlier = set(psutil.Process().children())

    def end(self) -> None:
        with suspended():
            started = set(psutil.Process().children()) - self._earlier
            for process in psutil.process_iter():
                with suppress(psutil.Error):
                    if process.pid != os.getpid() and process.environ().get(_MARK) == self.mark:
                        started.add(process)
            for process in list(started):
                with suppress(psutil.Error):
                    started.update(process.children(recursive=True))
            for process in started:
                with suppress(psutil.Error):
                    process.kill()


@contextmanager
def _ending_programs(seconds: float) -> Iterator[_Programs]:
    """Ends the programs from a thread, since a call such as `os.system` ignores signals."""
    programs = _Programs()
    watchdog = threading.Timer(seconds + _INSIST_SECONDS, programs.end)
    with environment({_MARK: programs.mark}):
        watchdog.start()
        try:
            yield programs
        finally:
            watchdog.cancel()
            watchdog.join()


@contextmanager
def time_limit(seconds: float | None, *, may_launch: bool, may_exit: bool) -> Iterator[None]:
    """Raises `TimedOut` in the block after that many seconds. It works in the main thread only.

    A signal stops Python and our compiled loops. With `may_launch`, the programs that the block
    started are ended too. With `may_exit`, code that ignores the signal is ended with its process.
    """
    if seconds is None:
        yield
        return
    expired = TimedOut()
    programs: _Programs | None = None

    def stop(*_: object) -> None:
        if expired not in stops.pending:
            stops.pending.append(expired)
        if programs:
            programs.end()
        signal.setitimer(signal.ITIMER_REAL, _INSIST_SECONDS)  # a bare `except` may swallow it
        raise expired

    def raise_if_expired(_: object, error: BaseException | None, __: object) -> None:
        if expired in stops.pending:
            stops.pending.remove(expired)
            if error is None or isinstance(error, Exception):  # Ctrl-C comes first
                raise expired

    with ExitStack() as stack:
        stack.push(raise_if_expired)
        if may_launch:
            programs = stack.enter_context(_ending_programs(seconds))
        stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, stop))
        if may_exit:
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True)
            stack.callback(faulthandler.cancel_dump_traceback_later)
        stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
