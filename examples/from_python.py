"""Functions from a script or a notebook: minimised, swept and tuned."""

import numpy as np

import antbench

CENTRE = np.array([1.0, -2.0, 0.5])


def bumpy(x):
    return float(np.sum((x - CENTRE) ** 2 + 1 - np.cos(3 * (x - CENTRE))))


result = antbench.minimize(bumpy, bounds=[(-5, 5)] * 3, budget=2000, seed=1)
print(result.x.round(4), result.nfev)

problem = antbench.problem("bumpy", minimize=bumpy, bounds=[(-5, 5)] * 3, optimum=0, budget=500)
results = antbench.run(problems=[problem], solvers=["sep-acor:archive=20", "random"], runs=10)
print(results.frame.groupby("solver")["error"].median())
print(antbench.report(results).verdict)

print(
    antbench.tune(
        solver="sep-acor",
        problems=[problem],
        params=["xi", "archive"],
        max_runs=100,
        test_runs=20,
        quiet=True,
    )
)
