import nevergrad as ng
import numpy as np

from antbench import Parameter


def ask_and_tell(evaluate, rng, algorithm=Parameter("TwoPointsDE", choices=("TwoPointsDE", "OnePlusOne"), tune=True)):
    """A Nevergrad optimiser, searching the unit box."""
    space = ng.p.Array(init=np.full(evaluate.dim, 0.5))
    space.random_state = np.random.RandomState(rng.integers(2**32))  # first, or it draws from the global one
    space.set_mutation(sigma=1 / 6).set_bounds(0, 1)
    optimizer = ng.optimizers.registry[algorithm](space, budget=evaluate.budget)
    while not evaluate.done:
        point = optimizer.ask()
        score = evaluate(evaluate.lower + point.value * (evaluate.upper - evaluate.lower))
        optimizer.tell(point, np.arcsinh(min(score, 1e300)))  # Nevergrad cuts off large values; this keeps their order
