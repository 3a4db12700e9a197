"""Mtsls1's steps (Tseng and Chen 2008), tried along all coordinates at once and then combined."""

import numpy as np

from antbench_core.compiling import Entry, Indices, Vector, step
from antbench_solvers.evaluation.scoring import announce, score_of
from antbench_solvers.evaluation.state import Run
from antbench_solvers.numerics.vectors import copy_into

_FIRST_STEP = 0.4  # of the range
_LAST_STEP = 1e-13


@step
def _moved(run: Run, x: Vector, i: int, share: float) -> float:
    moved = x[i] + share * (run.upper[i] - run.lower[i])
    return float(min(max(moved, run.floor[i]), run.ceiling[i]))


@step
def _poll(
    run: Run, x: Vector, score: float, free: Indices, share: float, moves: Vector, scores: Vector
) -> None:
    """Tries a step in each coordinate that has not gained yet, and notes those that do."""
    for i in free:
        start = x[i]
        x[i] = _moved(run, x, i, share)
        if x[i] != start and not scores[i] < score:
            announce(run, x)
        x[i] = start
    for i in free:
        start = x[i]
        x[i] = _moved(run, x, i, share)
        if x[i] != start and not scores[i] < score:
            scores[i] = min(score_of(run, x), score)
            moves[i] = x[i] if scores[i] < score else start
        x[i] = start


@Entry
def compass(run: Run, x: Vector, score: float, free: Indices, allowance: int) -> float:
    """Improves x in place, and returns its score."""
    until = run.evaluations + allowance
    moves = np.empty(x.size)
    scores = np.empty(x.size)
    share = _FIRST_STEP
    while run.evaluations < until and not run.done and share > _LAST_STEP:
        copy_into(moves, x)
        scores.fill(score)
        _poll(run, x, score, free, -share, moves, scores)
        _poll(run, x, score, free, share / 2, moves, scores)
        best = 0
        gains = 0
        for i in free:
            gains += scores[i] < score
            best = i if scores[i] < scores[best] else best
        together = score_of(run, moves) if gains > 1 else np.inf
        if together < scores[best]:
            copy_into(x, moves)
        else:
            x[best] = moves[best]
        score = min(together, scores[best])
        if not gains:
            share /= 2
    return score
