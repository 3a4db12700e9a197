"""The winner against the defaults, on runs that tuning never saw."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from antbench.analysis.significance import SignedRank, signed_rank
from antbench.console import plural
from antbench.tuning_jobs.setup import Setup
from antbench_core.compiling import Vector
from antbench_tuning.candidate import Candidate
from antbench_tuning.friedman import ALPHA, relative_differences


@dataclass(frozen=True)
class Judgement:
    verdict: str
    improved: bool = False
    p: float = math.nan
    best_median: float = math.nan
    default_median: float = math.nan


def _finding(test: SignedRank, best_median: float, default_median: float) -> str:
    if test.p >= ALPHA:
        return "No significant gain."
    if not test.favours_first:
        return "No gain: the defaults are significantly better."
    if best_median > default_median:
        return "The gain is significant run by run, though the median is worse."
    return "The gain is significant."


def judge(setup: Setup, winner: Candidate, test: Callable[[Candidate], Vector]) -> Judgement:
    """`test` gives a candidate's costs on the held-out runs."""
    if not setup.tests:
        return Judgement(
            "The winner was not tested: a deterministic scenario needs test instances for that."
        )
    basis = f"{plural(setup.tests, 'run')} on {setup.held_out}"
    ours = test(winner)
    best_median = float(np.median(ours))
    if not setup.tuner.starts:
        verdict = (
            f"In {basis}, the winner's median {setup.measure} is {best_median:.4g}. "
            "No defaults were given to compare with."
        )
        return Judgement(verdict, best_median=best_median)
    defaults = setup.tuner.candidates[0]
    if defaults is winner:
        verdict = "No gain: no candidate beat the defaults."
        return Judgement(verdict, best_median=best_median, default_median=best_median)
    theirs = test(defaults)
    default_median = float(np.median(theirs))
    duel = signed_rank(relative_differences(ours, theirs))
    verdict = (
        f"{_finding(duel, best_median, default_median)} In {basis}, the median {setup.measure} is "
        f"{best_median:.4g} against the defaults' {default_median:.4g} "
        f"(win / draw / lose {duel.wins} / {duel.draws} / {duel.losses}, p = {duel.p:.2g})."
    )
    return Judgement(
        verdict,
        improved=duel.p < ALPHA and duel.favours_first,
        p=duel.p,
        best_median=best_median,
        default_median=default_median,
    )
