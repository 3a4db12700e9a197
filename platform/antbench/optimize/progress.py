"""How far one run has come, on stderr."""

import math
import sys
from contextlib import suppress

from antbench.console import duration, plural, say
from antbench_solvers.evaluation.clock import wall_clock
from antbench_solvers.interface.running import Outcome, Run

_FIRST_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_LONGEST_PAUSE_SECONDS = 60.0  # between the lines of a log


def _best(outcome: Outcome, keeps_front: bool) -> str:
    if outcome.x is None:
        return "no value yet"
    if outcome.violation:
        return f"none feasible, least violation {outcome.violation:.3g}"
    if keeps_front:
        return f"{outcome.feasible_evaluations:,} feasible"
    return f"best f {outcome.best_f:.7g}"


class RunProgress:
    """A terminal has one line, drawn anew; a log gets lines at growing intervals."""

    def __init__(self, max_seconds: float) -> None:
        self.run: Run | None = None
        self._max_seconds = max_seconds
        self._is_live = sys.stderr.isatty()
        self._pause = _FIRST_SECONDS
        self._due: float | None = None
        self._is_drawn = False

    def _line(self, run: Run) -> str:
        outcome = run.outcome
        statistics = outcome.statistics
        made = outcome.evaluations - (statistics.replayed if statistics else 0)
        left = (run.budget - outcome.evaluations) * outcome.seconds / made if made else math.inf
        left = min(left, max(0.0, self._max_seconds - outcome.seconds))
        parts = [
            f"{outcome.evaluations:,}/{plural(run.budget, 'evaluation')}",
            _best(outcome, run.problem.keeps_front),
        ]
        if statistics and statistics.failures:
            parts.append(f"{sum(statistics.failures.values()):,} failed")
        parts.append(f"{duration(left if left < 1e10 else None)} left")
        return ", ".join(parts)

    def show(self) -> None:
        now = wall_clock()
        self._due = self._due or now + _FIRST_SECONDS
        if now < self._due or self.run is None:
            return
        with suppress(OSError):  # a terminal that has gone must not end the run
            if self._is_live:
                print(f"\r{self._line(self.run)}\x1b[K", end="", file=sys.stderr, flush=True)
                self._is_drawn = True
            else:
                say(self._line(self.run))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        self._due = now + (_REDRAW_SECONDS if self._is_live else self._pause)

    def close(self) -> None:
        if self._is_drawn:
            with suppress(OSError):
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
