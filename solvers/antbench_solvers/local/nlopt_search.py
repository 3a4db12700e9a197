"""Powell's two local searches, from NLopt."""

from contextlib import suppress

import numpy as np

from antbench_solvers.core.evaluator import Evaluator
from antbench_suites.compiling import Rng, Vector


def nlopt_search(
    method: str, evaluate: Evaluator, rng: Rng, x: Vector, score: float, length: float, tolerance: float, limit: int
) -> float:
    """Improves x in place within `limit` evaluations, and returns its score."""
    import nlopt

    widths = evaluate.upper - evaluate.lower
    free = widths > 0
    if not free.any():
        return score
    lower, upper = (evaluate.lower[free], evaluate.upper[free]) if evaluate.bounded else (-np.inf, np.inf)
    nlopt.srand(int(rng.integers(2**31)))
    search = nlopt.opt(getattr(nlopt, method), int(free.sum()))
    raised: list[BaseException] = []

    def objective(values: Vector, _gradient: Vector) -> float:
        nonlocal score
        point = x.copy()
        point[free] = np.clip(values, lower, upper)
        try:
            value = evaluate(point)
        except BaseException as error:  # NLopt would turn it into one of its own
            raised.append(error)
            search.force_stop()
            return 0.0
        if value < score:
            x[:], score = point, value
        outside = np.minimum(np.abs(point[free] - values), 1e50)
        return min(value + evaluate.evaluations * float(outside @ outside), 1e300)  # Liao (2011), Eq. 3.2

    if method == "LN_BOBYQA" and evaluate.bounded:
        search.set_lower_bounds(lower)
        search.set_upper_bounds(upper)
    search.set_min_objective(objective)
    search.set_initial_step(np.clip(length, 1e-15 * widths[free], 0.49 * widths[free]))
    search.set_ftol_rel(tolerance)
    search.set_maxeval(limit)
    with suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error):  # it only stopped early
        search.optimize(x[free])
    if raised:
        raise raised[0]
    return score
