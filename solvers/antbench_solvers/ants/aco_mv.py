"""ACO_MV (Liao 2011, chapter 4): ACO_R for real and ordered variables, and a rule of its own for categorical ones."""

import math

import numpy as np

from antbench_solvers.ants.archive import (
    Archive,
    archive_size,
    choose_guide,
    locality,
    new_archive,
    offer,
    rank_weights,
    width,
)
from antbench_solvers.ants.correlation import new_frame, sample_correlated
from antbench_solvers.core.draws import draw_uniform, draw_weighted
from antbench_solvers.core.evaluation import INFEASIBLE, evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import clip, copy_into
from antbench_suites.compiling import Entry, Indices, Rng, Vector, allocating_step, step


@allocating_step
def weigh_values(archive: Archive, variable: int, weights: Vector, q: float, odds: Vector) -> None:
    """Eq. 4.2. A value gets the weight of its best user, divided among its users, plus a share for exploring."""
    users = np.zeros(odds.size)
    for rank in range(weights.size - 1, -1, -1):
        value = min(int(archive.points[archive.slots[rank], variable] + 0.5), odds.size - 1)
        odds[value] = weights[rank]
        users[value] += 1
    unused = 0
    for value in range(odds.size):
        unused += users[value] == 0
    scale = q * weights.size * math.sqrt(2 * math.pi) * weights[0]  # back to the scale of Eq. 2.2
    for value in range(odds.size):
        odds[value] = (odds[value] / (scale * users[value]) if users[value] else 0.0) + (q / unused if unused else 0.0)


@step
def _fill(run: Run, rng: Rng, archive: Archive, kept: int, death_penalty: bool, x: Vector) -> None:
    for rank in range(kept, archive.scores.size):
        archive.scores[rank] = np.nan
    while math.isnan(archive.scores[-1]) and not run.done:
        draw_uniform(rng, run.lower, run.upper, x)
        score = evaluate(run, x)
        if not (death_penalty and score >= INFEASIBLE):
            offer(archive, x, score)


@Entry
def colony(
    run: Run, rng: Rng, relaxed: Indices, categorical: Indices, q: float, xi: float, ants: int, size: int,
    death_penalty: bool, patience: int, tolerance: float, restarts: int, best: Vector,
) -> float:  # fmt: skip
    """Runs until it has stalled `restarts` + 1 times. Leaves its best point in `best` and returns its score."""
    dim = run.lower.size
    archive, weights, frame = new_archive(size, dim), rank_weights(size, q), new_frame(relaxed, size, dim)
    new, scores = np.empty((ants, dim)), np.empty(ants)
    odds = [np.empty(run.levels[variable]) for variable in categorical]
    _fill(run, rng, archive, 0, death_penalty, new[0])
    reference, stalled = math.inf, 0
    while not run.done:
        for index, variable in enumerate(categorical):
            weigh_values(archive, variable, weights, q, odds[index])
        for ant in range(ants):
            sample_correlated(rng, archive.points, choose_guide(rng, archive, weights), xi, frame, new[ant])
            for index, variable in enumerate(categorical):
                new[ant, variable] = draw_weighted(rng, odds[index])
            clip(new[ant], run.floor, run.ceiling)
            scores[ant] = evaluate(run, new[ant])
        for ant in range(ants):  # a full archive of feasible points turns infeasible ones away by itself
            offer(archive, new[ant], scores[ant])
            # The thesis discards infeasible ants uncounted, so they do not bring a restart nearer.
            stalled += scores[ant] < INFEASIBLE or archive.scores[0] >= INFEASIBLE
        if reference - archive.scores[0] > tolerance * abs(archive.scores[0]):
            reference, stalled = archive.scores[0], 0
        if 0 < patience * ants <= stalled:
            if restarts == 0:
                break
            restarts, stalled = restarts - 1, 0
            _fill(run, rng, archive, 1, death_penalty, new[0])
    copy_into(best, archive.points[archive.slots[0]])
    return float(archive.scores[0])


@built_in(
    "aco-mv",
    {
        "q": locality(0.05099),
        "xi": width(0.6795, tune=(0.01, 1.5)),
        "ants": Parameter(5, "new solutions an iteration", valid="[1, 10000]", tune=(1, 20)),
        "archive": archive_size(90, tune=(10, 150)),
        "discrete": Parameter(
            "declared",
            "treat discrete variables as declared, or all alike",
            choices=("declared", "ordered", "categorical"),
        ),
        "constraints": Parameter("rules", "feasibility rules, or the death penalty", choices=("rules", "death")),
        "patience": Parameter(650, "stalled iterations before a restart; 0 for none", valid="[0, 1e12]"),
        "tolerance": Parameter(1e-5, "a relative gain below this is a stall", valid="[0, inf)"),
    },
)
def aco_mv(
    evaluate: Evaluator, rng: Rng, *, q: float, xi: float, ants: int, archive: int, discrete: str, constraints: str,
    patience: int, tolerance: float,
) -> None:  # fmt: skip
    """Ant colony for real, ordered and categorical variables (Liao 2011)."""
    native = {
        "declared": evaluate.categorical,
        "ordered": np.zeros(evaluate.dim, dtype=bool),
        "categorical": evaluate.levels > 0,
    }[discrete]
    colony(
        evaluate.run, rng, np.flatnonzero(~native), np.flatnonzero(native), q, xi, ants, archive,
        constraints == "death", patience, tolerance, evaluate.budget, np.empty(evaluate.dim),
    )  # fmt: skip
