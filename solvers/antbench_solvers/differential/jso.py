"""jSO (Brest, Maučec and Bošković 2017): L-SHADE with rules that follow the run's progress.

As in minionpy, the memory of F starts at 0.3, and p falls.
"""

import math
from typing import NamedTuple

from antbench_core.arrays import Rng
from antbench_core.compiling import Entry, step
from antbench_solvers.differential.population import (
    REPAIR,
    TERMINAL,
    Population,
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
from antbench_solvers.evaluation.evaluator import Evaluator, has_time_budget, state_of
from antbench_solvers.evaluation.scoring import score_rows
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter

_LAST_MEMORY = 0.9  # of both CR and F, for the whole run
_PAUSES = 200  # in a run with a budget in seconds


class JsoSettings(NamedTuple):
    """Holds the settings of jSO. The defaults are those of Brest et al. (2017)."""

    first_size: int
    begin: int  # the run's evaluations between which its rules and its size move
    end: int
    archive_rate: float = 1.0
    H: int = 5
    p_max: float = 0.25
    redraws: bool = False


class Counters(NamedTuple):
    """Holds all that jSO needs, besides its population, to go on after a pause."""

    size: int
    archived: int = 0
    k: int = 0  # the memory to renew next


@step
def _restrain_rates(population: Population, size: int, progress: float) -> None:
    """Early on, no low CR and no high F."""
    least_CR = 0.7 if progress < 0.25 else 0.6 if progress < 0.5 else 0.0
    most_F = 0.7 if progress < 0.6 else 1.0
    for i in range(size):
        population.CR[i] = max(population.CR[i], least_CR)
        population.F[i] = min(population.F[i], most_F)


@step
def _remember(population: Population, k: int, mean_CR: float, mean_F: float) -> None:
    """Halfway from the old memory to the new mean."""
    old_CR = max(population.M_CR[k], 0.0)
    population.M_CR[k] = TERMINAL if mean_CR == TERMINAL else (old_CR + mean_CR) / 2
    population.M_F[k] = (population.M_F[k] + mean_F) / 2
    population.M_CR[-1] = _LAST_MEMORY
    population.M_F[-1] = _LAST_MEMORY


@Entry
def begin_jso(run: RunState, rng: Rng, settings: JsoSettings) -> Population:
    population = new_population(run, rng, settings.first_size, settings.archive_rate, settings.H)
    population.M_CR.fill(0.8)
    population.M_F.fill(0.3)
    population.M_CR[-1] = _LAST_MEMORY
    population.M_F[-1] = _LAST_MEMORY
    return population


@Entry
def advance_jso(
    run: RunState,
    rng: Rng,
    settings: JsoSettings,
    population: Population,
    counters: Counters,
    generations: int,
) -> Counters:
    size, archived, k = counters
    for _ in range(generations):
        if run.done:
            break
        progress = min(1.0, (run.evaluations - settings.begin) / (settings.end - settings.begin))
        size = reduce_size(population, size, progress)
        capacity = round(settings.archive_rate * size)
        archived = shrink_archive(rng, population, archived, capacity)
        draw_rates(rng, population, size)
        _restrain_rates(population, size, progress)
        elite = gather_elite(population, size, settings.p_max * (1 - progress / 2))
        weight = 0.7 if progress < 0.2 else 0.8 if progress < 0.4 else 1.2  # F_w over F
        make_trials(rng, population, size, archived, elite, weight)
        repair_trials(run, rng, population, size, settings.redraws)
        score_rows(run, population.trials[:size], population.trial_scores[:size])
        mean_CR, mean_F = means_of_successes(population, size)
        if not math.isnan(mean_F):
            _remember(population, k, mean_CR, mean_F)
            k = (k + 1) % settings.H
        archived = select(rng, population, size, archived, capacity)
    return Counters(size, archived, k)


def usual_size(dim: int, factor: float = 25.0) -> float:
    dim = max(dim, 2)  # the rule gives nobody for one variable
    return factor * math.sqrt(dim) * math.log(dim)


@built_in(
    "jso",
    revision=1,
    parameters={
        "population": Parameter(
            25.0, "first individuals, over √D ln D", valid="(0, 1000]", tune=(3, 60), log=True
        ),
        "archive": Parameter(
            1.0, "size of the archive, over the population's", valid="[0, 10]", tune=(0, 3)
        ),
        "memory": Parameter(5, "remembered pairs of CR and F", valid="[2, 1000]", tune=(2, 20)),
        "p": Parameter(
            0.25, "share of the population that leads at first", valid="(0, 1]", tune=(0.1, 0.5)
        ),
        "repair": REPAIR,
    },
)
def jso(
    evaluate: Evaluator,
    rng: Rng,
    *,
    population: float,
    archive: float,
    memory: int,
    p: float,
    repair: str,
) -> None:
    """A successor of L-SHADE, with weighted mutation (Brest et al. 2017)."""
    wanted = usual_size(evaluate.dim, factor=population)
    settings = JsoSettings(
        first_size=first_size(wanted, max(evaluate.dim, 2), evaluate.budget),
        begin=0,
        end=evaluate.budget,
        archive_rate=archive,
        H=memory,
        p_max=p,
        redraws=repair == "random",
    )
    run = state_of(evaluate)
    individuals = begin_jso(run, rng, settings)
    counters = Counters(size=settings.first_size)
    while not evaluate.done:
        settings = settings._replace(end=evaluate.budget)  # which may be a forecast
        generations = (
            1 + evaluate.budget // (_PAUSES * counters.size)
            if has_time_budget(evaluate)
            else settings.end
        )
        counters = advance_jso(run, rng, settings, individuals, counters, generations)
