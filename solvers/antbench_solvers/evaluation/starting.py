"""The state of a run before its first evaluation."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from antbench_solvers.evaluation import trace
from antbench_solvers.evaluation.state import State
from antbench_suites.problems.fre_system import CandidateLists
from antbench_suites.problems.model import Binding
from antbench_suites.problems.problem import Problem

_NO_CANDIDATES = CandidateLists(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0))


@lru_cache(maxsize=64)
def _variable_fields(problem: Problem) -> dict[str, Any]:
    """Shared by all runs on the problem, so nothing may write to them."""
    variables = problem.variables
    lower = np.array([variable.low for variable in variables])
    upper = np.array([variable.high for variable in variables])
    levels = np.array([len(variable.values) for variable in variables])
    return {
        "lower": lower,
        "upper": upper,
        "floor": lower if problem.bounded else np.full(problem.dim, -np.inf),
        "ceiling": upper if problem.bounded else np.full(problem.dim, np.inf),
        "levels": levels,
        "code_starts": np.cumsum(levels) - levels,
        "codes": np.array([code for variable in variables for code in variable.codes], dtype=float),
    }


def first_state(problem: Problem, binding: Binding, budget: int, noise_seed: int) -> State:
    candidates = problem.fre.candidates if problem.fre else _NO_CANDIDATES
    return State(
        **_variable_fields(problem),
        **candidates._asdict(),
        kernel=binding.kernel.address,
        data=binding.data,
        constraint_data=binding.constraint_data,
        work=binding.work,
        out=binding.out,
        terms=problem.scalar_terms,
        objectives=len(problem.maximize),
        constrained=bool(problem.constraints or problem.fre),
        noise_seed=noise_seed if problem.noisy else -1,
        budget=budget,
        least_cost=problem.least_cost,
        threshold=problem.threshold,
        stop_at_threshold=problem.stop_at_threshold,
        point=np.zeros(problem.dim),
        best_point=np.zeros(problem.dim),
        best_out=np.zeros_like(binding.out),
        best_cost=math.nan,
        best_violation=math.inf,
        trace=np.empty((trace.CAPACITY, 2)),
        next_target=trace.LOOSEST_TARGET,
    )
