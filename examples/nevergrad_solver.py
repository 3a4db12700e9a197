import nevergrad as ng
import numpy as np

from antbench import Parameter


def ask_and_tell(evaluate, rng, algorithm=Parameter("TwoPointsDE", choices=("TwoPointsDE", "OnePlusOne"), tune=True)):
    """A Nevergrad optimiser, searching the unit box."""
    space = ng.p.Array(shape=(evaluate.dim,), lower=0, upper=1)
    space.random_state = np.random.RandomState(rng.integers(2**32))
    optimizer = ng.optimizers.registry[algorithm](space, budget=evaluate.budget)
    while not evaluate.done:
        point = optimizer.ask()
        score = evaluate(evaluate.lower + point.value * (evaluate.upper - evaluate.lower))
        optimizer.tell(point, np.arcsinh(min(score, 1e300)))  # Nevergrad cuts off large values; this keeps their order
