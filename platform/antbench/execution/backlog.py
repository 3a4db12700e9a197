"""The trials that wait for a worker, cut into batches."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from antbench.trials.trial import Trial

BATCH_SECONDS = 0.1  # a call to an actor costs about a millisecond
MOST_IN_BATCH = 500


@dataclass
class Batch:
    trials: list[Trial]
    deaths: int = 0  # workers that died while running this trial alone


def _kind(trial: Trial) -> tuple[str, str, int, int]:
    return trial.configuration.solver.name, trial.problem.name, trial.problem.dim, trial.budget


class Backlog:
    """Draws on the plan a little at a time, so memory does not grow with the sweep."""

    def __init__(self) -> None:
        self.waiting = 0
        self.mean_seconds = 0.0
        self._source: Iterator[Trial] = iter(())
        self._queue: deque[Trial] = deque()
        self._suspects: deque[Batch] = deque()
        self._seconds: dict[tuple[str, str, int, int], float] = {}

    def fill(self, trials: Iterator[Trial], count: int) -> None:
        self._source = trials
        self.waiting = count

    def observe(self, trial: Trial, seconds: float) -> None:
        kind = _kind(trial)
        self._seconds[kind] = 0.7 * self._seconds.get(kind, seconds) + 0.3 * seconds
        mean = self.mean_seconds or seconds
        self.mean_seconds = mean + 0.1 * (seconds - mean)

    def take(self, workers: int) -> Batch | None:
        """A kind of trial that was never timed goes alone.

        The last trials are shared out evenly.
        """
        if self._suspects:
            self.waiting -= 1
            return self._suspects.popleft()
        trials: list[Trial] = []
        seconds = 0.0
        most = min(MOST_IN_BATCH, max(1, math.ceil(self.waiting / workers)))
        while len(trials) < most:
            if not self._queue:
                self._queue.extend(islice(self._source, 1))
            if not self._queue:
                break
            seconds += self._seconds.get(_kind(self._queue[0]), BATCH_SECONDS) + 1e-4
            if trials and seconds > BATCH_SECONDS:
                break
            trials.append(self._queue.popleft())
        self.waiting = self.waiting - len(trials) if trials else 0
        return Batch(trials) if trials else None

    def add(self, trial: Trial) -> None:
        self._queue.append(trial)
        self.waiting += 1

    def give_back(self, trials: list[Trial]) -> None:
        self._queue.extendleft(reversed(trials))
        self.waiting += len(trials)

    def isolate(self, batch: Batch) -> None:
        """After a worker died, each of its trials runs alone, so only the one at fault fails."""
        deaths = batch.deaths + (len(batch.trials) == 1)
        self._suspects.extend(Batch([trial], deaths) for trial in batch.trials)
        self.waiting += len(batch.trials)
