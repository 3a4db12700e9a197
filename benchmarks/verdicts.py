"""How often simulated sweeps get a false winner, and how often a true one is found.

python benchmarks/verdicts.py [SWEEPS_A_CELL]
"""

import sys
from itertools import product
from multiprocessing import Pool

import numpy as np
import pandas as pd
from scipy import stats

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.findings import Findings
from antbench.analysis.scores import Criteria

ALPHA = 0.05
SOLVERS = (2, 3, 8, 20)
PROBLEMS = (1, 3, 6, 10, 50)
RUNS = (3, 10)


def noise(rng, shape):
    return rng.lognormal(0, 1, shape)


def all_equal(rng, shape):
    return noise(rng, shape)


def two_share_the_lead(rng, shape):
    """The hardest case: the other solvers take nothing from the chance of a false winner."""
    values = noise(rng, shape)
    values[:, 2:] += 100
    return values


def mostly_solved(rng, shape):
    """Most runs reach zero, so most medians tie."""
    return two_share_the_lead(rng, shape) * (rng.random(shape) < 0.3)


def one_dominates(rng, shape):
    values = noise(rng, shape)
    values[:, 1:] += values[:, 0].max()
    return values


def one_is_twice_as_good(rng, shape):
    values = noise(rng, shape)
    values[:, 0] /= 2
    return values


WITHOUT_A_WINNER = (all_equal, two_share_the_lead, mostly_solved)


def winner(values, paired):
    case, solver, run = np.indices(values.shape).reshape(3, -1)
    trials = pd.DataFrame({"case": case.astype(str), "solver": solver.astype(str), "run": run})
    trials = trials.assign(
        best_f=values.ravel(), instance=0, status="ok", error=np.nan, violation=0
    )
    cases = {name: Case(name) for name in trials["case"].unique()}
    dataset = Dataset("simulated", trials, cases, paired=paired)
    return Findings(dataset, Criteria(alpha=ALPHA)).overall.winner


def could_show_a_winner(problems, runs, paired):
    """By counting arrangements: the most extreme one must be rarer than alpha, on either side."""
    arrangements = 2**runs if paired else stats.binom(2 * runs, 0.5).pmf(runs) * 4**runs
    return 2 / float(arrangements) ** problems < ALPHA


def cell(job):
    seed, (world, solvers, problems, runs, paired), sweeps = job
    rng = np.random.default_rng(seed)
    winners = []
    for _ in range(sweeps):
        units = 10.0 ** rng.integers(-6, 6, (problems, 1, 1))
        winners.append(winner(units * world(rng, (problems, solvers, runs)), paired))
    return {
        "world": world.__name__,
        "solvers": solvers,
        "problems": problems,
        "runs": runs,
        "possible": could_show_a_winner(problems, runs, paired),
        "any": sum(name is not None for name in winners) / sweeps,
        "first": winners.count("0") / sweeps,
    }


def main():
    sweeps = int(sys.argv[1]) if sys.argv[1:] else 60
    designs = list(product(SOLVERS, PROBLEMS, RUNS, (True, False)))
    counts = dict.fromkeys(WITHOUT_A_WINNER, sweeps)
    counts |= {one_dominates: sweeps // 10, one_is_twice_as_good: sweeps // 5}
    settings = [(world, *design) for world in counts for design in designs]
    with Pool() as pool:
        jobs = [(seed, setting, counts[setting[0]]) for seed, setting in enumerate(settings)]
        cells = pd.DataFrame(pool.map(cell, jobs, chunksize=1))
    null = cells[cells["world"].isin([world.__name__ for world in WITHOUT_A_WINNER])]
    print(f"False winners in {len(null) * sweeps:,} sweeps, at alpha = {ALPHA}:")
    rates = null.pivot_table("any", ["world", "solvers"], "problems")
    print(rates.round(3).to_string())
    # The worst of many cells is above alpha by chance, so the check allows for their number.
    excess = stats.binom.sf(round(null["any"].max() * sweeps) - 1, sweeps, ALPHA) * len(null)
    worst = f"{null['any'].max():.3f} (p = {min(excess, 1):.2g})"
    print(f"Overall {null['any'].mean():.3f}; worst cell {worst}")
    dominated = cells[(cells["world"] == "one_dominates") & cells["possible"]]
    print(
        f"\nDominant solver found in {dominated['first'].mean():.1%}, where the data could show it."
    )
    print("\nA solver with half the error, in 10 runs with lognormal noise, is found in:")
    better = cells[(cells["world"] == "one_is_twice_as_good") & (cells["runs"] == 10)]
    print(better.pivot_table("first", "solvers", "problems").round(2).to_string())
    sys.exit(int(excess < ALPHA or dominated["first"].min() < 1))


if __name__ == "__main__":
    main()
