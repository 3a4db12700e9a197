"""The incremental ant colonies, with their settings from Liao (2011), Table 3.2."""

from typing import Any

import numpy as np

from antbench_core.arrays import Rng, Vector
from antbench_solvers.ants.archive import width
from antbench_solvers.ants.incremental import (
    MAILED_LENGTH,
    MAILED_SCORE,
    MTSLS1,
    MTSLS1_SETTINGS,
    IncrementalSettings,
    incremental_colony,
    new_colony,
)
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.starting import NEVER
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter
from antbench_solvers.local.nlopt_search import nlopt_search

_POWELL = IncrementalSettings(
    p=0.3586, xi=0.9040, archive=1, growth=7, patience=8, iterations=20, failures=6
)
_BOBYQA = IncrementalSettings(
    p=0.6979, xi=0.8643, archive=4, growth=1, patience=20, iterations=240, failures=5
)


def _colony_parameters(defaults: IncrementalSettings) -> dict[str, Parameter]:
    return {
        "p": Parameter(
            defaults.p, "probability of sampling around the best alone", valid="[0, 1]", tune=(0, 1)
        ),
        "xi": width(defaults.xi),
        "archive": Parameter(
            defaults.archive, "solutions in the first archive", valid="[1, 1000]", tune=(1, 30)
        ),
        "growth": Parameter(
            defaults.growth,
            "iterations between additions to the archive",
            valid="[1, inf)",
            tune=(1, 30),
        ),
        "patience": Parameter(
            defaults.patience,
            "stalled iterations before a restart",
            valid="[1, inf)",
            tune=(1, 1000),
            log=True,
        ),
    }


def _hybrid_parameters(defaults: IncrementalSettings) -> dict[str, Parameter]:
    return _colony_parameters(defaults) | {
        "iterations": Parameter(
            defaults.iterations, "length of one local search", valid="[1, 1e9]", tune=(5, 300)
        ),
        "failures": Parameter(
            defaults.failures,
            "fruitless local searches from a solution",
            valid="[1, inf)",
            tune=(1, 20),
        ),
    }


def _nlopt_parameters(defaults: IncrementalSettings, *, ftol: float) -> dict[str, Parameter]:
    meaning = "log10 of the local search's tolerance"
    tolerance = Parameter(ftol, meaning, valid="[-300, 0]", tune=(-15, 0))
    return _hybrid_parameters(defaults) | {"ftol": tolerance}


def _run(evaluate: Evaluator, rng: Rng, settings: IncrementalSettings, mailbox: Vector) -> None:
    start = evaluate.lower if evaluate.start is None else evaluate.start
    colony = new_colony(start, evaluate.start_score)
    incremental_colony(state_of(evaluate), rng, settings, colony, until=NEVER, mailbox=mailbox)


def _run_with_nlopt(
    evaluate: Evaluator, rng: Rng, *, method: str, allowance: int, ftol: float, **settings: Any
) -> None:
    mailbox = np.empty(evaluate.dim + 2)

    def improve() -> None:
        mailbox[MAILED_SCORE] = nlopt_search(
            evaluate,
            rng,
            x=mailbox[:MAILED_SCORE],
            score=mailbox[MAILED_SCORE],
            method=method,
            length=mailbox[MAILED_LENGTH],
            tolerance=10**ftol,
            allowance=allowance,
        )

    _run(evaluate, rng, IncrementalSettings(local_search=id(improve), **settings), mailbox)


@built_in("iacor", revision=1, parameters=_colony_parameters(MTSLS1_SETTINGS))
def iacor(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R without a local search (Liao 2011)."""
    _run(evaluate, rng, IncrementalSettings(**settings), mailbox=np.empty(0))


@built_in("iacor-mtsls1", revision=1, parameters=_hybrid_parameters(MTSLS1_SETTINGS))
def iacor_mtsls1(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R with the coordinate search Mtsls1 (Liao 2011)."""
    _run(evaluate, rng, IncrementalSettings(local_search=MTSLS1, **settings), mailbox=np.empty(0))


@built_in(
    "iacor-powell",
    revision=1,
    parameters=_nlopt_parameters(_POWELL, ftol=-1.0),
    libraries=("nlopt",),
)
def iacor_powell(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R with Powell's conjugate directions, as NLopt's PRAXIS (Liao 2011)."""
    # An iteration is a line search of about three evaluations in each direction.
    allowance = min(3 * evaluate.dim * settings["iterations"], 2**30)
    _run_with_nlopt(evaluate, rng, method="LN_PRAXIS", allowance=allowance, **settings)


@built_in(
    "iacor-bobyqa",
    revision=1,
    parameters=_nlopt_parameters(_BOBYQA, ftol=-3.13),
    libraries=("nlopt",),
)
def iacor_bobyqa(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R with NLopt's BOBYQA (Liao 2011)."""
    # The first model takes 2 D + 1 evaluations, and an iteration one.
    allowance = 2 * evaluate.dim + 1 + settings["iterations"]
    _run_with_nlopt(evaluate, rng, method="LN_BOBYQA", allowance=allowance, **settings)
