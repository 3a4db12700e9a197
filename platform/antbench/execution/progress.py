"""A command's pace, and the progress bar. Without a terminal, a line every ten seconds."""

import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from antbench.console import duration, say
from antbench.execution.scheduler import OVERHEAD_SECONDS
from antbench.storage.store import Pace
from antbench.trial import FinishedTrial, Series, SeriesKey, timings_of

_LEAST_SECONDS = 2.0  # of measuring, before there is a rate
_WINDOW_SECONDS = 30.0
_WINDOW_TRIALS = 10  # the window lasts at least as long as so many trials of one worker
_MOST_GUESSED = 0.1  # of the trials that are left
_ENOUGH_DONE = 0.2  # of all trials, for an estimate that has to guess more than that
_SHARE_OF_TIME = 0.005  # for estimating


@dataclass(slots=True)
class _SeriesTimes:
    """The first trial of a series often pays for imports, so the later ones count if any exist."""

    left: int
    weight: float
    first_seconds: float | None = None
    later_seconds: float = 0.0
    later_trials: int = 0

    def add(self, trials: int, seconds: float) -> None:
        self.left = max(0, self.left - trials)
        if self.first_seconds is None:
            self.first_seconds = seconds
            trials -= 1
        self.later_trials += trials
        self.later_seconds += trials * seconds

    @property
    def mean_seconds(self) -> float | None:
        return self.later_seconds / self.later_trials if self.later_trials else self.first_seconds


class _Sample(NamedTuple):
    time: float
    trials: int
    work: float  # the seconds of all trials so far


class ProgressMeter:
    """Measures the recent rate of trials, and the time left.

    Trials differ in length, so the time left follows the work that is left and not their number.
    There is no estimate while most of that work would be a guess.
    """

    def __init__(self, series: Sequence[Series] = ()) -> None:
        self.done = 0
        self._series = {item.key: _SeriesTimes(item.size, item.weight or 1.0) for item in series}
        self._started = time.monotonic()
        self._samples: deque[_Sample] = deque()  # those of the window, and the last before it
        self._estimate: float | None = None
        self._estimated_at_work = 0.0
        self._next_estimate = 0.0

    def count(self, finished: Sequence[FinishedTrial]) -> None:
        if not finished:
            return
        now = time.monotonic()
        work = 0.0
        for trial, trials, seconds in timings_of(finished):
            work += trials * (seconds + OVERHEAD_SECONDS)
            if times := self._series.get(SeriesKey.of(trial)):
                times.add(trials, seconds + OVERHEAD_SECONDS)
        samples = self._samples
        if not samples:  # the start of the workers says nothing of the rest
            self._started = max(self._started, now - work)
            samples.append(_Sample(self._started, 0, 0.0))
        self.done += len(finished)
        samples.append(_Sample(now, self.done, samples[-1].work + work))
        window = max(
            min(_WINDOW_SECONDS, (now - self._started) / 2),
            _WINDOW_TRIALS * samples[-1].work / self.done,
        )
        while len(samples) > 2 and samples[1].time <= now - window:
            samples.popleft()

    def _estimate_work(self) -> float | None:
        """A series that was not timed yet is scaled from the others of its solver."""
        left = sum(times.left for times in self._series.values())
        guessed = sum(times.left for times in self._series.values() if not times.later_trials)
        if guessed > _MOST_GUESSED * left and self.done < _ENOUGH_DONE * (self.done + left):
            return None
        seconds: dict[str | None, float] = defaultdict(float)  # by solver, and None for all
        weights: dict[str | None, float] = defaultdict(float)
        for key, times in self._series.items():
            for label in (key.label, None) if times.mean_seconds else ():
                seconds[label] += times.mean_seconds or 0.0
                weights[label] += times.weight
        work = 0.0
        for key, times in self._series.items():
            label = key.label if key.label in weights else None
            guess = times.weight * seconds[label] / (weights[label] or 1.0)
            work += times.left * (times.mean_seconds or guess)
        return work

    def _work_left(self) -> float | None:
        started = time.monotonic()
        work_done = self._samples[-1].work
        if started >= self._next_estimate:
            self._estimate = self._estimate_work()
            self._estimated_at_work = work_done
            self._next_estimate = started + (time.monotonic() - started) / _SHARE_OF_TIME
        if self._estimate is None:
            return None
        return max(0.0, self._estimate - (work_done - self._estimated_at_work))

    def pace(self) -> Pace:
        if self.done < 2 or self._samples[-1].time - self._started < _LEAST_SECONDS:
            return Pace()
        first, last = self._samples[0], self._samples[-1]
        elapsed = last.time - first.time
        rate = (last.trials - first.trials) / elapsed
        if not self._series:
            return Pace(rate)
        if (work := self._work_left()) is None:
            return Pace(rate, is_early=True)
        end = last.time + work * elapsed / (last.work - first.work)
        return Pace(rate, max(0.0, end - time.monotonic()))


@contextmanager
def progress_bar(
    meter: ProgressMeter, total: int, *, visible: bool, may_redraw: bool
) -> Iterator[Callable[[], None]]:
    """Yields a function that shows where the meter stands."""
    live = visible and may_redraw and sys.stderr.isatty()
    bar = Progress(
        BarColumn(),
        TextColumn("{task.description}"),
        console=Console(stderr=True),
        disable=not live,
    )
    task = bar.add_task("starting workers", total=total)
    next_line = time.monotonic() + 10

    def line() -> str:
        pace = meter.pace()
        parts = [f"{meter.done:,}/{total:,} trials"]
        if pace.rate:
            parts.append(f"{pace.rate:,.1f} a second")
        if pace.seconds_left is not None:
            parts.append(f"{duration(pace.seconds_left)} left")
        return ", ".join(parts)

    def show() -> None:
        nonlocal next_line
        if live:
            bar.update(task, completed=meter.done, description=line())
        elif visible and time.monotonic() > next_line:
            next_line = time.monotonic() + 10
            say(line())

    if live:
        bar.start()
    try:
        yield show
    finally:
        if live:
            bar.stop()
    if visible and not live:
        say(line())
