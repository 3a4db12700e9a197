"""What adaptive capping saves, on simulated running times.

python benchmarks/tuning/capping.py [SEEDS]
"""

import math
import sys
import zlib

import numpy as np
import tuners
from scipy import stats
from targets import INSTANCES, REPORT, Target

from antbench_tuning.capping import Cutoff
from antbench_tuning.racing import Tuner
from antbench_tuning.schedule import Terms

CUTOFF = Cutoff(seconds=300, penalty=10, adapts=True)
HARDNESS = np.geomspace(0.3, 10, INSTANCES)  # the best setting's typical seconds
SIGMA = 0.4
SECONDS = 20_000


class Timed(tuners.Direct):
    """Each unit of regret makes a run e times as slow."""

    def result(self, run):
        values = run.candidate.values
        rng = np.random.default_rng([self.seed, run.block, zlib.crc32(str(values).encode())])
        hardness = HARDNESS[self.order[run.block % INSTANCES]]
        bound = CUTOFF.bound(run.cap)
        seconds = min(hardness * math.exp(self.target.regret(values) + SIGMA * rng.normal()), bound)
        return CUTOFF.result(seconds, seconds, bound)


def slowdown(target, seconds, caps):
    """The winner's mean time over the best setting's."""
    terms = Terms(max_seconds=seconds, seed=target.seed, compare="mean", caps=caps)
    tuner = Tuner(tuners.space_of(target), [], terms)
    return math.exp(target.regret(tuner.tune(Timed(target, target.seed)).values))


def main(family, seeds, seconds=SECONDS):
    targets = [Target(family, seed) for seed in range(seeds)]
    plain = [slowdown(target, seconds, caps=False) for target in targets]
    print("The median winner's time, over that of the best setting:")
    print(f"capping False, {seconds:,} s: {np.median(plain):.2f}")
    for share, caps in ((0.5, False), (0.5, True), (1, True)):
        found = [slowdown(target, share * seconds, caps) for target in targets]
        p = stats.wilcoxon(found, plain).pvalue
        print(f"capping {caps}, {share * seconds:,.0f} s: {np.median(found):.2f} (p = {p:.2g})")


if __name__ == "__main__":
    main(REPORT["like ACOTSP"], int(sys.argv[1]) if sys.argv[1:] else 20)
