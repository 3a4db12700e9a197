"""Optuna's samplers. In a run that keeps its front, they are told each objective."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from antbench_core import limits
from antbench_core.arrays import Rng, Vector
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter
from antbench_solvers.rivals.bridge import Bridge


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    import optuna

    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(level)


def _distribution(bridge: Bridge, index: int) -> Any:
    from optuna import distributions

    levels = int(bridge.levels[index])
    if bridge.categorical[index]:
        return distributions.CategoricalDistribution(list(range(levels)))
    if levels:
        return distributions.IntDistribution(0, levels - 1)
    return distributions.FloatDistribution(bridge.lower[index], bridge.upper[index])


def _run_studies(
    evaluate: Evaluator, rng: Rng, sampler_with: Callable[..., Any], trials: int
) -> None:
    """Starts a new study after so many `trials`."""
    import optuna

    bridge = Bridge(evaluate)
    space = {str(index): _distribution(bridge, index) for index in range(bridge.dim)}
    values = bridge.objectives if evaluate.keeps_front else bridge.values
    directions: list[Any] = ["minimize"] * (evaluate.objectives if evaluate.keeps_front else 1)

    def search(start: Vector) -> None:
        sampler = sampler_with(seed=int(rng.integers(2**32)))
        study = optuna.create_study(sampler=sampler, directions=directions)
        first = zip(space, start.tolist(), bridge.levels.tolist(), strict=True)
        study.enqueue_trial({name: round(x) if levels else x for name, x, levels in first})
        for _ in range(trials):
            trial = study.ask(space)
            chosen = trial.params
            costs, constraints = values([chosen[name] for name in space])
            for index, value in enumerate(constraints.tolist()):
                trial.set_constraint(str(index), value)
            study.tell(trial, np.ravel(costs).tolist())

    with _quiet_optuna():
        bridge.restart(search, rng)


@built_in(
    "tpe",
    revision=1,
    parameters={
        "startup": Parameter(
            10, "random points at first", valid="[1, 1e6]", tune=(5, 50), log=True
        ),
        "candidates": Parameter(
            24, "drawn for each point", valid="[1, 1e4]", tune=(8, 64), log=True
        ),
        "trials": Parameter(
            1000, "evaluations before a restart; each is slower than the last", valid="[2, 1e9]"
        ),
    },
    libraries=("optuna",),
)
def tpe(evaluate: Evaluator, rng: Rng, *, startup: int, candidates: int, trials: int) -> None:
    """Optuna's tree-structured Parzen estimator (Bergstra et al. 2011), restarted."""
    import optuna

    sampler = partial(
        optuna.samplers.TPESampler, n_startup_trials=startup, n_ei_candidates=candidates
    )
    _run_studies(evaluate, rng, sampler, trials)


@built_in(
    "optuna",
    revision=1,
    parameters={
        "sampler": Parameter("NSGAII", "Optuna's sampler", choices=("NSGAII", "NSGAIII")),
        "population": Parameter(
            50, "size of the population", valid="[2, 10000]", tune=(8, 200), log=True
        ),
    },
    libraries=("optuna",),
)
def from_optuna(evaluate: Evaluator, rng: Rng, *, sampler: str, population: int) -> None:
    """Optuna's NSGA-II or NSGA-III, for fronts (Akiba et al. 2019)."""
    import optuna

    kind = getattr(optuna.samplers, f"{sampler}Sampler")
    _run_studies(evaluate, rng, partial(kind, population_size=population), limits.BUDGET)
