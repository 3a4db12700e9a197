"""Trials in the calling process, without Ray, where a debugger can reach them."""

import importlib
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from threadpoolctl import ThreadpoolController

from antbench.execution.pool import OnFinished
from antbench.execution.runner import RunnerOptions, TrialRunner
from antbench.execution.scheduler import BATCH_SECONDS, SeriesOrder
from antbench.storage.journals.resumable import JournalFolder, JournalSender, is_resumable
from antbench.trial import FinishedTrial, Series, Trial

_NODE = "127.0.0.1"


def can_time_out() -> bool:
    """Python delivers signals to the main thread alone."""
    return threading.current_thread() is threading.main_thread()


def _thread_pools() -> ThreadpoolController:
    """Loads SciPy's own BLAS first, since the controller knows only what is loaded."""
    importlib.import_module("scipy.linalg")
    return ThreadpoolController()


class LocalPool:
    """Runs trials one at a time in this process, while it is polled. It is a `Pool`."""

    capacity = 1
    workers_in_use = 1

    def __init__(self, options: RunnerOptions, journals: JournalFolder) -> None:
        timeout = options.timeout if can_time_out() else None
        options = replace(options, side_by_side=False, timeout=timeout)
        self._runner = TrialRunner(options, in_a_worker=False)
        self._runner.sender = JournalSender(journals.append)
        self._journals = journals
        self._thread_pools = _thread_pools()
        self._waiting: deque[Iterator[Trial]] = deque()

    def _finish(self, trial: Trial) -> FinishedTrial:
        journal = self._journals.read(trial.key) if is_resumable(trial) else b""
        return FinishedTrial(trial, self._runner.run(trial, journal), _NODE)

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def submit(self, trial: Trial) -> None:
        self._waiting.append(iter([trial]))

    def submit_series(self, series: Sequence[Series]) -> None:
        self._waiting.append(iter(SeriesOrder(series).draw, None))

    def poll(self, on_finished: OnFinished, *, wait: bool) -> None:
        if not wait:
            return
        finished: list[FinishedTrial] = []
        due = time.monotonic() + BATCH_SECONDS
        try:
            with self._thread_pools.limit(limits=1):  # as in a worker, for the same last bits
                while self._waiting and time.monotonic() <= due:
                    if (trial := next(self._waiting[0], None)) is None:
                        self._waiting.popleft()
                    else:
                        finished.append(self._finish(trial))
        finally:  # after Ctrl-C too
            on_finished(finished)
