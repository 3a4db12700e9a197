"""The CEC 2005 functions at D = 50 against opfunu's.

Ours are timed as a sweep runs them, drawing the point included.
"""

import time

import numpy as np
from opfunu.cec_based import cec2005

from antbench import get_problem, solve

if __name__ == "__main__":
    ratios = []
    for number in range(1, 26):
        problem = get_problem(f"cec2005/f{number}", dim=50)
        peer = getattr(cec2005, f"F{number}2005")(ndim=50)
        points = np.random.default_rng(0).uniform(
            problem.variables[0].low, problem.variables[0].high, (60, 50)
        )
        rounds = []
        for _ in range(3):
            started = time.perf_counter()
            for x in points:
                peer.evaluate(x)
            theirs = (time.perf_counter() - started) / len(points)
            rounds.append((theirs, solve(problem, solver="random", budget=5000).seconds / 5000))
        theirs, own = np.median(rounds, axis=0)
        ratios.append(theirs / own)
        print(f"f{number}: {own * 1e6:.2f} µs, {ratios[-1]:.0f}x")
    print(f"Geometric mean: {np.exp(np.log(ratios).mean()):.0f}x faster than opfunu")
