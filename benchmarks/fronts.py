"""Measures the solvers for several objectives.

python benchmarks/fronts.py lead [SUITE...]   auto against its rivals, on the reported suites
python benchmarks/fronts.py design            the same, on the problems that auto was made on
python benchmarks/fronts.py level             our NSGA-II against pymoo's
python benchmarks/fronts.py speed             our NSGA-II's own CPU time against pygmo's
python benchmarks/fronts.py scales            the ideal and nadir points of the suite re
"""

import math
import os
import sys
import time
from functools import partial
from multiprocessing import Pool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import stats

import antbench
from antbench_core.indicators import HYPERVOLUME, Scale, nondominated
from antbench_solvers.evaluation.evaluator import Evaluator, front_history
from antbench_solvers.interface.running import run_trial, search
from antbench_solvers.registry import configure
from antbench_suites.catalog import SUITES
from front_design import NAMES, design_problem

ALGORITHMS = ("SMSEMOA", "NSGA2", "GDE3")
# TPE takes minutes for 5,000 evaluations, so it runs only at 200.
SOLVERS = {
    200: ["auto", "tpe", *(f"pymoo:algorithm={name},population=20" for name in ALGORITHMS)],
    5000: [
        "auto",
        *(f"pymoo:algorithm={name},population={size}" for name in ALGORITHMS for size in (40, 100)),
    ],
}
RUNS = {"bbob-biobj": 1, "wfg": 5, "re": 3}


def problem_of(name: str, run: int):
    """Each function of bbob-biobj runs on another of the published instances."""
    if name in NAMES:
        return design_problem(name)
    if name.startswith("bbob"):
        return antbench.get_problem(name, instance=1 + (int(name.split("/f")[1]) + run) % 15)
    return antbench.get_problem(name)


def front_of(job):
    name, spec, budget, run = job
    problem = problem_of(name, run)
    if "SMSEMOA" in spec and len(problem.maximize) > 3:  # pymoo's would take many minutes
        spec = f"sms-emoa:{spec.split(',')[1]}"
    outcome = run_trial(configure(spec), problem, budget, run)
    return outcome.front_history.costs, outcome.cpu_seconds


def run_all(names, specs, budget, runs):
    """Returns hypervolumes and CPU seconds, by problem and run, and then by solver."""
    cells = [(name, run) for name in names for run in range(runs)]
    with Pool(2) as pool:
        jobs = [(name, spec, budget, run) for name, run in cells for spec in specs]
        fronts, seconds = zip(*pool.map(front_of, jobs, chunksize=1), strict=True)
    volumes = []
    for (name, *_, run), front in zip(jobs, fronts, strict=True):
        pooled = [item for job, item in zip(jobs, fronts, strict=True) if job[0] == name]
        scale = problem_of(name, run).scale or Scale.of_points(np.vstack(pooled), "")
        volumes.append(np.nan_to_num(HYPERVOLUME.of(front, scale)))
    return np.reshape(volumes, (-1, len(specs))), np.reshape(seconds, (-1, len(specs)))


def compare(title, names, runs):
    for budget, specs in SOLVERS.items():
        volumes, seconds = run_all(names, specs, budget, runs)
        by_problem = volumes.reshape(len(names), runs, -1).mean(axis=1)
        best = 1 + by_problem[:, 1:].mean(axis=0).argmax()
        gaps = by_problem[:, 0] - by_problem[:, best]
        print(f"{title}, {budget:,} evaluations: mean hypervolume, and CPU seconds of a run")
        for spec, volume, spent in zip(specs, volumes.mean(0), seconds.mean(0), strict=True):
            print(f"  {spec:42} {volume:.4f} {spent:6.2f}")
        print(
            f"  auto is above {specs[best]} on {(gaps > 0).sum()} and below it on "
            f"{(gaps < 0).sum()} of {len(names)} problems; signed-rank p = "
            f"{stats.wilcoxon(gaps).pvalue:.2g}.",
            f"Its worst: {names[gaps.argmin()]}, {gaps.min():+.4f}",
            flush=True,
        )


def lead(*suites):
    for suite in suites or RUNS:
        compare(suite, [f"{suite}/{name}" for name in SUITES[suite].problems], RUNS[suite])


def design():
    compare("design", NAMES, 2)


