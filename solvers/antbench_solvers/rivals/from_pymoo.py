"""pymoo's algorithms (Blank and Deb 2020) with their default settings, restarted."""

import copy
import importlib
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np

from antbench_core.arrays import Matrix, Rng, Vector
from antbench_core.errors import InputError
from antbench_core.indicators import lattice
from antbench_core.seeding import seeded_globals
from antbench_solvers.evaluation.evaluator import Evaluator, constraint_count
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import AddedParameter, PartlyTuned
from antbench_solvers.interface.solver import Settings
from antbench_solvers.rivals.bridge import Bridge
from antbench_solvers.rivals.shadowing import shadowing
from antbench_suites.problems.problem import Problem

_MODULES = {
    "GA": "soo.nonconvex.ga",
    "DE": "soo.nonconvex.de",
    "PSO": "soo.nonconvex.pso",
    "ES": "soo.nonconvex.es",
    "SRES": "soo.nonconvex.sres",
    "ISRES": "soo.nonconvex.isres",
    "BRKGA": "soo.nonconvex.brkga",
    "G3PCX": "soo.nonconvex.g3pcx",
    "NicheGA": "soo.nonconvex.ga_niching",
    "CMAES": "soo.nonconvex.cmaes",
    "NelderMead": "soo.nonconvex.nelder",
    "PatternSearch": "soo.nonconvex.pattern",
    "NSGA2": "moo.nsga2",
    "NSGA3": "moo.nsga3",
    "SMSEMOA": "moo.sms",
    "GDE3": "moo.gde3",
    "MOEAD": "moo.moead",
    "SPEA2": "moo.spea2",
}
FOR_FRONTS = tuple(name for name, module in _MODULES.items() if module.startswith("moo."))
_NEED_A_FRONT = FOR_FRONTS[1:]  # NSGA2 was released as a solver of one objective too
_WITH_DIRECTIONS = ("NSGA3", "MOEAD")
_USUAL_POPULATION = 100
_LEAST_POPULATION = 6  # GDE3 draws several other members for each
_NEIGHBOURS = 20  # MOEAD's default
_FROM_A_POINT = ("CMAES", "NelderMead", "PatternSearch")


def _problem(bridge: Bridge, objectives: int, constraints: int) -> Any:
    from pymoo.core import problem

    class Bridged(problem.Problem):  # type: ignore[misc]
        def _evaluate(self, X: Matrix, out: dict[str, Any], *_: Any, **__: Any) -> None:
            points = X[:, : bridge.dim]
            bridge.announce(points)
            values = list(map(bridge.objectives if objectives > 1 else bridge.values, points))
            out["F"] = np.array([item[0] for item in values])
            if constraints:
                out["G"] = np.array([item[1] for item in values])

    padding = int(bridge.dim == 1)  # CMAES needs two variables
    lower = np.append(bridge.lower, [0.0] * padding)
    upper = np.append(bridge.upper, [1.0] * padding)
    return Bridged(n_var=lower.size, n_obj=objectives, n_ieq_constr=constraints, xl=lower, xu=upper)


def _sizes(name: str, objectives: int, population: int) -> dict[str, Any]:
    """Returns the arguments that set the size of the population."""
    if name in _WITH_DIRECTIONS:
        directions = lattice(objectives, population or _USUAL_POPULATION)
        neighbours = {"n_neighbors": min(_NEIGHBOURS, len(directions))} if name == "MOEAD" else {}
        return {"ref_dirs": directions, **neighbours}
    return {"pop_size": population} if population else {}


def _algorithm(name: str, problem: Any, start: Vector, rng: Rng, population: int) -> Any:
    from pymoo.core.sampling import Sampling

    kind = getattr(importlib.import_module(f"pymoo.algorithms.{_MODULES[name]}"), name)
    start = np.append(start, [0.5] * (problem.n_var - start.size))
    if name in _FROM_A_POINT:
        return kind(x0=start)
    algorithm = kind(**_sizes(name, problem.n_obj, population))
    if name in _NEED_A_FRONT:  # some keep a state in their default arguments
        algorithm = copy.deepcopy(algorithm)
    own = algorithm.initialization.sampling

    class FromTheStart(Sampling):  # type: ignore[misc]
        def _do(self, problem: Any, size: int, *_: Any, **__: Any) -> Matrix:
            points: Matrix = own(problem, size, random_state=rng).get("X")
            points[0] = start
            return points

    algorithm.initialization.sampling = FromTheStart()
    return algorithm


def _stagnation(budget: int) -> Any:
    """pymoo's usual test, with tolerances below every suite's threshold."""
    from pymoo.termination.default import DefaultSingleObjectiveTermination

    return DefaultSingleObjectiveTermination(
        xtol=1e-15, cvtol=1e-15, ftol=1e-15, period=50, n_max_gen=budget, n_max_evals=budget
    )


@contextmanager
def _seeded(rng: Rng) -> Iterator[None]:
    """Some of its parts are not handed the run's generator, and would make an unseeded one."""
    from pymoo import util

    def default_rng(seed: int | None) -> Rng:
        return rng if seed is None else np.random.default_rng(seed)

    numpy = SimpleNamespace(random=SimpleNamespace(default_rng=default_rng))
    with shadowing(util, "np", numpy), seeded_globals(int(rng.integers(2**31))):
        yield


def _check_settings(settings: Settings) -> None:
    if settings.get("population") and settings.get("algorithm") not in FOR_FRONTS:
        raise InputError(f"population is only for the algorithms {', '.join(FOR_FRONTS)}.")
    if 0 < int(settings.get("population", 0)) < _LEAST_POPULATION:
        raise InputError(f"population: must be 0, or {_LEAST_POPULATION} or more.")


def _refusal(problem: Problem, settings: Settings) -> str | None:
    if settings["algorithm"] in _NEED_A_FRONT and not problem.keeps_front:
        return "it needs several objectives, and --front"
    if settings["algorithm"] == "MOEAD" and problem.constraints:
        return "pymoo's MOEAD does not take problems with constraints"
    return None


@built_in(
    "pymoo",
    revision=1,
    parameters={
        "algorithm": PartlyTuned(
            "GA", "pymoo's class", choices=tuple(_MODULES), tune=True, untuned=_NEED_A_FRONT
        ),
        "population": AddedParameter(
            0, "of an algorithm for fronts; 0 for pymoo's 100", valid="[0, 10000]"
        ),
    },
    libraries=("pymoo",),
    uses_globals=True,
    refuses=_refusal,
    check_settings=_check_settings,
)
def from_pymoo(evaluate: Evaluator, rng: Rng, *, algorithm: str, population: int = 0) -> None:
    """An algorithm of pymoo (Blank and Deb 2020), restarted; needs the pymoo extra."""
    bridge = Bridge(evaluate)
    objectives = evaluate.objectives if evaluate.keeps_front and algorithm in FOR_FRONTS else 1

    def search(start: Vector) -> None:
        problem = _problem(bridge, objectives, constraint_count(evaluate))
        optimizer = _algorithm(algorithm, problem, start, rng, population)
        seed = int(rng.integers(1, 2**31))
        termination = _stagnation(evaluate.budget) if objectives == 1 else ("n_gen", math.inf)
        optimizer.setup(problem, termination=termination, seed=seed, verbose=False)
        while optimizer.has_next():
            optimizer.next()

    with _seeded(rng), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pymoo|cma|numpy|scipy")
        bridge.restart(search, rng)
