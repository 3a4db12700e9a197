"""Spot checks: a few evaluations that tell whether users' code still gives what it gave.

They find changes that no record of inputs can, such as those to an environment variable, a
database, or the files that a program opens by itself.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from antbench.trial import Call, Trial, Work
from antbench_core.arrays import Matrix, Vector
from antbench_core.user_code.code import Code
from antbench_solvers.interface.running import Outcome, Run, fresh_start
from antbench_solvers.supervision.executor import outputs_despite_failures
from antbench_solvers.supervision.noise import LEAST_BUDGET
from antbench_solvers.supervision.options import NOISE_REMARK
from antbench_suites.problems.problem import Problem

REPEATS = 4  # evaluations of one point that tell whether it has noise, and how much

_TOLERANCE = 1e-9  # relative; sums come out otherwise with another number of threads
_DEVIATIONS = 6.0  # with Gaussian noise, two points are both further out once in 6,000 checks
_REPLAY_SECONDS = 2.0


class Evaluation(NamedTuple):
    point: Vector  # encoded
    outputs: Vector


def agree(a: Vector, b: Vector) -> bool:
    if a.shape != b.shape:
        return False
    return a.tobytes() == b.tobytes() or np.allclose(a, b, rtol=_TOLERANCE, atol=0, equal_nan=True)


def best_evaluation(problem: Problem, outcome: Outcome) -> Evaluation | None:
    if outcome.x is None:
        return None
    objectives = outcome.objectives or [outcome.best_f]
    return Evaluation(problem.encode(outcome.x), np.array([*objectives, *outcome.constraints]))


def first_evaluations(problem: Problem, outcome: Outcome) -> list[Evaluation]:
    width = problem.dim + len(problem.maximize) + len(problem.constraints)
    rows = outcome.samples.reshape(-1, width)
    return [Evaluation(row[: problem.dim], row[problem.dim :]) for row in rows]


def evaluate_again(problem: Problem, points: Sequence[Vector]) -> Matrix:
    with problem.codes[0].scope if problem.codes else nullcontext():
        if problem.is_guarded:
            return np.array([outputs_despite_failures(problem, point) for point in points])
        return np.array([problem.outputs_at(point) for point in points])


def evaluate_afresh(problem: Problem, points: Sequence[Vector], seed: int) -> Matrix:
    with fresh_start(problem.codes, seed):
        return evaluate_again(problem, points)


def has_noise(repeats: Matrix) -> bool:
    return not all(agree(repeats[0], outputs) for outputs in repeats[1:])


def difference(before: Vector, now: Vector) -> str:
    """Describes the first value that differs, as in "gives 2 where it gave 1"."""
    index = next(i for i in range(len(now)) if not agree(before[i : i + 1], now[i : i + 1]))
    return f"gives {now[index]:.12g} where it gave {before[index]:.12g}"


def is_beyond_noise(stored: Vector, repeats: Matrix) -> bool:
    with np.errstate(invalid="ignore"):
        allowed = _DEVIATIONS * repeats.std(axis=0, ddof=1) + _TOLERANCE * np.abs(stored)
        return bool((np.abs(stored - repeats.mean(axis=0)) > allowed).any())


class StoredRun(NamedTuple):
    """Holds the seed and the outcome of a stored trial, for a spot check to compare with."""

    seed: int
    outcome: Outcome

    def compare_cost(self, cost_with_seed: Callable[[int], float]) -> Outcome:
        """Calls a runner again. The outcome has a `failure` if the runner has changed."""
        cost = cost_with_seed(self.seed)
        if math.isclose(cost, self.outcome.best_f, rel_tol=_TOLERANCE):
            return Outcome(remark="a stored run gives the same cost")
        if not math.isclose(cost, cost_with_seed(self.seed), rel_tol=_TOLERANCE):
            return Outcome(remark="its runs do not repeat, so a change to it might go unseen")
        return Outcome(failure=f"a stored run gave {self.outcome.best_f:g}, and now {cost:g}")


def _is_a_lucky_draw(stored: StoredRun) -> bool:
    """Whether a trial on a noisy problem was stored before such trials ended with an estimate."""
    return NOISE_REMARK not in stored.outcome.note and stored.outcome.evaluations >= LEAST_BUDGET


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemSpotCheck(Trial):
    """Evaluates stored points again.

    Its outcome has a `failure` if the problem has changed, and otherwise a `remark`.
    """

    stored: Sequence[StoredRun]

    @property
    def codes(self) -> list[Code]:
        return list(self.problem.codes)

    def prepare(self) -> None:
        pass

    def work(self) -> Work:
        return Call(self._compare)

    def _compare(self) -> Outcome:
        problem = self.problem
        checked = 0
        for seed, outcome in self.stored:
            evaluations = first_evaluations(problem, outcome)
            evaluations += filter(None, [best_evaluation(problem, outcome)])
            outputs = evaluate_afresh(problem, [item.point for item in evaluations], seed)
            for index, (before, now) in enumerate(zip(evaluations, outputs, strict=True)):
                if agree(before.outputs, now):
                    checked += 1
                    continue
                is_best = index == len(evaluations) - 1
                return self._explain(before, now, first_ones_agree=is_best)
        return Outcome(remark=f"{checked} stored points give the same values")

    def _explain(self, before: Evaluation, now: Vector, *, first_ones_agree: bool) -> Outcome:
        problem = self.problem
        changed = Outcome(failure=f"at a stored point it {difference(before.outputs, now)}")
        repeats = evaluate_afresh(problem, [before.point] * REPEATS, seed=1)
        if not has_noise(repeats):
            return changed
        if problem.may_vary and all(map(_is_a_lucky_draw, self.stored)):
            return Outcome(failure="it has noise, and each stored result is its luckiest draw")
        noisy = Outcome(remark="it has noise, and stored points agree within that")
        if first_ones_agree:  # the best of many noisy values is no fair sample
            return noisy
        if not is_beyond_noise(before.outputs, repeats):
            return noisy
        second = first_evaluations(problem, self.stored[-1].outcome)[-1:] or [before]
        repeats = evaluate_afresh(problem, [second[0].point] * REPEATS, seed=2)
        return changed if is_beyond_noise(second[0].outputs, repeats) else noisy


@dataclass(frozen=True, eq=False, kw_only=True)
class SolverSpotCheck(Trial):
    """Replays the start of a stored trial.

    Its outcome has a `failure` if the solver has changed, and otherwise a `remark`.
    """

    stored: StoredRun

    def work(self) -> Work:
        return Call(self._compare)

    @property
    def _length(self) -> int:
        """A power of ten, since a trace is exact there."""
        outcome = self.stored.outcome
        seconds_each = outcome.seconds / max(outcome.evaluations, 1)
        lengths = () if self.problem.codes else (1000, 100)
        return next((n for n in lengths if n * seconds_each <= _REPLAY_SECONDS), 10)

    def _start_of(self, outcome: Outcome) -> Vector:
        """The improvements, and how far the run came."""
        trace = outcome.trace[outcome.trace[:, 0] <= self._length]
        if NOISE_REMARK in (stored := self.stored.outcome).note:  # whose trace ends at an estimate
            trace = trace[trace[:, 1] > stored.trace[-1:, 1].min(initial=math.inf)]
        ended = outcome.evaluations <= self._length and self.budget <= self._length
        violation = outcome.violation if ended else math.nan
        return np.append(trace, [min(outcome.evaluations, self._length), violation])

    def _replay(self) -> Vector:
        run = Run(self.configuration, self.problem, self.budget, self.stored.seed)
        run.execute(stop_after=self._length)
        return self._start_of(run.outcome)

    def _compare(self) -> Outcome:
        replayed = self._replay()
        if agree(replayed, self._start_of(self.stored.outcome)):
            return Outcome(remark="a stored trial starts the same way")
        if not agree(replayed, self._replay()):
            return Outcome(remark="its runs do not repeat, so a change to it might go unseen")
        return Outcome(failure=f"a stored trial on {self.problem.name} now starts otherwise")
