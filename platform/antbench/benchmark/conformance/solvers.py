"""What every solver must do."""

import math
import pickle
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.errors import InputError, ProgramError
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_solvers.interface.parameter import tuned_choices
from antbench_solvers.interface.running import run_trial, search
from antbench_solvers.interface.solver import Configuration
from antbench_suites.catalog import get_problem
from antbench_suites.problem_files.definition import define_problem
from antbench_suites.problems.problem import Problem

BUDGET = 300


def _problems(configuration: Configuration) -> list[Problem]:
    candidates = [
        get_problem("classic/ellipsoid", dim=4),
        get_problem("fre-aco/p5"),
        get_problem("engineering/welded-beam-b"),
    ]
    return [problem for problem in candidates if not configuration.refusal(problem)]


def _watched(configuration: Configuration, objective: Callable[[Vector], float]) -> Problem:
    system = get_problem("fre-aco/p5").fre
    space: dict[str, Any] = {"bounds": [(0, 1)] * 10}
    if configuration.solver.needs_fre and system:
        space = {"fre": {"A": system.a, "b": system.b}}
    return define_problem({"name": "watched", "minimize": objective, **space}, Path())


def _repeats(configuration: Configuration) -> Iterator[str]:
    for problem in _problems(configuration):
        first, _, again = (run_trial(configuration, problem, BUDGET, seed) for seed in (1, 2, 1))
        if (first.x, first.trace.tolist()) != (again.x, again.trace.tolist()):
            source = "the seed that it reads" if configuration.solver.is_a_program else "rng"
            yield (
                f"two runs with one seed differ on {problem.name}; draw random numbers from "
                f"{source}, and keep no state"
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
        ends = parameter.tune if isinstance(parameter.tune, tuple) else tuned_choices(parameter)
        for value in ends:
            varied = configuration.solver.configure({**configuration.chosen, name: value})
            if not run_trial(varied, _problems(configuration)[0], 103, 1).evaluations:
                yield f"with {name}={value} it evaluates nothing"


def _keeps_to_the_protocol(configuration: Configuration) -> Iterator[str]:
    for problem in _problems(configuration):
        try:
            run_trial(configuration, problem, BUDGET, 1)
        except ProgramError as error:
            hint = " Each answer is a whole line, which may have several numbers."
            yield f"on {problem.name}, {error}" + hint * bool(problem.constraints)


def _front_problems(configuration: Configuration) -> list[Problem]:
    candidates = [get_problem("zdt/zdt1", dim=4), get_problem("re/cre24"), get_problem("re/re37")]
    return [problem for problem in candidates if not configuration.refusal(problem)]


def _repeats_its_front(configuration: Configuration) -> Iterator[str]:
    for problem in _front_problems(configuration):
        first, _, again = (run_trial(configuration, problem, BUDGET, seed) for seed in (1, 2, 1))
        if not 0 < first.evaluations <= BUDGET:
            yield f"on {problem.name}, it made {first.evaluations} of {BUDGET} evaluations"
        if (first.x, first.trace.tolist()) != (again.x, again.trace.tolist()):
            yield f"two runs with one seed differ on {problem.name}"


def _survives_nan_in_one_objective(configuration: Configuration) -> Iterator[str]:
    objectives = ["x1", "2 - x1 - sqrt(0.6 - x2)"]
    keys = {"name": "holes", "minimize": objectives, "bounds": [(0, 1)] * 3}
    if not run_trial(
        configuration, define_problem(keys, Path()).with_front(), BUDGET, 1
    ).trace.size:
        yield "it found no point with both objectives, although most points have them"


def needs_a_front(configuration: Configuration) -> bool:
    return not _problems(configuration) and bool(_front_problems(configuration))


FRONT_CHECKS = {
    "with two and three objectives, the same seed gives the same front": _repeats_its_front,
    "it goes on after an objective is NaN": _survives_nan_in_one_objective,
    "bad parameters are refused by name": _refuses_bad_values,
}
PROGRAM_CHECKS = {"it keeps to the line protocol": _keeps_to_the_protocol}
SOLVER_CHECKS = {
    "the same seed gives the same result": _repeats,
    "budgets of 1 and 103 are used and never overspent": _keeps_budget,
    "the best point evaluates to the reported value": _reports_truly,
    "NaN is never best": _survives_nan,
    "the global random state is untouched": _leaves_global_state,
    "bad parameters are refused by name": _refuses_bad_values,
    "it runs at the ends of its tuning ranges": _runs_over_its_ranges,
}
