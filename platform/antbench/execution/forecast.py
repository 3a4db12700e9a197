"""How much work is left, by the times of the trials so far."""

from collections.abc import Iterable
from dataclasses import dataclass

from antbench.trials.series import Series, SeriesKey

OVERHEAD_SECONDS = 1e-4  # for each trial, beside the solver's own time


@dataclass(slots=True)
class _Tally:
    left: int
    timed: int = 0
    mean: float = 0.0


class Forecast:
    def __init__(self, series: Iterable[Series] = ()) -> None:
        self._tallies = {item.key: _Tally(item.size) for item in series}
        self._untimed = sum(tally.left for tally in self._tallies.values())
        self._timed_seconds = 0.0
        self._recent_mean = 0.0

    def add_loose_trial(self) -> None:
        self._untimed += 1

    def observe(self, key: SeriesKey, seconds: float) -> None:
        seconds += OVERHEAD_SECONDS
        recent = self._recent_mean or seconds
        self._recent_mean = recent + 0.1 * (seconds - recent)
        if (tally := self._tallies.get(key)) is None:
            self._untimed = max(0, self._untimed - 1)
            return
        if not tally.timed:
            self._untimed -= tally.left
        self._timed_seconds -= tally.left * tally.mean
        tally.left = max(0, tally.left - 1)
        tally.timed += 1
        tally.mean += (seconds - tally.mean) / tally.timed
        self._timed_seconds += tally.left * tally.mean

    def mean_seconds(self, key: SeriesKey) -> float | None:
        tally = self._tallies.get(key)
        return tally.mean if tally and tally.timed else None

    def seconds_left(self, at_least: float = 0.0) -> float:
        """For one worker. A trial of a series that was never timed counts `at_least` so long."""
        return max(0.0, self._timed_seconds) + self._untimed * max(self._recent_mean, at_least)
