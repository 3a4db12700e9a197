"""By how much one solver is ahead of another, in terms that no problem's units affect."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from antbench.analysis.run_tests import Samples
from antbench.analysis.significance import superiority

_EDGE = 1e-12


@dataclass(frozen=True)
class Margin:
    """The chance of being the better of two that differ, where 0.5 is no margin."""

    of: str  # "functions", "runs" or, where runs are not paired, "pairs of runs"
    share: float
    low: float
    high: float


def share_won(of: str, wins: int, losses: int, alpha: float) -> Margin:
    """With Clopper and Pearson's (1934) interval, which agrees with the sign test."""
    if not wins + losses:
        return Margin(of, 0.5, 0.0, 1.0)
    low = special.betaincinv(wins, losses + 1, alpha / 2) if wins else 0.0
    high = special.betainccinv(wins + 1, losses, alpha / 2) if losses else 1.0
    return Margin(of, wins / (wins + losses), float(low), float(high))


def share_of_pairs_won(samples: Samples, alpha: float) -> Margin:
    """The mean A12 of the problems, with the score interval of Newcombe (2006), method 5."""
    from scipy import optimize  # slow to load, and only unpaired results need it

    share = float(np.mean([superiority(*sample) for sample in samples]))
    m, n = np.array([(first.size, second.size) for first, second in samples]).T
    z = -special.ndtri(alpha / 2)

    def outside(theta: float) -> float:
        dependence = ((m + n) / 2 - 1) * ((1 - theta) / (2 - theta) + theta / (1 + theta))
        variance = np.mean(theta * (1 - theta) * (1 + dependence) / (m * n)) / len(samples)
        return float(abs(theta - share) - z * np.sqrt(variance))

    low = optimize.brentq(outside, 0, min(share, 1 - _EDGE)) if share > 0 else 0.0
    high = optimize.brentq(outside, max(share, _EDGE), 1) if share < 1 else 1.0
    return Margin("pairs of runs", share, low, high)
