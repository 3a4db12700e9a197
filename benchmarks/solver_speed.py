"""CPU time an evaluation, against pygmo and mealpy.

python benchmarks/solver_speed.py MEALPY_PYTHON
"""

import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
import pygmo

from antbench import get_problem
from antbench_solvers.interface.running import prepare, run_trial
from antbench_solvers.registry import configure

ARCHIVE = 50
ROUNDS = 7
MEALPY = """
import sys, time
import numpy as np
from mealpy import ACOR, FloatVar
dim, calls = int(sys.argv[1]), [0]
def rosenbrock(x):
    calls[0] += 1
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
bounds = FloatVar(lb=[-100] * dim, ub=[100] * dim)
problem = {"obj_func": rosenbrock, "bounds": bounds, "minmax": "min", "log_to": None}
started = time.process_time()
ACOR.OriginalACOR(epoch=30, pop_size=50).solve(problem, seed=1)
print((time.process_time() - started) / calls[0])
"""


def ours(dim: int, budget: int = 50_000) -> float:
    configuration = configure("sep-acor", {"archive": ARCHIVE})
    problem = get_problem("soco/f3", dim=dim)
    prepare(configuration, problem)
    started = time.process_time()
    evaluations = run_trial(configuration, problem, budget, 1).evaluations
    return (time.process_time() - started) / evaluations


def gaco(dim: int) -> float:
    population = pygmo.population(pygmo.rosenbrock(dim), ARCHIVE, seed=1)
    started = time.process_time()
    population = pygmo.algorithm(pygmo.gaco(gen=1000, ker=ARCHIVE, seed=1)).evolve(population)
    return float((time.process_time() - started) / population.problem.get_fevals())


def mealpy(dim: int) -> float:
    return float(
        subprocess.run(
            [sys.argv[1], "-c", MEALPY, str(dim)], capture_output=True, check=True
        ).stdout
    )


def medians(dim: int, *timers: Callable[[int], float]) -> list[float]:
    """The timers take turns, so that a noisy moment hits them alike."""
    return list(np.median([[timer(dim) for timer in timers] for _ in range(ROUNDS)], axis=0))


if __name__ == "__main__":
    for dim in (10, 50):
        own, peer = medians(dim, ours, gaco)
        print(
            f"D = {dim}: {own * 1e6:.2f} µs; {peer / own:.1f}x faster than gaco, "
            f"{mealpy(dim) / own:,.0f}x than mealpy"
        )
    for dim in (100, 300, 1000):
        print(
            f"D = {dim}: {medians(dim, lambda size: ours(size, 10_000))[0] * 1e9 / dim:.1f} "
            "ns for each variable"
        )
    for budget in (10**4, 10**5, 10**6):
        trace = run_trial(configure("sep-acor"), get_problem("soco/f3", dim=50), budget, 1).trace
        print(f"{budget:,} evaluations: {len(trace)} points in the trace")
