"""Enumerates the minimal solutions and searches every cell (Ghodousian et al. 2017, section 5.1).

The enumeration is exact; the search inside a cell is a multistart descent, so the optimum is not
proved.
"""

from functools import lru_cache

import numpy as np

from antbench_core.arrays import Matrix, Rng
from antbench_core.compiling import Entry
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.scoring import score_of
from antbench_solvers.evaluation.state import RunState
from antbench_solvers.fre.cells import FRE_ONLY
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter
from antbench_solvers.interface.solver import Settings
from antbench_solvers.local.line_search import sweep
from antbench_solvers.numerics.draws import draw_uniform
from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.problem import Problem

_STALLS_BEFORE_RESTART = 3
_minimal_solutions = lru_cache(maxsize=8)(FreSystem.minimal_solutions)


@Entry
def _search(run: RunState, rng: Rng, corners: Matrix) -> None:
    """Cells take turns, a sweep at a time. A descent that has stopped gaining starts again."""
    points = np.empty_like(corners)
    lengths = np.empty_like(corners)
    scores = np.empty(len(corners))
    stalls = np.full(len(corners), _STALLS_BEFORE_RESTART)
    while not run.done:
        for cell in range(len(corners)):
            x = points[cell]
            before = scores[cell]
            if stalls[cell] == _STALLS_BEFORE_RESTART:
                draw_uniform(rng, corners[cell], run.upper, x)
                for i in range(x.size):
                    lengths[cell, i] = (run.upper[i] - corners[cell, i]) / 3
                scores[cell] = score_of(run, x)
                stalls[cell] = 0
            else:
                scores[cell] = sweep(run, x, before, corners[cell], run.upper, lengths[cell])
                gained = before - scores[cell] > 1e-13 * abs(before)
                stalls[cell] = 0 if gained else stalls[cell] + 1


def _refuses(problem: Problem, settings: Settings) -> str | None:
    system = problem.fre
    assert system is not None
    if _minimal_solutions(system, int(settings["cells"])) is None:
        return (
            "the system has too many minimal solutions to enumerate (over "
            f"cells={settings['cells']}); try auto"
        )
    return None


@built_in(
    "fre-exact",
    revision=1,
    parameters={
        "cells": Parameter(500, "the most minimal solutions to enumerate", valid="[1, 10000]")
    },
    refuses=_refuses,
    **FRE_ONLY,
)
def fre_exact(evaluate: Evaluator, rng: Rng, *, cells: int) -> None:
    """Enumerates the minimal solutions of an FRE system and searches each cell."""
    _search(state_of(evaluate), rng, _minimal_solutions(evaluate.fre, cells))  # type: ignore[arg-type]
