"""Our tuner beside irace, SMAC3 and Optuna's TPE, on algorithms of other authors.

    pip install -r benchmarks/tuning/requirements.txt
    python benchmarks/tuning/real.py RESULTS.jsonl [--design] [--seeds N] [--tuner NAME ...]

Our jobs go into RESULTS.jsonl, and the peers' into peers.jsonl beside this script. A job that a
file already has is not run again. The peers take hours, and irace needs Debian's r-cran-irace.
"""

import argparse
import json
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import tuners
from real_targets import DESIGN, REPORT
from scipy import stats

PEERS = Path(__file__).with_name("peers.jsonl")
RUNS = {
    "antbench": (300, 1000),
    "irace": (300, 1000, 3000),
    "smac": (300, 1000),
    "tpe": (300, 1000),
}
PAIRS = [(runs, peer, runs) for runs in (300, 1000) for peer in ("irace", "smac", "tpe")]
PAIRS.append((1000, "irace", 3000))


def load(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def winners(tuner, target, seed):
    """Returns the tuner's winner for each of its numbers of runs."""
    if tuner in ("antbench", "irace"):
        return {runs: getattr(tuners, tuner)(target, runs, seed)[0] for runs in RUNS[tuner]}
    so_far = list(islice(getattr(tuners, f"{tuner}_winners")(target, seed), RUNS[tuner][-1] + 1))
    return {runs: so_far[runs] for runs in RUNS[tuner]}


@cache
def default_costs(target):
    return target.test_costs(target.defaults)


def judged(target, winner):
    """Clearly worse means that a paired t-test on the test instances says so, at the 0.05 level."""
    costs = target.test_costs(winner)
    excess = costs - default_costs(target)
    is_worse = excess.mean() > 0 and stats.ttest_1samp(excess, 0).pvalue < 0.05
    return {"cost": round(float(costs.mean()), 6), "is_clearly_worse": bool(is_worse)}


def run_missing(path, tuner, targets, seeds):
    done = {(row["tuner"], row["target"], row["seed"]) for row in load(path)}
    for seed in range(seeds):
        for name, target in targets.items():
            if (tuner, name, seed) in done:
                continue
            job = {"tuner": tuner, "target": name, "seed": seed}
            found = winners(tuner, target, seed).items()
            rows = [job | {"runs": runs} | judged(target, winner) for runs, winner in found]
            with path.open("a") as file:
                file.write("".join(f"{json.dumps(row)}\n" for row in rows))


def chance_of_better(samples):
    """Takes our costs and the peer's on each target, and gives each target the same weight.

    Returns the chance that one of our winners beats one of the peer's, with a draw as half, for
    each target and over all. The two-sided p is of the sum of their Mann-Whitney statistics.
    """
    chances, variances = [], []
    for ours, theirs in samples:
        chances.append(stats.mannwhitneyu(theirs, ours).statistic / (len(ours) * len(theirs)))
        ties = stats.tiecorrect(stats.rankdata([*ours, *theirs]))
        variances.append(ties * (len(ours) + len(theirs) + 1) / (12 * len(ours) * len(theirs)))
    z = (np.sum(chances) - len(chances) / 2) / np.sqrt(np.sum(variances))
    return [*chances, np.mean(chances), 2 * stats.norm.sf(abs(z))]


def show(rows, targets):
    jobs = pd.DataFrame(rows).query("target in @targets")
    by_job = jobs.groupby(["tuner", "runs", "target"])
    medians = by_job["cost"].median().unstack()[list(targets)]
    medians.loc[("defaults", 0), :] = [default_costs(item).mean() for item in targets.values()]
    by_tuner = jobs.groupby(["tuner", "runs"])["is_clearly_worse"]
    medians["clearly worse"], medians["jobs"] = by_tuner.sum(), by_tuner.size()
    print("The median test cost of the winners:", medians.round(4).to_string(), sep="\n")
    costs = by_job["cost"].agg(list)
    chances = {
        f"our {ours:,} runs, {peer}'s {theirs:,}": chance_of_better(
            (costs["antbench", ours, name], costs[peer, theirs, name]) for name in targets
        )
        for ours, peer, theirs in PAIRS
        if all(("antbench", ours, name) in costs for name in targets)
        and all((peer, theirs, name) in costs for name in targets)
    }
    table = pd.DataFrame.from_dict(chances, orient="index", columns=[*targets, "all", "p"])
    print("\nThe chance that our winner is better:")
    print(table.to_string(float_format="{:.2g}".format))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("results", type=Path)
    parser.add_argument("--design", action="store_true", help="the targets that it was designed on")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--tuner", nargs="*", choices=RUNS, default=["antbench"])
    options = parser.parse_args()
    targets = DESIGN if options.design else REPORT
    for tuner in options.tuner:
        path = options.results if tuner == "antbench" else PEERS
        run_missing(path, tuner, targets, options.seeds)
    show(load(options.results) + load(PEERS), targets)


if __name__ == "__main__":
    main()
