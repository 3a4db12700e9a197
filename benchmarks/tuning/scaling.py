"""How busy a tuning job keeps its workers, what that costs in regret, and the tuner's own CPU.

python benchmarks/tuning/scaling.py [simulated] [real] [cpu]
"""

import heapq
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tuners
from scipy import stats
from targets import INSTANCES, REPORT, Target

import antbench
from antbench_tuning.racing import DEFAULT_WIDTH, Tuner
from antbench_tuning.schedule import Terms

SIGMA = 0.5  # of the logarithm of a run's time
TARGETS = ("like ACOTSP", "6 of 30", "heavy noise", "heavy tails")
SEEDS = 5


class Simulated(tuners.Direct):
    """Workers take runs in the order of their start. The tuner's own time counts as none."""

    def __init__(self, target, seed, workers):
        super().__init__(target, seed)
        self.rng = np.random.default_rng(seed)
        self.free_at = [0.0] * workers
        self.ends = {}
        self.now = 0.0
        self.work = 0.0

    def start(self, run):
        duration = self.rng.lognormal(0, SIGMA)
        self.ends[run] = max(heapq.heappop(self.free_at), self.now) + duration
        heapq.heappush(self.free_at, self.ends[run])
        self.work += duration

    def result(self, run):
        self.now = max(self.now, self.ends.pop(run))
        return super().result(run)


def simulated_job(target, seed, workers):
    runner = Simulated(target, seed, workers)
    tuner = Tuner(tuners.space_of(target), [], Terms(max_runs=10_000, seed=seed))
    winner = tuner.tune(runner, width=max(workers, DEFAULT_WIDTH))
    return target.regret(winner.values), runner.work / runner.now / workers


def simulated():
    targets = [Target(REPORT[name], seed) for name in TARGETS for seed in range(SEEDS)]
    serial, _ = np.array([simulated_job(target, target.seed, 1) for target in targets]).T
    wide, busy = np.array([simulated_job(target, target.seed, 100) for target in targets]).T
    logs = np.log(wide / serial)
    margin = stats.t.ppf(0.975, logs.size - 1) * logs.std(ddof=1) / math.sqrt(logs.size)
    low, ratio, high = np.exp(logs.mean() + np.array([-margin, 0, margin]))
    print(f"100 simulated workers, 10,000 runs: {busy.mean():.0%} busy, at least {busy.min():.0%}.")
    print(f"Regret over the serial regret: {ratio:.2f} (95% interval {low:.2f} to {high:.2f}).")


def real(workers=16, runs=1600, seconds=0.5):
    target = Target(REPORT["like ACOTSP"], 0)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "times.log")
        Path(folder, "space.txt").write_text(target.parameters_file)

        def sleeper(settings, instance, seed):
            started = time.time()
            time.sleep(
                seconds * np.random.default_rng([seed, len(str(settings))]).lognormal(0, SIGMA)
            )
            with log.open("a") as file:
                print(started, time.time(), file=file)
            return target.cost(settings, instance, seed)

        antbench.tune(
            runner=sleeper,
            space=Path(folder, "space.txt"),
            instances=range(INSTANCES),
            max_runs=runs,
            test_runs=1,
            batch=workers,
            workers=workers,
            store=Path(folder, "store"),
            quiet=True,
        )
        starts, ends = np.loadtxt(log)[:runs].T
    # From the moment when all the actors have started.
    full = next(
        moment
        for moment in np.sort(starts)
        if ((starts <= moment) & (ends > moment)).sum() == workers
    )
    busy = (ends - np.maximum(starts, full)).clip(0).sum() / (ends.max() - full) / workers
    print(f"{workers} Ray actors, {runs:,} runs of about {seconds} s: {busy:.0%} busy.")


WHOLE_JOB = """
import os
import antbench
from targets import INSTANCES, REPORT, Target

target, spent = Target(REPORT["like ACOTSP"], 0), os.times()

def cost(settings, instance, seed):
    return target.cost(settings, instance, seed)

for seed in range(4):
    antbench.tune(
        runner=cost, space="space.txt", instances=range(INSTANCES), max_runs=1000, seed=seed,
        store=f"store{seed}", workers=0, quiet=True,
    )
    print(sum(os.times()[:4]) - sum(spent[:4]))
    spent = os.times()
"""


def whole_jobs(target):
    """Returns the CPU seconds of four jobs in one new process, with those of their helpers."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "space.txt").write_text(target.parameters_file)
        Path(folder, "job.py").write_text(WHOLE_JOB)
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).absolute().parent)}
        printed = subprocess.check_output([sys.executable, "job.py"], cwd=folder, env=environment)
    return list(map(float, printed.split()))


def whole_irace(target, seed):
    """R's start and the target count, as they do for our jobs."""
    before = sum(os.times()[:4])
    tuners.irace(target, 1000, seed)
    return sum(os.times()[:4]) - before


def cpu():
    target = Target(REPORT["like ACOTSP"], 0)
    tuners.antbench(target, 500, 0)  # what is loaded once is no cost of a run
    for runs in (1000, 10_000):
        ours = tuners.antbench(target, runs, 0)[1] / runs
        theirs = tuners.irace(target, runs, 0)[1] / runs
        print(f"{runs:,} runs: {1000 * ours:.2f} ms of CPU a run, {ours / theirs:.2f} of irace's.")
    theirs = np.median([whole_irace(target, seed) for seed in range(3)])
    first, *later = whole_jobs(target)
    print(
        f"A whole job of 1,000 runs takes {np.median(later) / theirs:.1f} times irace's "
        f"{theirs:.2f} s, and {first / theirs:.1f} times as the first of its process."
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("simulated", "real", "cpu"):
        {"simulated": simulated, "real": real, "cpu": cpu}[part]()
