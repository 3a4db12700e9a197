"""Which series the next trial comes from: long ones first, so that none is left to the end."""

import heapq
from collections import OrderedDict
from collections.abc import Iterable
from itertools import count

from antbench.trials.series import Series, SeriesKey
from antbench.trials.trial import Trial

_WORTH_REORDERING = 1.2


class LongestFirst:
    """One trial of each series goes first, to be timed. Until it is back, it counts as longest."""

    def __init__(self, series: Iterable[Series] = ()) -> None:
        self._untried = sorted(series, key=lambda item: -item.weight)[::-1]
        self._open = {item.key: item for item in self._untried}
        self._left = {item.key: item.size for item in self._untried}
        self._untimed: OrderedDict[SeriesKey, None] = OrderedDict()
        self._seconds: dict[SeriesKey, float] = {}
        self._heap: list[tuple[float, int, SeriesKey]] = []
        self._ties = count()
        self.waiting = sum(self._left.values())

    def observe(self, key: SeriesKey, mean_seconds: float) -> None:
        if key not in self._open:
            return
        self._untimed.pop(key, None)
        before = self._seconds.get(key, 0.0)
        if not before / _WORTH_REORDERING < mean_seconds < before * _WORTH_REORDERING:
            self._seconds[key] = mean_seconds
            heapq.heappush(self._heap, (-mean_seconds, next(self._ties), key))

    def _next_series(self) -> SeriesKey:
        if self._untried:
            key = self._untried.pop().key
            self._untimed[key] = None
            return key
        if self._untimed:
            key = next(iter(self._untimed))
            self._untimed.move_to_end(key)
            return key
        while True:
            negative_seconds, _, key = self._heap[0]
            if self._seconds.get(key) == -negative_seconds:
                return key
            heapq.heappop(self._heap)

    def _close(self, key: SeriesKey) -> None:
        del self._open[key]
        self.waiting -= self._left.pop(key)
        self._untimed.pop(key, None)
        self._seconds.pop(key, None)

    def draw(self) -> Trial | None:
        while self._open:
            key = self._next_series()
            trial = next(self._open[key].trials, None)
            if trial is None:
                self._close(key)
                continue
            if self._left[key]:
                self._left[key] -= 1
                self.waiting -= 1
            return trial
        return None
