"""The winner of the races against the defaults, on runs that tuning never saw."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import stats

from antbench.analysis.pairwise import share_won
from antbench.console import plural
from antbench.tuning.targets.base import Target
from antbench_core.arrays import Vector
from antbench_core.names import natural_order
from antbench_core.ranks import TOLERANCE, are_close, differences, signed_rank, tally
from antbench_tuning.candidate import Candidate
from antbench_tuning.friedman import ALPHA, relative_differences

_MOST_GAPS = 2000  # of which every pair is formed


@dataclass(frozen=True, kw_only=True)
class Validation:
    """Holds what the held-out runs show. All fields but `best` are also fields of a `Tuning`."""

    best: Candidate
    verdict: str
    improved: bool = False
    p: float = math.nan
    best_median: float = math.nan
    default_median: float = math.nan
    by_problem: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class HeldOutTest:
    gaps: Vector  # zero for a draw
    shift: float  # the estimate that goes with the test; negative if ours is ahead
    is_relative: bool  # whether the shift is a share of their cost
    wins: int
    draws: int
    losses: int
    p: float
    is_ahead: bool  # by what the test looks at
    is_clear: bool


def _typical_gap(gaps: Vector) -> float:
    """Hodges and Lehmann's (1963) estimate, without the draws, as in the signed-rank test."""
    decided = np.sort(gaps[gaps != 0])
    halves = decided[:: math.ceil(decided.size / _MOST_GAPS) or 1] / 2
    first, second = np.triu_indices(halves.size)
    return float(np.quantile(halves[first] + halves[second], 0.5)) if halves.size else 0.0


def held_out_test(
    ours: Vector, theirs: Vector, problems: Sequence[str], compare: str
) -> HeldOutTest:
    """Compares paired costs by Wilcoxon's test or, for means that exist, by the paired t-test.

    `problems` names the problem of each pair. On one problem, the test is exactly that of a report.
    Several problems may have different units, so their differences are made relative.
    """
    is_draw = are_close(ours, theirs, TOLERANCE)
    is_relative = len(set(problems)) > 1
    subtract = relative_differences if is_relative else differences
    gaps = np.where(is_draw, 0.0, subtract(ours, theirs))
    wins, draws, losses, p, is_ahead = signed_rank(gaps)
    shift = _typical_gap(gaps)
    if is_relative:  # from a share of the sum of both costs to a share of theirs
        shift = 2 * shift / (1 - shift) if shift < 1 else math.inf
    # A few large gains among many small losses are no clear result by ranks, nor is the reverse.
    agrees = wins != losses and is_ahead == (wins > losses)
    if compare == "mean" and np.isfinite([ours, theirs]).all() and draws < gaps.size > 1:
        excess = np.where(is_draw, 0.0, ours - theirs)
        error = excess.std(ddof=1) / math.sqrt(excess.size)
        if error:
            p = float(2 * stats.t.sf(abs(excess.mean()) / error, excess.size - 1))
        shift, is_relative = float(excess.mean()), False
        is_ahead = shift < 0
        agrees = True
    return HeldOutTest(
        gaps=gaps,
        shift=shift,
        is_relative=is_relative,
        wins=wins,
        draws=draws,
        losses=losses,
        p=p,
        is_ahead=is_ahead,
        is_clear=p < ALPHA and agrees,
    )


def _by_problem(
    names: list[str], tuned: Vector, defaults: Vector, gaps: Vector
) -> list[dict[str, Any]]:
    blocks = defaultdict(list)
    for block, name in enumerate(names):
        blocks[name].append(block)
    return [
        {"problem": name}
        | dict(zip(("wins", "draws", "losses"), tally(gaps[blocks[name]]), strict=True))
        | {
            "tuned_median": float(np.median(tuned[blocks[name]])),
            "default_median": float(np.median(defaults[blocks[name]])),
        }
        for name in sorted(blocks, key=natural_order)
    ]


def _medians(target: Target, by_problem: list[dict[str, Any]], *, is_ahead: bool) -> str:
    """Only on one problem, since others have other scales, and never against the finding."""
    if len(by_problem) > 1:
        won = sum(row["wins"] > row["losses"] for row in by_problem)
        lost = sum(row["wins"] < row["losses"] for row in by_problem)
        return (
            f" By {target.measure}, they are ahead on {won} of {len(by_problem)} problems and "
            f"behind on {lost}."
        )
    tuned = by_problem[0]["tuned_median"]
    default = by_problem[0]["default_median"]
    if tuned != default and (tuned < default) != is_ahead:
        return f" The measure is the {target.measure}."
    return f" Their median {target.measure} is {tuned:.4g} against the defaults' {default:.4g}."


