"""The CPU time of a run, which goes into its trace and may be its budget."""

import math
import resource
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from antbench_core import limits
from antbench_core.compiling import Entry, step
from antbench_core.python_calls import call_python, monotonic_seconds, seldom_called
from antbench_solvers.evaluation.state import RunState

# A run that mostly waits would never use up its CPU time.
WALL_FACTOR = 20.0
_WALL_MARGIN = 2.0  # seconds

_BETWEEN_READINGS = 5e-4  # seconds
_BETWEEN_LOOKS = 4e-6  # seconds between two looks at the wall clock
_LONGEST_STRIDE = 48  # evaluations between those
_CLOSE_IMPROVEMENTS = 1e-5  # seconds
_TRUSTED_SHARE = 0.02  # of the budget, after which the run's own pace decides the forecast


@step
def seconds_so_far(run: RunState) -> float:
    """The CPU clock is slow to read, so the wall clock fills the short gaps between readings."""
    now = monotonic_seconds()
    if now - run.read_at >= _BETWEEN_READINGS:
        call_python(run.clock)
        run.read_at = now
    return run.read_seconds + (now - run.read_at)


@step
def stamp_improvement(run: RunState) -> None:
    """Where improvements come within microseconds of each other, the next few share one time."""
    seldom_called()
    if run.clock:
        seconds = seconds_so_far(run)
        if seconds - run.stamp < _CLOSE_IMPROVEMENTS:
            run.stamp_due = run.evaluations + run.stride
        run.stamp = max(run.stamp, seconds)


@step
def check_deadline(run: RunState) -> None:
    """Call this once `deadline_due` is reached. No evaluation may start if it ends the run."""
    seldom_called()
    seconds_so_far(run)
    run.deadline_due = run.evaluations + run.stride
    run.budget = max(run.budget, run.deadline_due + 1)  # a forecast must not end the run


def wall_clock() -> float:
    """It stands still while code is compiled."""
    return time.perf_counter() - Entry.seconds_loading


def _of_ended_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class RunClock:
    """Measures the CPU time of a run, from the moment at which it is made.

    Compiled code calls it to take a reading. The owner of the run's state must keep it alive. Our
    own code runs in one thread. With `has_users_code`, all threads and child processes count.
    """

    def __init__(self, run: RunState, *, has_users_code: bool) -> None:
        self._run = run
        self._has_users_code = has_users_code
        self.helpers: list[Callable[[], float]] = []  # the CPU time of processes still running
        self._start = 0.0
        self._start = self.seconds()
        run.assign("clock", id(self))
        run.assign("read_at", time.monotonic())
        run.assign("stride", 1 if has_users_code or run.is_timed else _LONGEST_STRIDE)

    def seconds(self) -> float:
        left_out = self._start + Entry.cpu_seconds_loading
        if not self._has_users_code:
            return time.thread_time() - left_out
        seconds = time.process_time() + _of_ended_children() - left_out
        for helper in self.helpers:
            seconds += helper()
        return seconds

    def __call__(self) -> None:
        self._run.assign("read_seconds", self.seconds())

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leaves the block out of the run's time."""
        before = self.seconds()
        try:
            yield
        finally:
            self._start += self.seconds() - before
            self._run.assign("read_at", -math.inf)


class BudgetClock(RunClock):
    """Ends a run after so many CPU seconds.

    Solvers plan in evaluations. So at each reading, the run's `budget` becomes a forecast of all
    the evaluations that it will make. Its evaluations over its budget are then the share of its
    time that has passed.
    """

    def __init__(self, run: RunState, seconds: float, *, has_users_code: bool) -> None:
        self._budget = seconds
        self._first_forecast = run.budget
        self._wall_start = wall_clock()
        self._last = 0, 0.0  # evaluations and seconds at the reading before
        self.has_waited = False  # so the wall clock ended the run
        run.assign("deadline_due", 1)
        run.assign("is_timed", True)
        super().__init__(run, has_users_code=has_users_code)

    @contextmanager
    def paused(self) -> Iterator[None]:
        before = wall_clock()
        with super().paused():
            yield
        self._wall_start += wall_clock() - before

    def _forecast(self, evaluations: int, share: float) -> int:
        trust = min(share / _TRUSTED_SHARE, 1.0)
        own = evaluations / share if share else 0.0
        return min(round(trust * own + (1 - trust) * self._first_forecast), limits.BUDGET)

    def share_used(self, seconds: float) -> float:
        wall = wall_clock() - self._wall_start
        of_wall = wall / (WALL_FACTOR * self._budget + _WALL_MARGIN)
        self.has_waited = of_wall >= 1 > seconds / self._budget
        return max(seconds / self._budget, of_wall)

    def __call__(self) -> None:
        run = self._run
        evaluations, seconds = run.evaluations, self.seconds()
        run.assign("read_seconds", seconds)
        share = self.share_used(seconds)
        if share >= 1:
            run.assign("done", True)
            return
        made, spent = evaluations - self._last[0], seconds - self._last[1]
        self._last = evaluations, seconds
        run.assign(
            "stride", max(1, min(int(_BETWEEN_LOOKS * made / (spent or 1)), _LONGEST_STRIDE))
        )
        run.assign("budget", max(self._forecast(evaluations, share), run.deadline_due + 1))


class WarmUpClock(BudgetClock):
    """Times a warm-up. It starts after the first evaluation, which may load or compile code."""

    _has_started = False

    def _forecast(self, evaluations: int, share: float) -> int:
        return self._first_forecast

    def __call__(self) -> None:
        if not self._has_started and self._run.evaluations:
            self._has_started = True
            self._start += self.seconds()
            self._wall_start = wall_clock()
        super().__call__()
        if self._run.evaluations < 2:
            self._run.assign("done", False)
