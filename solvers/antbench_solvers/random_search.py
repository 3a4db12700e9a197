"""Pure random search, the baseline."""

import numpy as np

from antbench_core.compiling import Entry, Rng
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.evaluation.scoring import score_of
from antbench_solvers.evaluation.state import Run
from antbench_solvers.fre.cells import draw_in_cell, new_path
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.solver import GENERAL


@Entry
def _search(run: Run, rng: Rng) -> None:
    odds = np.ones(run.columns.size)
    path = new_path(run)
    lower = run.lower.copy()
    x = run.lower.copy()
    while not run.done:
        draw_in_cell(run, rng, odds, path, lower, x)  # without a system, the one cell is the box
        score_of(run, x)


@built_in("random", revision=1, parameters={}, takes=GENERAL | {"fre"})
def random_search(evaluate: Evaluator, rng: Rng) -> None:
    """Uniform random points; in an FRE problem, in the cell of a random path."""
    _search(state_of(evaluate), rng)
