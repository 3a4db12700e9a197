import numpy as np

from antbench import Parameter


def climb(
    evaluate,
    rng,
    step=Parameter(
        0.1, "first step, as a share of the range", valid="(0, 1]", tune=(0.001, 1), log=True
    ),
    growth=Parameter(1.5, "factor on the step after a success", valid="[1, 10]", tune=(1.0, 3.0)),
):
    """A (1+1) evolution strategy with the one-fifth rule."""
    x = rng.uniform(evaluate.lower, evaluate.upper)
    score = evaluate(x)
    while not evaluate.done:
        move = step * (evaluate.upper - evaluate.lower) * rng.standard_normal(evaluate.dim)
        trial = np.clip(x + move, evaluate.lower, evaluate.upper)
        if (trial_score := evaluate(trial)) <= score:
            x = trial
            score = trial_score
            step = min(1, step * growth)
        else:
            step /= growth**0.25
