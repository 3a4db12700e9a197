"""IACO_R and IACO_R-LS (Liao 2011, Algorithm 3): an archive that grows, and a local search from its best solution."""

import math
from typing import Any, NamedTuple

import numpy as np

from antbench_solvers.ants.archive import measure_spread, sample_around, width
from antbench_solvers.core.draws import draw_index, draw_uniform
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import clip, copy_into
from antbench_solvers.local.mtsls1 import mtsls1, widest_range
from antbench_solvers.local.nlopt_search import nlopt_search
from antbench_suites.compiling import Entry, Indices, Matrix, Rng, Vector, step
from antbench_suites.python_calls import call_python

MAX_ARCHIVE = 1000
STALL = 1e-5  # a relative gain below this counts towards a restart
NONE, MTSLS1, DRIFTING_MTSLS1 = range(3)  # any other local search is the id of a Python callable


class Colony(NamedTuple):
    points: Matrix
    scores: Vector
    failures: Indices
    lengths: Vector  # the step at which the last local search from each solution ended, if it halved the score


@step
def _replace(colony: Colony, member: int, x: Vector, score: float) -> None:
    copy_into(colony.points[member], x)
    colony.scores[member], colony.failures[member], colony.lengths[member] = score, 0, 0.0


@step
def _best_member(colony: Colony, size: int) -> int:
    best = 0
    for member in range(1, size):
        if colony.scores[member] < colony.scores[best]:
            best = member
    return best


@step
def _step_length(run: Run, rng: Rng, colony: Colony, size: int, best: int) -> float:
    """The largest coordinate distance from the best solution to a random other."""
    other = (best + 1 + draw_index(rng, size - 1)) % size
    length = 0.0
    for i in range(run.lower.size):
        length = max(length, abs(colony.points[other, i] - colony.points[best, i]))
    return length if length > 0 else 0.4 * widest_range(run)


@step
def _local_search(
    run: Run, rng: Rng, colony: Colony, size: int, method: int, mailbox: Vector, iterations: int, max_failures: int
) -> None:
    best = _best_member(colony, size)
    member = best if colony.failures[best] < max_failures else draw_index(rng, size)
    if colony.failures[member] >= max_failures:
        return
    x, before = colony.points[member], colony.scores[member]
    length = colony.lengths[member] or _step_length(run, rng, colony, size, best)
    if method in (MTSLS1, DRIFTING_MTSLS1):
        score, length = mtsls1(run, x, before, length, iterations, method == DRIFTING_MTSLS1)
    else:
        copy_into(mailbox, x)
        mailbox[-2], mailbox[-1] = before, length
        call_python(method)
        copy_into(x, mailbox[:-2])
        score, length = mailbox[-2], 0.0
    colony.scores[member] = score
    colony.lengths[member] = length if before - score > abs(score) else 0.0
    colony.failures[member] += not score < before


@step
def _sample(run: Run, rng: Rng, colony: Colony, size: int, guide: int, xi: float, sigma: Vector, x: Vector) -> None:
    """A new solution competes with its guide alone."""
    measure_spread(colony.points[:size], guide, xi, sigma)
    sample_around(rng, colony.points[guide], sigma, x)
    clip(x, run.floor, run.ceiling)
    score = evaluate(run, x)
    if score < colony.scores[guide]:
        _replace(colony, guide, x, score)


@step
def _add_member(run: Run, rng: Rng, colony: Colony, member: int, towards: int, x: Vector) -> None:
    """A random solution, moved towards another by Eq. 3.1 unless `towards` is negative."""
    draw_uniform(rng, run.lower, run.upper, x)
    if towards >= 0:
        share = rng.random()
        for i in range(x.size):
            x[i] += share * (colony.points[towards, i] - x[i])
    _replace(colony, member, x, evaluate(run, x))


