"""IACO_R and IACO_R-LS (Liao 2011, Algorithm 3): an archive that grows, and a local search."""

import math
from typing import NamedTuple

import numpy as np

from antbench_core.compiling import Entry, Indices, Matrix, Rng, Vector, step
from antbench_core.python_calls import call_python
from antbench_solvers.ants.archive import measure_spread, sample_around
from antbench_solvers.evaluation.scoring import score_of
from antbench_solvers.evaluation.state import Run
from antbench_solvers.local.mtsls1 import fresh_length, mtsls1
from antbench_solvers.numerics.draws import draw_index, draw_uniform
from antbench_solvers.numerics.vectors import clip, copy_into, move_towards

MAX_ARCHIVE = 1000
STALL = 1e-5  # a relative gain below this counts towards a restart

# Any other local search is the id of a Python callable, which reads and answers in a mailbox.
NO_LOCAL_SEARCH, MTSLS1, DRIFTING_MTSLS1 = range(3)
MAILED_SCORE, MAILED_LENGTH = range(-2, 0)  # they follow the point


class IncrementalSettings(NamedTuple):
    p: float  # the probability of sampling around the best solution alone
    xi: float
    archive: int  # solutions at the start
    growth: int  # iterations between additions to the archive
    patience: int  # stalled iterations before a restart
    local_search: int = NO_LOCAL_SEARCH
    iterations: int = 0  # of one local search
    failures: int = 0  # fruitless local searches, after which a solution is left alone


# The row of Table 3.2 for IACO_R-Mtsls1.
MTSLS1_SETTINGS = IncrementalSettings(
    p=0.6475,
    xi=0.7310,
    archive=14,
    growth=1,
    patience=13,
    local_search=MTSLS1,
    iterations=85,
    failures=4,
)


class _Members(NamedTuple):
    points: Matrix
    scores: Vector
    failures: Indices
    lengths: Vector  # the step at which each one's last local search ended, if it halved the score


@step
def _replace(members: _Members, member: int, x: Vector, score: float) -> None:
    copy_into(members.points[member], x)
    members.scores[member] = score
    members.failures[member] = 0
    members.lengths[member] = 0.0


@step
def _best_member(members: _Members, k: int) -> int:
    best = 0
    for member in range(1, k):
        if members.scores[member] < members.scores[best]:
            best = member
    return best


@step
def _step_length(run: Run, rng: Rng, members: _Members, k: int, best: int) -> float:
    """The largest coordinate distance from the best solution to a random other."""
    other = (best + 1 + draw_index(rng, k - 1)) % k
    length = 0.0
    for i in range(run.lower.size):
        length = max(length, abs(members.points[other, i] - members.points[best, i]))
    return length if length > 0 else fresh_length(run)


@step
def _local_search(
    run: Run, rng: Rng, settings: IncrementalSettings, members: _Members, k: int, mailbox: Vector
) -> None:
    best = _best_member(members, k)
    member = best if members.failures[best] < settings.failures else draw_index(rng, k)
    if members.failures[member] >= settings.failures:
        return
    x = members.points[member]
    before = members.scores[member]
    length = members.lengths[member] or _step_length(run, rng, members, k, best)
    if settings.local_search in (MTSLS1, DRIFTING_MTSLS1):
        drift = settings.local_search == DRIFTING_MTSLS1
        score, length = mtsls1(run, x, before, length, sweeps=settings.iterations, drift=drift)
    else:
        copy_into(mailbox, x)
        mailbox[MAILED_SCORE] = before
        mailbox[MAILED_LENGTH] = length
        call_python(settings.local_search)
        copy_into(x, mailbox[:MAILED_SCORE])
        score = mailbox[MAILED_SCORE]
        length = 0.0
    members.scores[member] = score
    members.lengths[member] = length if before - score > abs(score) else 0.0
    members.failures[member] += not score < before


@step
def _sample(
    run: Run, rng: Rng, members: _Members, k: int, guide: int, xi: float, sigma: Vector, x: Vector
) -> None:
    """A new solution competes with its guide alone."""
    measure_spread(members.points[:k], guide, xi, sigma)
    sample_around(rng, members.points[guide], sigma, x)
    clip(x, run.floor, run.ceiling)
    score = score_of(run, x)
    if score < members.scores[guide]:
        _replace(members, guide, x, score)


@step
def _draw_towards(run: Run, rng: Rng, best: Vector, x: Vector) -> None:
    """Eq. 3.1."""
    draw_uniform(rng, run.lower, run.upper, x)
    move_towards(x, best, rng.random(), x)


@Entry
def incremental_colony(
    run: Run,
    rng: Rng,
    settings: IncrementalSettings,
    start: Vector,
    score: float,
    allowance: int,
    mailbox: Vector,
) -> float:
    """Runs for `allowance` evaluations, or on while its local search keeps halving the score.

    `start` joins the first archive if its score is finite. It receives the best point, whose score
    is returned.
    """
    dim = run.lower.size
    members = _Members(
        points=np.empty((MAX_ARCHIVE, dim)),
        scores=np.zeros(MAX_ARCHIVE),
        failures=np.zeros(MAX_ARCHIVE, np.int64),
        lengths=np.zeros(MAX_ARCHIVE),
    )
    x = np.empty(dim)
    sigma = np.empty(dim)
    until = run.evaluations + allowance
    k = 0  # members in use
    best = 0
    iteration = 0
    stalled = 0
    reference = math.inf
    if score < math.inf:
        _replace(members, 0, start, score)
        k = 1
    while not run.done and (run.evaluations < until or members.lengths[best] > 0):
        while k < settings.archive:
            draw_uniform(rng, run.lower, run.upper, x)
            _replace(members, k, x, score_of(run, x))
            k += 1
        if settings.local_search != NO_LOCAL_SEARCH:
            _local_search(run, rng, settings, members, k, mailbox)
        if rng.random() < settings.p:
            _sample(run, rng, members, k, _best_member(members, k), settings.xi, sigma, x)
        else:
            for guide in range(k):
                _sample(run, rng, members, k, guide, settings.xi, sigma, x)
        iteration += 1
        stalled += 1
        if iteration % settings.growth == 0 and k < MAX_ARCHIVE:
            _draw_towards(run, rng, members.points[_best_member(members, k)], x)
            _replace(members, k, x, score_of(run, x))
            k += 1
        best = _best_member(members, k)
        if reference - members.scores[best] > STALL * abs(members.scores[best]):
            reference = members.scores[best]
            stalled = 0
        if stalled == settings.patience:  # a restart keeps the best solution alone
            _replace(members, 0, members.points[best], members.scores[best])
            k = 1
            best = 0
            stalled = 0
    copy_into(start, members.points[best])
    return float(members.scores[best])
