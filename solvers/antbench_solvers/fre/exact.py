"""Enumerates the minimal solutions and searches every cell (Ghodousian et al. 2017, section 5.1).

The enumeration is exact; the search inside a cell is a multistart descent, so the optimum is not proved.
"""

from functools import lru_cache

import numpy as np

from antbench_solvers.core.draws import draw_uniform
from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.parameter import Parameter
from antbench_solvers.core.solver import Settings, built_in
from antbench_solvers.core.state import Run
from antbench_solvers.fre.cells import FRE_ONLY
from antbench_solvers.local.line_search import sweep
from antbench_suites.compiling import Entry, Matrix, Rng
from antbench_suites.fre.system import FreSystem

_minimal_solutions = lru_cache(maxsize=8)(FreSystem.minimal_solutions)


@Entry
def _search(run: Run, rng: Rng, corners: Matrix) -> None:
    """Cells take turns, a sweep at a time. A descent that has stopped gaining starts again."""
    points, lengths = np.empty_like(corners), np.empty_like(corners)
    scores, stalls = np.empty(len(corners)), np.full(len(corners), 3)
    while not run.done:
        for cell in range(len(corners)):
            x, before = points[cell], scores[cell]
            if stalls[cell] == 3:
                draw_uniform(rng, corners[cell], run.upper, x)
                for i in range(x.size):
                    lengths[cell, i] = (run.upper[i] - corners[cell, i]) / 3
                scores[cell], stalls[cell] = evaluate(run, x), 0
            else:
                scores[cell] = sweep(run, x, before, corners[cell], run.upper, lengths[cell])
                stalls[cell] = 0 if before - scores[cell] > 1e-13 * abs(before) else stalls[cell] + 1


def _refuses(system: FreSystem, settings: Settings) -> str | None:
    if _minimal_solutions(system, int(settings["cells"])) is None:
        return f"the system has too many minimal solutions to enumerate (over cells={settings['cells']}); try auto"
    return None


@built_in(
    "fre-exact",
    {"cells": Parameter(500, "the most minimal solutions to enumerate", valid="[1, 10000]")},
    refuses=_refuses,
    **FRE_ONLY,
)
def fre_exact(evaluate: Evaluator, rng: Rng, *, cells: int) -> None:
    """Enumerates the minimal solutions of an FRE system and searches each cell."""
    _search(evaluate.run, rng, _minimal_solutions(evaluate.fre, cells))  # type: ignore[arg-type]
