"""One run on ten workers against one, with a simulation that sleeps.

python benchmarks/parallel_run.py
"""

import time

import numpy as np

import antbench

DIM = 10
WORKERS = 10
BUDGET = 300
SLEEP_SECONDS = 0.2
SOLVERS = ("cma-es", "de", "aco-mv:ants=10", "auto")


def simulate(x: np.ndarray) -> dict[str, float]:
    time.sleep(SLEEP_SECONDS)
    return {"loss": float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))}


if __name__ == "__main__":
    problem = antbench.problem("p", simulation=simulate, minimize="loss", bounds=[(-5, 5)] * DIM)
    for solver in SOLVERS:
        options = {"solver": solver, "budget": BUDGET, "quiet": True}
        alone = antbench.solve(problem, workers=1, **options)
        started = time.perf_counter()
        spread = antbench.solve(problem, workers=WORKERS, **options)
        start_up = time.perf_counter() - started - spread.seconds
        print(
            f"{solver}: {alone.seconds / spread.seconds:.1f} times as fast, "
            f"after {start_up:.0f} s to start the workers; "
            f"{'the same' if (alone.x == spread.x).all() else 'ANOTHER'} point",
            flush=True,
        )