@Entry
def incremental_colony(
    run: Run, rng: Rng, method: int, mailbox: Vector, p: float, xi: float, archive: int, growth: int, patience: int,
    iterations: int, max_failures: int, start: Vector, score: float, allowance: int,
) -> float:  # fmt: skip
    """Runs for `allowance` evaluations, or on while its local search keeps halving the score.

    `start` joins the first archive if its score is finite, and receives the best point, whose score is returned.
    """
    dim = run.lower.size
    blank = np.zeros(MAX_ARCHIVE)
    colony = Colony(np.empty((MAX_ARCHIVE, dim)), blank.copy(), np.zeros(MAX_ARCHIVE, np.int64), blank)
    x, sigma = np.empty(dim), np.empty(dim)
    size, iteration, stalled, reference = 0, 0, 0, math.inf
    until, best = run.evaluations + allowance, 0
    if score < math.inf:
        _replace(colony, 0, start, score)
        size = 1
    while not run.done and (run.evaluations < until or colony.lengths[best] > 0):
        while size < archive:
            _add_member(run, rng, colony, size, -1, x)
            size += 1
        if method != NONE:
            _local_search(run, rng, colony, size, method, mailbox, iterations, max_failures)
        if rng.random() < p:
            _sample(run, rng, colony, size, _best_member(colony, size), xi, sigma, x)
        else:
            for guide in range(size):
                _sample(run, rng, colony, size, guide, xi, sigma, x)
        iteration, stalled = iteration + 1, stalled + 1
        if iteration % growth == 0 and size < MAX_ARCHIVE:
            _add_member(run, rng, colony, size, _best_member(colony, size), x)
            size += 1
        best = _best_member(colony, size)
        if reference - colony.scores[best] > STALL * abs(colony.scores[best]):
            reference, stalled = colony.scores[best], 0
        if stalled == patience:
            _replace(colony, 0, colony.points[best], colony.scores[best])
            size, stalled, best = 1, 0, 0
    copy_into(start, colony.points[best])
    return float(colony.scores[best])


def _parameters(p: float, xi: float, archive: int, growth: int, patience: int) -> dict[str, Parameter]:
    return {
        "p": Parameter(p, "probability of sampling around the best alone", valid="[0, 1]", tune=(0, 1)),
        "xi": width(xi),
        "archive": Parameter(archive, "solutions in the first archive", valid="[1, 1000]", tune=(1, 30)),
        "growth": Parameter(growth, "iterations between additions to the archive", valid="[1, inf)", tune=(1, 30)),
        "patience": Parameter(
            patience, "stalled iterations before a restart", valid="[1, inf)", tune=(1, 1000), log=True
        ),
    }


def _local_parameters(iterations: int, failures: int, tolerance: float | None = None) -> dict[str, Parameter]:
    parameters = {
        "iterations": Parameter(iterations, "length of one local search", valid="[1, 1e9]", tune=(5, 300)),
        "failures": Parameter(failures, "fruitless local searches from a solution", valid="[1, inf)", tune=(1, 20)),
    }
    if tolerance is not None:
        parameters["ftol"] = Parameter(
            tolerance, "log10 of the local search's tolerance", valid="[-300, 0]", tune=(-15, 0)
        )
    return parameters


def _run(
    evaluate: Evaluator, rng: Rng, method: int, mailbox: Vector, *,
    p: float, xi: float, archive: int, growth: int, patience: int, iterations: int = 0, failures: int = 0,
) -> None:  # fmt: skip
    incremental_colony(
        evaluate.run, rng, method, mailbox, p, xi, archive, growth, patience, iterations, failures,
        np.empty(evaluate.dim), math.inf, evaluate.budget,
    )  # fmt: skip


def _run_with_nlopt(evaluate: Evaluator, rng: Rng, method: str, limit: int, *, ftol: float, **settings: Any) -> None:
    mailbox = np.empty(evaluate.dim + 2)  # the point, its score, the step length

    def improve() -> None:
        mailbox[-2] = nlopt_search(method, evaluate, rng, mailbox[:-2], mailbox[-2], mailbox[-1], 10**ftol, limit)

    _run(evaluate, rng, id(improve), mailbox, **settings)


@built_in("iacor", _parameters(0.6475, 0.7310, 14, 1, 13))
def iacor(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R without a local search (Liao 2011)."""
    _run(evaluate, rng, NONE, np.empty(0), **settings)


@built_in("iacor-mtsls1", _parameters(0.6475, 0.7310, 14, 1, 13) | _local_parameters(85, 4))
def iacor_mtsls1(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R with the coordinate search Mtsls1 (Liao 2011)."""
    _run(evaluate, rng, MTSLS1, np.empty(0), **settings)


@built_in("iacor-powell", _parameters(0.3586, 0.9040, 1, 7, 8) | _local_parameters(20, 6, -1.0), libraries=("nlopt",))
def iacor_powell(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R with Powell's conjugate directions, as NLopt's PRAXIS (Liao 2011)."""
    # An iteration is a line search of about three evaluations in each direction.
    _run_with_nlopt(evaluate, rng, "LN_PRAXIS", min(3 * evaluate.dim * settings["iterations"], 2**30), **settings)


@built_in(
    "iacor-bobyqa", _parameters(0.6979, 0.8643, 4, 1, 20) | _local_parameters(240, 5, -3.13), libraries=("nlopt",)
)
def iacor_bobyqa(evaluate: Evaluator, rng: Rng, **settings: Any) -> None:
    """Incremental ACO_R with NLopt's BOBYQA (Liao 2011)."""
    # The first model takes 2 D + 1 evaluations, and an iteration one.
    _run_with_nlopt(evaluate, rng, "LN_BOBYQA", 2 * evaluate.dim + 1 + settings["iterations"], **settings)
