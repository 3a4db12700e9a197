"""The evaluator as Python sees it."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from antbench_solvers.core import trace
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.state import Run, State
from antbench_suites.compiling import Entry, Indices, Matrix, Vector
from antbench_suites.errors import InputError
from antbench_suites.fre.system import CandidateLists, FreSystem
from antbench_suites.problem import Problem

_NO_CANDIDATES = CandidateLists(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Finished(BaseException):
    """Ends a solver that asks for an evaluation after the run is over. `except Exception` does not catch it."""


class _Space(NamedTuple):
    boxes: Matrix  # lower, upper, floor, ceiling
    levels: Indices
    categorical: Indices
    code_starts: Indices
    codes: Vector


@lru_cache(maxsize=64)
def _space(problem: Problem) -> _Space:
    variables = problem.variables
    box = np.array([[variable.low, variable.high] for variable in variables]).T
    limits = box if problem.bounded else np.full_like(box, np.inf) * [[-1], [1]]
    levels = np.array([len(variable.values) for variable in variables])
    return _Space(
        np.ascontiguousarray([*box, *limits]),
        levels,
        np.array([variable.kind == "categorical" for variable in variables], dtype=np.int64),
        np.cumsum(levels) - levels,
        np.array([code for variable in variables for code in variable.codes], dtype=float),
    )


@Entry
def _score(run: Run, x: Vector) -> float:
    return evaluate(run, x)


class Record(NamedTuple):
    """What the evaluator saw. The cost is NaN if no point had a value."""

    cost: float
    violation: float
    point: Vector
    outputs: Vector
    evaluations: int
    feasible_evaluations: int
    constraint_evaluations: int
    trace: Matrix
    front: Matrix | None


class Evaluator:
    """What a solver is handed: call it with a point to get its score, which is to be minimised.

    Points are clipped to the bounds, and discrete variables are indices that are rounded. Infeasible points score
    1e100 or more, by their violation; NaN scores infinity. A call after the run is over ends the solver.
    """

    def __init__(self, problem: Problem, budget: int, noise_seed: int = 0) -> None:
        space, binding = _space(problem), problem.bind()
        self.dim: int = problem.dim
        self.budget: int = budget
        self.lower: Vector = space.boxes[0].copy()
        self.upper: Vector = space.boxes[1].copy()
        self.bounded: bool = problem.bounded
        self.levels: Indices = space.levels.copy()
        self.categorical = space.categorical.astype(bool)
        self.fre: FreSystem | None = problem.fre
        self.front: Matrix | None = None  # a solver may leave its nondominated objective vectors here
        self._binding = binding
        self.run: Run = State(
            **dict(zip(("lower", "upper", "floor", "ceiling"), space.boxes, strict=True)),
            **(problem.fre.candidates if problem.fre else _NO_CANDIDATES)._asdict(),
            levels=space.levels, categorical=space.categorical, code_starts=space.code_starts, codes=space.codes,
            kernel=binding.kernel.address, data=binding.data, constraint_data=binding.constraint_data,
            work=binding.work, out=binding.out, terms=problem.scalar_terms, objectives=len(problem.maximize),
            constrained=bool(problem.constraints or problem.fre), noise_seed=noise_seed if problem.noisy else -1,
            budget=budget, least_cost=problem.least_cost, threshold=problem.threshold,
            stop_at_threshold=problem.stop_at_threshold, point=np.zeros(self.dim), best_point=np.zeros(self.dim),
            best_out=np.zeros_like(binding.out), best_cost=math.nan, best_violation=math.inf,
            trace=np.empty((trace.CAPACITY, 2)), next_target=trace.LOOSEST_TARGET,
        )  # fmt: skip
        self._score: Callable[[Run, Vector], float] = _score.unchecked

    @property
    def done(self) -> bool:
        return self.run.done

    @property
    def evaluations(self) -> int:
        return self.run.evaluations

    def __call__(self, x: ArrayLike) -> float:
        point = np.array(x, dtype=float)
        if point.shape != (self.dim,):
            raise InputError(f"the solver asked for a point of shape {point.shape}, not ({self.dim},).")
        if self.run.done:
            raise Finished
        return self._score(self.run, point)

    def record(self) -> Record:
        run = self.run
        return Record(
            run.best_cost, run.best_violation, run.best_point, run.best_out, run.evaluations,
            run.feasible_evaluations, run.constraint_evaluations, run.trace[: run.trace_length].copy(), self.front,
        )  # fmt: skip
