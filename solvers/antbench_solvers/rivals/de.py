"""SciPy's differential evolution, restarted when its population has collapsed."""

import numpy as np

from antbench_core.compiling import Rng, Vector
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_solvers.interface.declaring import built_in
from antbench_solvers.interface.parameter import Parameter


class _ObjectiveError(Exception):
    """Carries an error past SciPy, which would replace a ValueError or TypeError with its own."""


@built_in(
    "de",
    revision=1,
    parameters={
        "popsize": Parameter(
            15, "individuals for each variable", valid="[1, 1000]", tune=(1, 30), log=True
        ),
        "recombination": Parameter(0.7, "crossover probability", valid="[0, 1]", tune=(0, 1)),
        "strategy": Parameter(
            "best1bin", "SciPy's strategy", choices=("best1bin", "rand1bin", "rand1exp"), tune=True
        ),
        "dither": Parameter(
            True, "draw the mutation factor from [0.5, 1) each generation", tune=True
        ),
        "mutation": Parameter(
            0.5, "mutation factor", valid="(0, 2)", tune=(0.1, 1.2), when={"dither": [False]}
        ),
    },
    libraries=("scipy",),
)
def de(
    evaluate: Evaluator,
    rng: Rng,
    *,
    popsize: int,
    recombination: float,
    strategy: str,
    dither: bool,
    mutation: float,
) -> None:
    """SciPy's differential evolution (Storn and Price 1997)."""
    from scipy.optimize import differential_evolution

    def objective(x: Vector) -> float:
        try:
            return min(max(evaluate(x), -1e152), 1e152)  # SciPy squares scores
        except Exception as error:
            raise _ObjectiveError(error) from None

    try:
        while True:
            differential_evolution(
                objective,
                np.column_stack([evaluate.lower, evaluate.upper]),
                strategy=strategy,
                popsize=popsize,
                mutation=(0.5, 1) if dither else mutation,
                recombination=recombination,
                maxiter=evaluate.budget,
                tol=0,
                polish=False,
                rng=rng,
            )
    except _ObjectiveError as carrier:
        error = carrier.args[0]
    raise error
