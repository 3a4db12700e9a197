"""`antbench check`: what every solver must do, ours and users' alike."""

import math
import pickle
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from antbench.single.functions import problem as define
from antbench_core.compiling import Vector
from antbench_core.errors import InputError
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_solvers.interface.running import run_trial, search
from antbench_solvers.interface.solver import Configuration
from antbench_solvers.registry import SolverLike, configure, solver_names
from antbench_suites.catalog import get_problem
from antbench_suites.problems.problem import Problem

BUDGET = 300


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str = ""


def _problems(configuration: Configuration) -> list[Problem]:
    candidates = [
        get_problem("classic/ellipsoid", dim=4),
        get_problem("fre-aco/p5"),
        get_problem("engineering/welded-beam-b"),
    ]
    return [problem for problem in candidates if not configuration.refusal(problem)]


def _watched(configuration: Configuration, objective: Callable[[Vector], float]) -> Problem:
    system = get_problem("fre-aco/p5").fre
    if configuration.solver.needs_fre and system:
        return define("watched", minimize=objective, fre={"A": system.a, "b": system.b})
    return define("watched", minimize=objective, bounds=[(0, 1)] * 10)


def _repeats(configuration: Configuration) -> Iterator[str]:
    for problem in _problems(configuration):
        first, _, again = (run_trial(configuration, problem, BUDGET, seed) for seed in (1, 2, 1))
        if (first.x, first.trace.tolist()) != (again.x, again.trace.tolist()):
            yield (
                f"two runs with one seed differ on {problem.name}; draw random numbers from rng, "
                "and keep no state"
            )


def _keeps_budget(configuration: Configuration) -> Iterator[str]:
    for budget in (1, 103):
        calls: list[Vector] = []

        def objective(x: Vector, calls: list[Vector] = calls) -> float:
            calls.append(x)
            return float(x @ x)

        problem = _watched(configuration, objective)
        counted = run_trial(configuration, problem, budget, 1).evaluations
        if not 0 < len(calls) == counted <= budget:
            yield (
                f"with a budget of {budget} it made {len(calls)} evaluations, "
                f"and {counted} were counted"
            )


def _reports_truly(configuration: Configuration) -> Iterator[str]:
    for problem in _problems(configuration):
        outcome = run_trial(configuration, problem, BUDGET, 1)
        if outcome.x is None or problem.evaluate(outcome.x) != outcome.best_f:
            yield f"on {problem.name}, the best point does not evaluate to {outcome.best_f}"


def _survives_nan(configuration: Configuration) -> Iterator[str]:
    values: list[float] = []

    def objective(x: Vector) -> float:
        values.append(float(x @ x) if len(values) % 3 == 1 else math.nan)
        return values[-1]

    outcome = run_trial(configuration, _watched(configuration, objective), BUDGET, 1)
    if outcome.best_f != min(values[1::3], default=None):
        yield (
            f"after {len(values)} evaluations, of which two in three were NaN, "
            f"the best is {outcome.best_f}"
        )


def _leaves_global_state(configuration: Configuration) -> Iterator[str]:
    for problem in _problems(configuration):
        before = pickle.dumps((random.getstate(), np.random.get_state()))
        search(configuration, Evaluator(problem, BUDGET), 1)
        if pickle.dumps((random.getstate(), np.random.get_state())) != before:
            yield "it uses the global generator of random or numpy.random; use rng"


def _refuses_bad_values(configuration: Configuration) -> Iterator[str]:
    for name, parameter in configuration.solver.parameters.items():
        if parameter.choices or not isinstance(parameter.default, str):
            try:
                configuration.solver.configure({name: "no such value"})
                yield f"{name} accepts nonsense"
            except InputError as error:
                if name not in str(error):
                    yield f"the refusal does not name {name}"


def _runs_over_its_ranges(configuration: Configuration) -> Iterator[str]:
    for name, parameter in configuration.solver.parameters.items():
        ends = parameter.tune if isinstance(parameter.tune, tuple) else parameter.choices
        for value in ends:
            varied = configuration.solver.configure({**configuration.chosen, name: value})
            if not run_trial(varied, _problems(configuration)[0], 103, 1).evaluations:
                yield f"with {name}={value} it evaluates nothing"


_CHECKS = {
    "the same seed gives the same result": _repeats,
    "budgets of 1 and 103 are used and never overspent": _keeps_budget,
    "the best point evaluates to the reported value": _reports_truly,
    "NaN is never best": _survives_nan,
    "the global random state is untouched": _leaves_global_state,
    "bad parameters are refused by name": _refuses_bad_values,
    "it runs at the ends of its tuning ranges": _runs_over_its_ranges,
}


def _names_a_scenario(text: str) -> bool:
    if text in solver_names() or ".py" in text.lower():
        return False
    return Path(text[:255]).is_file() or (text.lower().endswith(".txt") and ":" not in text)


def _check_scenario(path: Path, *, run: bool) -> list[Check]:
    # Optuna is slow to load, and a solver's checks need none of it.
    from antbench_tuning.irace.scenario import read_scenario
    from antbench_tuning.irace.trying import describe, try_once

    scenario = read_scenario(path)
    results = [Check(f"it is read: {describe(scenario)}", True, "")]
    if run:
        try:
            results.append(Check(f"the runner answers: {try_once(scenario)}", True, ""))
        except InputError as error:
            results.append(Check("the runner answers", False, str(error)))
    return results


def check(solver: SolverLike | Path, *, run: bool = True) -> list[Check]:
    """Checks a solver, or an irace scenario. Each result has `name`, `passed` and `detail`.

    Args:
        solver: A SPEC or a function, as in `solve`; or the path of a scenario file.
        run: Whether to try a scenario's runner once.

    >>> def idle(evaluate, rng):
    ...     pass
    >>> [result.name for result in antbench.check(idle) if not result.passed][0]
    'budgets of 1 and 103 are used and never overspent'
    """
    if isinstance(solver, Path) or (isinstance(solver, str) and _names_a_scenario(solver)):
        return _check_scenario(Path(solver), run=run)
    configuration = configure(solver)
    results = []
    for name, find_faults in _CHECKS.items():
        try:
            fault = next(find_faults(configuration), "")
        except Exception as error:
            fault = describe_error(error)
        results.append(Check(name, not fault, fault))
    return results