def _fails_more_often(ours: Vector, theirs: Vector) -> bool:
    """By McNemar's (1947) exact test, on the runs in which only one of the two failed."""
    only_ours = int(((ours == math.inf) & (theirs < math.inf)).sum())
    only_theirs = int(((theirs == math.inf) & (ours < math.inf)).sum())
    return bool(2 * stats.binom.cdf(only_theirs, only_ours + only_theirs, 0.5) < ALPHA)


def _against_defaults(
    target: Target, winner: Candidate, ours: Vector, theirs: Vector, runs: str
) -> Validation:
    compare = target.tuner.terms.compare
    problems = target.held_out_problems(winner)
    test = held_out_test(ours, theirs, problems, compare)
    is_clear = test.is_clear
    is_worse = is_clear and not test.is_ahead
    finding = "The gain is significant." if is_clear else "No significant gain."
    if is_worse:
        finding = "No gain: the defaults are significantly better."
    elif test.p < ALPHA and not is_clear:
        finding = "No clear gain: the number of wins and their size point different ways."
    elif is_clear and _fails_more_often(ours, theirs):
        is_clear = False
        finding = "No clear gain: the tuned settings win more often, but also fail more often."
    by_problem = _by_problem(problems, ours, theirs, test.gaps)
    if compare == "mean":
        verdict = (
            f"{finding} In {runs}, the tuned settings' mean {target.measure} is {ours.mean():.4g} "
            f"against the defaults' {theirs.mean():.4g} (p = {test.p:.2g})."
        )
    else:
        margin = share_won("runs", test.wins, test.losses, ALPHA)
        verdict = (
            f"{finding} In {runs}, the tuned settings win / draw / lose {test.wins} / "
            f"{test.draws} / {test.losses} against the defaults (p = {test.p:.2g}; 95% interval "
            f"for their share of wins {margin.low:.0%} to {margin.high:.0%})."
            f"{_medians(target, by_problem, is_ahead=test.wins > test.losses)}"
        )
    return Validation(
        best=target.tuner.candidates[0] if is_worse else winner,
        verdict=verdict,
        improved=is_clear and not is_worse,
        p=test.p,
        best_median=float(np.median(theirs if is_worse else ours)),
        default_median=float(np.median(theirs)),
        by_problem=by_problem,
    )


def _compared(
    target: Target, winner: Candidate, held_out: Mapping[Candidate, Vector]
) -> Validation:
    runs = f"{plural(target.tests, 'run')} on {target.held_out}"
    ours = held_out[winner]
    median = float(np.median(ours))
    if not target.tuner.starts:
        verdict = (
            f"In {runs}, the winner's median {target.measure} is {median:.4g}, "
            f"and its mean {ours.mean():.4g}. "
            "No defaults were given to compare with."
        )
        return Validation(best=winner, verdict=verdict, best_median=median)
    defaults = target.tuner.candidates[0]
    if defaults is winner:
        verdict = "No gain: no candidate beat the defaults."
        return Validation(best=winner, verdict=verdict, best_median=median, default_median=median)
    return _against_defaults(target, winner, ours, held_out[defaults], runs)


def validate(target: Target, winner: Candidate, held_out: Mapping[Candidate, Vector]) -> Validation:
    """`held_out` has the costs of the winner and of the defaults."""
    if not target.tests:
        reason = "a deterministic scenario needs test instances for that"
        if not target.request.test_runs:
            reason = "no held-out runs were asked for"
        return Validation(best=winner, verdict=f"The winner was not tested: {reason}.")
    validation = _compared(target, winner, held_out)
    failures = {candidate: int((costs == math.inf).sum()) for candidate, costs in held_out.items()}
    defaults = target.tuner.candidates[0] if target.tuner.starts else None
    of_winner, of_defaults = failures[winner], failures[defaults] if defaults else 0
    if not of_winner and not of_defaults:
        return validation
    subject = "The defaults" if winner is defaults else "The tuned settings"
    others = f", and the defaults in {of_defaults:,}" if defaults not in (None, winner) else ""
    return replace(
        validation,
        verdict=f"{validation.verdict} {subject} failed, or found nothing feasible, in "
        f"{of_winner:,} of {plural(target.tests, 'held-out run')}{others}.",
    )
