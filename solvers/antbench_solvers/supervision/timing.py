"""A run's time limit."""

import time

from antbench_core.compiling import Entry


def clock() -> float:
    """It stands still while code is compiled."""
    return time.perf_counter() - Entry.seconds_loading


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._started = clock()

    def is_past(self, share: float = 1.0) -> bool:
        return clock() - self._started >= share * self._seconds
