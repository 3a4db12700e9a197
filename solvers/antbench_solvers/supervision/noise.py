"""Finds out, late in a run, whether its best value was luck. That is paid from the budget."""

import math
from collections.abc import Mapping

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.user_code.randomness import Randomness
from antbench_solvers.evaluation.starting import NEVER
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.supervision import estimate
from antbench_solvers.supervision.answers import Design
from antbench_solvers.supervision.dispatcher import Dispatcher
from antbench_solvers.supervision.failures import Failures
from antbench_solvers.supervision.options import Deadline
from antbench_suites.problems.problem import Problem

LEAST_BUDGET = 20  # a shorter run is checked only if the user says that it has noise

_MOST_DRAWS = 50
_ATTEMPTS = 3  # where designs may fail
_REPEATS_IF_DRAWN = 5  # noise with few values, such as a count's, may repeat one by chance
_SAME = 1e-9  # relative; sums come out otherwise with another number of threads
_NUDGE = 1e-12  # relative
_SAME_AFTER_A_NUDGE = 1e-6


def _nudged(problem: Problem, point: Vector, times: int) -> Vector | None:
    """Another design, which without noise gives the same. None if no variable is real."""
    for index, variable in enumerate(problem.variables):
        if variable.kind == "real" and variable.low < variable.high:
            size = max(abs(point[index]), _NUDGE * (variable.high - variable.low))
            step = times * _NUDGE * size
            nudged = point.copy()
            nudged[index] += step if point[index] + step <= variable.high else -step
            return nudged
    return None


def _draws_for(evaluations: int) -> int:
    return min(max(evaluations // 10, 2), _MOST_DRAWS)


class NoiseCheck:
    def __init__(
        self,
        problem: Problem,
        run: RunState,
        dispatcher: Dispatcher,
        failures: Failures,
        deadline: Deadline,
    ) -> None:
        self._problem = problem
        self._run = run
        self._dispatcher = dispatcher
        self._failures = failures
        self._deadline = deadline
        self._reserve = min(_draws_for(run.budget), run.budget - 1)
        self._draws: list[Vector] = []
        self._last_named: Mapping[str, float] = {}
        self.repeats = 0  # its evaluations, which the run has not counted
        self.is_pending = problem.may_vary and (
            run.is_timed or self.is_worthwhile_after(run.budget)
        )
        self.is_pending &= not (problem.keeps_front and problem.has_noise)

    def is_worthwhile_after(self, evaluations: int) -> bool:
        return evaluations >= LEAST_BUDGET or bool(self._problem.has_noise)

    @property
    def limit(self) -> int:
        """The last evaluation that the solver is sure to get."""
        if self._run.is_timed:  # its end is not known in advance, so the check comes after it
            return NEVER
        return self._run.budget - (self._reserve if self.is_pending else self.repeats)

    @property
    def _most_repeats(self) -> int:
        if self._run.is_timed:
            return _draws_for(self._run.evaluations)
        return min(self._run.budget - self._run.evaluations, self._reserve)

    def _may_repeat(self) -> bool:
        has_time = not self._deadline.is_past() or self.repeats < 2
        return has_time and self.repeats < self._most_repeats

    def _repeat(self, point: Vector) -> Vector | None:
        """None if that fails, or may not be done."""
        if not self._may_repeat():
            return None
        answer = self._dispatcher.answer(Design(-self.repeats - 1, point))
        self.repeats += 1
        self._failures.record(answer)
        self._last_named = answer.named
        return answer.out if answer.has_values else None

    def _draw(self) -> None:
        if (out := self._repeat(self._run.best_point.copy())) is not None:
            self._draws.append(out)

    def _is_steady_nearby(self, scales: Vector) -> bool:
        """A simulation is not repeated without cause."""
        run = self._run
        for attempt in range(1, _ATTEMPTS + 1):
            nudged = _nudged(self._problem, run.best_point, attempt)
            if nudged is None:
                return self._problem.randomness is not Randomness.DRAWN
            if (out := self._repeat(nudged)) is not None:
                return np.allclose(out, run.best_out, _SAME_AFTER_A_NUDGE, _SAME * scales)
        return True

    def _finds_noise(self, scales: Vector) -> bool:
        problem = self._problem
        if problem.is_simulated and self._is_steady_nearby(scales):
            return False
        is_thorough = problem.randomness is Randomness.DRAWN and not problem.is_simulated
        wanted = _REPEATS_IF_DRAWN if is_thorough else 1
        for _ in range(wanted + _ATTEMPTS - 1):
            self._draw()
            if self._draws and not np.allclose(self._draws[-1], self._run.best_out, _SAME, 0):
                return True
            if len(self._draws) == wanted:
                break
        return False

    def _adopt_recommendation(self) -> None:
        """Unless a draw there fails, or is infeasible where the best point was not."""
        run = self._run
        out = self._repeat(run.recommended.copy())
        if out is not None and estimate.violation(run, run.recommended, out) <= run.best_violation:
            run.best_point[:] = run.recommended
            self._draws = [out]
            self._dispatcher.statistics.outputs = self._last_named

    def _estimate(self) -> None:
        """From fresh draws alone: the one that made the point the best is no fair sample."""
        statistics = self._dispatcher.statistics
        statistics.is_noisy = True
        self._dispatcher.cancel()
        if self._run.has_recommended:
            self._adopt_recommendation()
        for repeat in range(self.repeats, self._most_repeats):
            self._dispatcher.expect(Design(-repeat - 1, self._run.best_point.copy()))
        self._dispatcher.send_up_to(0)
        while self._may_repeat():
            self._draw()
        if self._draws:
            estimate.put_in_place(self._run, np.array(self._draws))
            statistics.draws = len(self._draws)
            statistics.standard_error = estimate.standard_error(self._run, np.array(self._draws))

    def _scales(self, first_outputs: list[Vector]) -> Vector:
        """The outputs' usual sizes. A solver may bring a constraint to zero in its first steps."""
        sizes = np.abs(first_outputs)
        scales: Vector = np.median(sizes, axis=0)
        constraints = slice(self._run.objectives, None)
        scales[constraints] = np.maximum(scales[constraints], sizes[0, constraints])
        return np.nan_to_num(scales, posinf=0)

    def settle(self, first_outputs: list[Vector]) -> bool:
        """Returns whether the run has an estimate in place of a noisy value, and so must end."""
        self.is_pending = False
        journal = self._dispatcher.journal
        if not math.isfinite(self._run.best_cost):
            return False
        if not self._problem.has_noise:
            if journal and journal.quiet_after:
                self.repeats = min(journal.quiet_after, self._most_repeats)
                return False
            if not self._finds_noise(self._scales(first_outputs)):
                if journal:
                    journal.record_no_noise(self.repeats)
                return False
        if self._problem.keeps_front:  # it has too many points to draw each again
            self._dispatcher.statistics.is_noisy = True
            return False
        self._estimate()
        return True
