"""Pure random search, the baseline."""

import numpy as np

from antbench_solvers.core.evaluation import evaluate
from antbench_solvers.core.evaluator import Evaluator
from antbench_solvers.core.solver import GENERAL, built_in
from antbench_solvers.core.state import Run
from antbench_solvers.fre.cells import draw_in_cell, new_path
from antbench_suites.compiling import Entry, Rng


@Entry
def _search(run: Run, rng: Rng) -> None:
    odds, path, lower, x = np.ones(run.columns.size), new_path(run), run.lower.copy(), run.lower.copy()
    while not run.done:
        draw_in_cell(run, rng, odds, path, lower, x)  # without a system, the one cell is the box
        evaluate(run, x)


@built_in("random", {}, takes=frozenset({*GENERAL, "fre"}))
def random_search(evaluate: Evaluator, rng: Rng) -> None:
    """Uniform random points; in an FRE problem, in the cell of a random path."""
    _search(evaluate.run, rng)