def level(runs=15):
    names = ["zdt/zdt1", "zdt/zdt3", "dtlz/dtlz2", "wfg/wfg2", "wfg/wfg4", "re/re21", "re/cre22"]
    volumes, _ = run_all(names, ["nsga2", "pymoo:algorithm=NSGA2"], 10_000, runs)
    for name, both in zip(names, volumes.reshape(len(names), runs, 2), strict=True):
        ours, theirs = both.T
        p = stats.mannwhitneyu(ours, theirs).pvalue
        print(
            f"{name:12} ours {ours.mean():.4f}  pymoo's {theirs.mean():.4f}  rank-sum p = {p:.2f}"
        )


def cpu_seconds(function):
    started = time.process_time()
    function()
    return time.process_time() - started


class PythonProblem:
    """Calls one of pygmo's problems from Python, as both solvers would call a user's function."""

    def __init__(self, compiled):
        self.compiled = compiled
        self.bounds = compiled.get_bounds()

    def fitness(self, x):
        return self.compiled.fitness(x)

    def get_bounds(self):
        return self.bounds

    def get_nobj(self):
        return self.compiled.get_nobj()

    def as_ours(self):
        from antbench_suites.external.conversion import objectives_of

        objectives = objectives_of(self.fitness, self.get_nobj())
        return antbench.problem("p", minimize=objectives, bounds=np.transpose(self.bounds).tolist())


def speed(budget=25_000):
    """Ours has its archive counted against it. Only a Python objective's time is subtracted."""
    import pygmo

    nsga2 = configure("nsga2")
    theirs = pygmo.algorithm(pygmo.nsga2(gen=budget // 100, seed=1))

    def ours(problem):
        evaluate = Evaluator(problem, budget)
        search(nsga2, evaluate, 1)
        front_history(evaluate)

    def alone(problem, x):
        for _ in range(budget):
            problem.fitness(x)

    for name, peer in {"zdt/zdt1": pygmo.zdt(1, 30), "dtlz/dtlz2": pygmo.dtlz(2, 12, 3)}.items():
        in_python = PythonProblem(pygmo.problem(peer))
        calls = [
            partial(ours, antbench.get_problem(name)),
            partial(theirs.evolve, pygmo.population(peer, 100, seed=1)),
            partial(ours, in_python.as_ours().with_front()),
            partial(theirs.evolve, pygmo.population(in_python, 100, seed=1)),
            partial(alone, in_python, np.mean(in_python.bounds, axis=0)),
        ]
        times = np.min([list(map(cpu_seconds, calls)) for _ in range(9)], axis=0) * 1e6 / budget
        for kind, (own, pygmos) in (("compiled", times[:2]), ("in Python", times[2:4] - times[4])):
            print(f"{name}, {kind}: {own:.1f} µs against {pygmos:.1f} µs, or {own / pygmos:.2f}")


def ends_of(name):
    """Pools long runs of two solvers with a search for the least value of each objective."""
    from antbench_suites.problems.scalarizing import single_objective

    problem = antbench.get_problem(name)
    runs = (("nsga2", 200_000), ("pymoo:algorithm=GDE3", 20_000))
    fronts = [
        run_trial(configure(spec), problem, size, 1).front_history.costs for spec, size in runs
    ]
    for index in range(len(problem.maximize)):
        alone = problem.with_terms(name, single_objective(index, False))
        fronts.append([run_trial(configure("auto"), alone, 20_000, 1).objectives])
    return rounded_ends(name, np.vstack(fronts))


def rounded_ends(name, pooled):
    pooled = pooled[np.isfinite(pooled).all(axis=1)]
    if name == "re/re33":  # its violation has no bound; the lightest design has 25
        pooled = pooled[pooled[:, 2] <= 25]
    # A point that gains only a rounding error in one objective must not set the nadir of another.
    scaled = Scale.of_points(pooled, "").scaled(pooled)
    front = pooled[nondominated(scaled + 1e-9 * scaled.sum(axis=1, keepdims=True))]
    ends = (pooled.min(axis=0), front.max(axis=0))
    digits = [5 - math.floor(math.log10(span)) for span in ends[1] - ends[0]]
    return tuple(tuple(map(round, end.tolist(), digits)) for end in ends)


def scales():
    with Pool(2) as pool:
        names = SUITES["re"].problems
        for name, ends in zip(names, pool.map(ends_of, [f"re/{n}" for n in names], 1), strict=True):
            print(f'    "{name}": {ends},')


if __name__ == "__main__":
    commands = {item.__name__: item for item in (lead, design, level, speed, scales)}
    commands[sys.argv[1]](*sys.argv[2:])
