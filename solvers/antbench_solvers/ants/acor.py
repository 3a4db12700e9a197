"""ACO_R (Socha and Dorigo 2008) as in Liao (2011), Algorithm 2, with and without correlation handling."""

import numpy as np

from antbench_solvers.ants.archive import (
    Archive,
    archive_size,
    choose_guide,
    locality,
    measure_spread,
    new_archive,
    offer,
    rank_weights,
    sample_around,
    width,
)
from antbench_solvers.ants.correlation import Frame, new_frame, sample_correlated
from antbench_solvers.core.draws import draw_uniform
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.solver import built_in
from antbench_solvers.core.state import Run
from antbench_solvers.core.vectors import clip
from antbench_suites.compiling import Entry, Indices, Matrix, Rng, Vector, step

_PARAMETERS = {
    "q": locality(0.04544),
    "xi": width(0.8259),
    "ants": Parameter(10, "new solutions an iteration", valid="[1, 10000]", tune=(1, 20)),
    "archive": archive_size(85, tune=(10, 150)),
}


@step
def _iterate(
    run: Run, rng: Rng, archive: Archive, weights: Vector, xi: float, frame: Frame,
    new: Matrix, scores: Vector, sigmas: Matrix, measured_at: Indices,
) -> None:  # fmt: skip
    iteration = 0
    while not run.done:
        for ant in range(scores.size):
            guide, x = choose_guide(rng, archive, weights), new[ant]
            if frame.variables.size:
                sample_correlated(rng, archive.points, guide, xi, frame, x)
            else:
                if measured_at[guide] != iteration:  # ants with the same guide share its spread
                    measure_spread(archive.points, guide, xi, sigmas[guide])
                    measured_at[guide] = iteration
                sample_around(rng, archive.points[guide], sigmas[guide], x)
            clip(x, run.floor, run.ceiling)
            scores[ant] = evaluate(run, x)
        for ant in range(scores.size):
            offer(archive, new[ant], scores[ant])
        iteration += 1


@Entry
def _search(run: Run, rng: Rng, correlated: bool, q: float, xi: float, ants: int, size: int) -> None:
    dim = run.lower.size
    archive, new = new_archive(size, dim), np.empty((ants, dim))
    for _ in range(size):
        draw_uniform(rng, run.lower, run.upper, new[0])
        offer(archive, new[0], evaluate(run, new[0]))
    frame = new_frame(np.arange(dim if correlated else 0), size, dim)
    sigmas, measured_at = np.empty((size, dim)), np.full(size, -1)
    _iterate(run, rng, archive, rank_weights(size, q), xi, frame, new, np.empty(ants), sigmas, measured_at)


@built_in("acor", _PARAMETERS)
def acor(evaluate: Evaluator, rng: Rng, *, q: float, xi: float, ants: int, archive: int) -> None:
    """ACO_R with correlation handling (Socha and Dorigo 2008)."""
    _search(evaluate.run, rng, True, q, xi, ants, archive)


@built_in("sep-acor", _PARAMETERS)
def sep_acor(evaluate: Evaluator, rng: Rng, *, q: float, xi: float, ants: int, archive: int) -> None:
    """ACO_R that samples each coordinate on its own (Liao 2011)."""
    _search(evaluate.run, rng, False, q, xi, ants, archive)
