"""The trials that wait for a worker, cut into batches."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from antbench.execution.forecast import OVERHEAD_SECONDS, Forecast
from antbench.execution.ordering import LongestFirst
from antbench.trials.series import Series, SeriesKey
from antbench.trials.trial import Trial

BATCH_SECONDS = 0.1  # a call to an actor costs about a millisecond
MOST_IN_BATCH = 500
_BATCHES_A_SECOND = 50
_LONGEST_BATCH_SECONDS = 30.0


def batch_seconds(workers: int) -> float:
    """In a wide pool batches grow, or the driver could not keep up with them."""
    return min(max(BATCH_SECONDS, workers / _BATCHES_A_SECOND), _LONGEST_BATCH_SECONDS)


@dataclass
class Batch:
    trials: list[Trial]
    seconds: float = math.inf  # as expected; infinite if nothing is known
    deaths: int = 0  # workers that died while running this trial alone

    @property
    def overrun(self) -> float:
        """After so many seconds it has proved too long, and what waits behind goes elsewhere."""
        return 2 * self.seconds + 0.3


def _kind(trial: Trial) -> tuple[str, str, int, int]:
    """Wider than a series: the settings may differ."""
    return trial.configuration.solver.name, trial.problem.name, trial.problem.dim, trial.budget


class Backlog:
    """Draws on the plan a little at a time, so memory does not grow with the runs."""

    def __init__(self) -> None:
        self.forecast = Forecast()
        self.suspects: deque[Batch] = deque()
        self._plan = LongestFirst()
        self._queue: deque[Trial] = deque()
        self._seconds: dict[tuple[str, str, int, int], float] = {}

    @property
    def waiting(self) -> int:
        return self._plan.waiting + len(self._queue) + len(self.suspects)

    def fill(self, series: Sequence[Series]) -> None:
        self._plan = LongestFirst(series)
        self.forecast = Forecast(series)

    def add(self, trial: Trial) -> None:
        self._queue.append(trial)
        self.forecast.add_loose_trial()

    def observe(self, trial: Trial, seconds: float) -> None:
        key = SeriesKey.of(trial)
        self.forecast.observe(key, seconds)
        if mean := self.forecast.mean_seconds(key):
            self._plan.observe(key, mean)
        kind = _kind(trial)
        seconds += OVERHEAD_SECONDS
        self._seconds[kind] = 0.7 * self._seconds.get(kind, seconds) + 0.3 * seconds

    def _expected(self, trial: Trial) -> float:
        of_series = self.forecast.mean_seconds(SeriesKey.of(trial))
        return of_series or self._seconds.get(_kind(trial), math.inf)

    def take(self, workers: int) -> Batch | None:
        """A kind of trial that was never timed goes alone.

        The last trials are shared out evenly.
        """
        if self.suspects:
            return self.suspects.popleft()
        batch = Batch([], seconds=0.0)
        most = min(MOST_IN_BATCH, max(1, math.ceil(self.waiting / workers)))
        longest = batch_seconds(workers)
        while len(batch.trials) < most and batch.seconds < longest:
            trial = self._queue.popleft() if self._queue else self._plan.draw()
            if trial is None:
                break
            seconds = batch.seconds + self._expected(trial)
            if batch.trials and seconds > longest:
                self._queue.appendleft(trial)
                break
            batch.trials.append(trial)
            batch.seconds = seconds
        return batch if batch.trials else None

    def give_back(self, trials: list[Trial]) -> None:
        self._queue.extendleft(reversed(trials))

    def isolate(self, batch: Batch) -> None:
        """After a worker died, each of its trials runs alone, so only the one at fault fails."""
        deaths = batch.deaths + (len(batch.trials) == 1)
        self.suspects.extend(Batch([trial], deaths=deaths) for trial in batch.trials)
