import nevergrad as ng
import numpy as np
from scipy.special import ndtr

from antbench import Parameter


def ask_and_tell(
    evaluate,
    rng,
    algorithm=Parameter("TwoPointsDE", choices=("TwoPointsDE", "OnePlusOne"), tune=True),
):
    """A Nevergrad optimiser. It searches standard normal space, which `ndtr` maps into the box."""
    space = ng.p.Array(shape=(evaluate.dim,))
    for part in (space, space.sigma):  # or they draw from the global generator
        part.random_state = np.random.RandomState(rng.integers(2**32))
    optimizer = ng.optimizers.registry[algorithm](space, budget=evaluate.budget)
    while not evaluate.done:
        point = optimizer.ask()
        score = evaluate(evaluate.lower + ndtr(point.value) * (evaluate.upper - evaluate.lower))
        # Nevergrad cuts off large values; this keeps their order.
        optimizer.tell(point, np.arcsinh(min(score, 1e300)))
