"""L-SHADE (Tanabe and Fukunaga 2014), Algorithm 2.

As in minionpy, a terminal memory of CR lasts only until its next update.
"""

import math
from typing import NamedTuple

from antbench_core.arrays import Rng
from antbench_core.compiling import Entry
from antbench_solvers.differential.population import (
    REPAIR,
    draw_rates,
    first_size,
    gather_elite,
    make_trials,
    means_of_successes,
    new_population,
    reduce_size,
    repair_trials,
    select,
    shrink_archive,
)
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.scoring import score_rows
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter


class _Settings(NamedTuple):
    first_size: int
    archive_rate: float
    H: int
    p: float
    redraws: bool


@Entry
def _search(run: RunState, rng: Rng, settings: _Settings) -> None:
    size = settings.first_size
    population = new_population(run, rng, size, settings.archive_rate, settings.H)
    population.M_CR.fill(0.5)
    population.M_F.fill(0.5)
    k = 0
    archived = 0
    while not run.done:
        capacity = round(settings.archive_rate * size)
        archived = shrink_archive(rng, population, archived, capacity)
        draw_rates(rng, population, size)
        elite = gather_elite(population, size, settings.p)
        make_trials(rng, population, size, archived, elite, weight=1.0)
        repair_trials(run, rng, population, size, settings.redraws)
        score_rows(run, population.trials[:size], population.trial_scores[:size])
        mean_CR, mean_F = means_of_successes(population, size)
        if not math.isnan(mean_F):  # Algorithm 1
            population.M_CR[k] = mean_CR
            population.M_F[k] = mean_F
            k = (k + 1) % settings.H
        archived = select(rng, population, size, archived, capacity)
        size = reduce_size(population, size, run.evaluations / run.budget)


@built_in(
    "l-shade",
    revision=1,
    parameters={
        "population": Parameter(
            18.0, "first individuals for each variable", valid="(0, 1000]", tune=(2, 40), log=True
        ),
        "archive": Parameter(
            2.6, "size of the archive, over the population's", valid="[0, 10]", tune=(0, 3)
        ),
        "memory": Parameter(6, "remembered pairs of CR and F", valid="[1, 1000]", tune=(2, 20)),
        "p": Parameter(
            0.11, "share of the population that leads", valid="(0, 1]", tune=(0.05, 0.3)
        ),
        "repair": REPAIR,
    },
)
def l_shade(
    evaluate: Evaluator,
    rng: Rng,
    *,
    population: float,
    archive: float,
    memory: int,
    p: float,
    repair: str,
) -> None:
    """Adaptive differential evolution with a shrinking population (Tanabe and Fukunaga 2014)."""
    settings = _Settings(
        first_size=first_size(population * evaluate.dim, evaluate.dim, evaluate.budget),
        archive_rate=archive,
        H=memory,
        p=p,
        redraws=repair == "random",
    )
    _search(state_of(evaluate), rng, settings)
