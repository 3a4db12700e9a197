"""The verdict in words: who won, who is ahead, on what evidence, and what would settle the rest."""

import math

import numpy as np

from antbench.analysis.dataset import Dataset
from antbench.analysis.overall import Overall
from antbench.analysis.pairwise import CommonProblems, Margin, SolverPair
from antbench.analysis.sample_sizes import (
    fewest_functions,
    fewest_runs,
    likely_functions,
    likely_runs,
)
from antbench.analysis.significance import compare_runs, superiority
from antbench.console import listed, plural

_LARGE_LOSS = 0.29  # the A12 of a large effect, by Vargha and Delaney (2000)
_RUNS_FOR_AN_OUTRIGHT_LOSS = 3
_MOST_NAMED = 8
_HARDEST_RIVALS = 3
_LONGEST_MESSAGE = 120


def _ground(common: CommonProblems) -> str:
    problems = len(common.cases)
    if common.functions == problems:
        return plural(problems, "problem")
    if common.functions == 1:
        return f"1 function at {problems} dimensions"
    return f"{common.functions} functions, each counted once over its dimensions"


def _these(common: CommonProblems) -> str:
    return "this problem" if len(common.cases) == 1 else "these problems"


def _failures(dataset: Dataset) -> list[str]:
    """Returns a sentence on the trials that failed, and one on those with no feasible value."""
    trials = dataset.trials
    has_failed = trials["status"] != "ok"
    totals = trials["solver"].value_counts()
    sentences = []
    kinds = {"failed": has_failed, "found no feasible value": ~has_failed & ~trials["usable"]}
    for what, rows in kinds.items():
        if not rows.any():
            continue
        counts = trials.loc[rows, "solver"].value_counts().sort_index()
        shares = [
            f"{solver} {count:,} of {totals[solver]:,}"
            for solver, count in counts.sort_values(ascending=False, kind="stable").items()
        ]
        whose = f" ({listed(shares, 4)})" if len(totals) > 1 and not rows.all() else ""
        sentence = f"{rows.sum():,} of {plural(len(trials), 'trial')} {what}{whose}"
        messages = trials.loc[rows, "message"].dropna() if "message" in trials else None
        if what == "failed" and messages is not None and messages.any():
            message = " ".join(messages[messages != ""].mode().iloc[0].split())
            sentence += f", most often with: {message[:_LONGEST_MESSAGE].rstrip('.')}"
        sentences.append(f"{sentence}.")
    return sentences


def _lead(pair: SolverPair, margin: Margin) -> str:
    common = pair.problems
    level = 100 * (1 - common.criteria.alpha)
    interval = f"{level:g}% interval {margin.low:.0%} to {margin.high:.0%}"
    of_runs = f"wins {margin.share:.0%} of the {margin.of} ({interval})"
    if pair.evidence.basis == "runs":
        return f"it {of_runs}"
    _, (wins, draws, losses) = pair.counts("functions")
    noun = "problem" if common.functions == len(common.cases) else "function"
    ahead = f"it is ahead on {wins:,} of {plural(wins + losses, noun)}"
    ahead += " that are not tied" if draws else ""
    if margin.of == "functions":
        return f"{ahead} ({margin.share:.0%}, {interval})"
    return f"{ahead}, and {of_runs}"


def _rivals(pairs: list[SolverPair], p: float) -> str:
    if len(pairs) == 1:
        return f"{pairs[0].second} (p = {p:.2g})"
    return f"each of the other {len(pairs)} solvers (largest p = {p:.2g})"


def _victory(overall: Overall, closest: SolverPair, margin: Margin) -> list[str]:
    common = overall.common
    winner = closest.first
    pairs = overall.against_all(winner)
    claim = _rivals(pairs, max(pair.evidence.p for pair in pairs))
    claim += ":" if len(pairs) == 1 else f". Against the closest, {closest.second},"
    claim = f"significantly better than {claim} {_lead(closest, margin)}."
    is_flip = common.criteria.test == "flip"
    if closest.evidence.basis == "runs":
        scope = [f"That holds for {_these(common)} only."]
        if is_flip:
            needed = max(map(fewest_functions, _hardest(pairs)))
            scope.append(f"A claim on other problems takes at least {needed} independent problems.")
        return [f"{winner} wins on {_ground(common)}.", f"Run by run it is {claim}", *scope]
    headline = f"{winner} wins over {_ground(common)}."
    if not is_flip:
        return [headline, f"It is {claim}"]
    also = "It is also ahead on exactly these problems, taken together."
    return [headline, f"On the typical problem of this kind, it is {claim}", also]


def _all_tie(common: CommonProblems) -> bool:
    ordered = (np.sort(scores.table, axis=0) for scores in common.scores.values())
    return all(((table == table[:, :1]) | np.isnan(table)).all() for table in ordered)


def _hardest(pairs: list[SolverPair]) -> list[SolverPair]:
    """Returns the few rivals over which the lead is smallest. They need the most evidence."""
    return sorted(pairs, key=lambda pair: pair.advantages.sum())[:_HARDEST_RIVALS]


def _too_few_results(unbeaten: list[SolverPair]) -> list[str]:
    """Is empty, unless no results of this size could have been significant."""
    for pair in _hardest(unbeaten):
        if pair.problems.functions >= fewest_functions(pair, from_nothing=True):
            break
        functions = fewest_functions(pair)
        if pair.is_mixed:
            return [
                f"{pair.first} and {pair.second} are each ahead somewhere, and to settle that "
                f"takes at least {functions} independent problems."
            ]
        if runs := fewest_runs(pair):
            return [
                f"No results this few could be significant: it takes at least {runs} runs of each "
                f"solver on each problem, or {functions} independent problems."
            ]
    return []


def _most(estimates: list[int | None]) -> int | None:
    return None if None in estimates else max(filter(None, estimates), default=None)


def _more_runs(pairs: list[SolverPair], alpha: float) -> str:
    runs = _most(
        list(
            map(
                likely_runs, _hardest([pair for pair in pairs if pair.on_these_problems.p >= alpha])
            )
        )
    )
    if runs is None:
        return "The difference there is so small that more runs are unlikely to settle it."
    return f"If the lead stays as it is, about {runs:,} runs on each problem would settle that."


def _more_problems(unbeaten: list[SolverPair]) -> str:
    least = max(map(fewest_functions, _hardest(unbeaten)))
    likely = _most(list(map(likely_functions, _hardest(unbeaten))))
    sentence = f"A winner on problems like these takes at least {least:,} independent problems"
    if likely is None or likely <= least:
        return f"{sentence}."
    return f"{sentence}, and about {likely:,} if the lead stays as it is."


def _no_winner(overall: Overall) -> list[str]:
    common = overall.common
    criteria = common.criteria
    if _all_tie(common):
        return [f"No winner: all solvers tie over {_ground(common)}."]
    leader, second, *_ = overall.mean_ranks
    is_shared = overall.mean_ranks[leader] == overall.mean_ranks[second]
    pairs = overall.against_all(leader)
    unbeaten = [pair for pair in pairs if not pair.first_wins]
    headline = (
        f"No clear winner over {_ground(common)}: {leader} "
        f"{'shares first rank' if is_shared else 'ranks first'}, but is not significantly better "
        f"than {listed([pair.second for pair in unbeaten], 4)} at the {criteria.alpha:g} level."
    )
    too_few = _too_few_results(unbeaten)
    if criteria.test == "sign":
        return [headline, *too_few]
    sentences = [headline, who_is_ahead(overall)]
    if overall.ahead is not None:
        unbeaten = [pair for pair in overall.against_all(overall.ahead) if not pair.first_wins]
        too_few = _too_few_results(unbeaten)
    elif not (too_few and too_few[0].startswith("No results")):
        sentences.append(_more_runs(pairs, criteria.alpha))
    if too_few or not unbeaten or len(common.cases) == 1:
        return sentences + too_few
    return [*sentences, _more_problems(unbeaten)]


def who_is_ahead(overall: Overall) -> str:
    """Answers the question about exactly these problems, for results without a winner."""
    common = overall.common
    where = "On this problem" if len(common.cases) == 1 else "On exactly these problems together"
    if overall.ahead is None:
        return f"{where}, no solver is significantly ahead of all others."
    pairs = overall.against_all(overall.ahead)
    rivals = _rivals(pairs, max(pair.on_these_problems.p for pair in pairs))
    return f"{where}, {overall.ahead} is significantly ahead of {rivals}."


def clear_losses(overall: Overall, solver: str) -> dict[str, str]:
    """Returns the problems on which a solver clearly loses, each with the rival that leads most.

    A loss is clear if it is large and significant, or if every run loses. These tests are not
    corrected, since they warn against the verdict.
    """
    common = overall.common
    worst: dict[int, tuple[float, str]] = {}
    for pair in overall.against_all(solver):
        for index in np.flatnonzero(pair.advantages + 0.5 <= _LARGE_LOSS).tolist():
            a12 = superiority(*pair.samples[index])
            runs = min(pair.sizes[index])
            test = compare_runs([pair.columns[index]], pair.design)
            is_significant = runs > 1 and test.p < common.criteria.alpha and not test.favours_first
            if is_significant or (a12 == 0 and runs >= _RUNS_FOR_AN_OUTRIGHT_LOSS):
                worst[index] = min(worst.get(index, (1.0, "")), (a12, pair.second))
    return {common.cases[index].name: worst[index][1] for index in sorted(worst)}


def _times_as_many(pair: SolverPair) -> float:
    """The second solver's evaluations over the first's, where both reach the threshold."""
    ratios = []
    for scores in pair.problems.scores.values():
        ours, theirs = scores.evaluations.T[[scores.places[pair.first], scores.places[pair.second]]]
        if not (np.isnan(ours).all() or np.isnan(theirs).all()):
            ratios.append(np.nanmedian(theirs) / np.nanmedian(ours))
    return float(np.median(ratios)) if ratios else math.nan


def _faster_is_better(overall: Overall) -> str:
    dataset = overall.common.dataset
    target = "the best cost" if dataset.is_of_runners else "the target"
    return f"of two runs that reach {target}, the one with fewer {dataset.unit} is better."


def _speed(overall: Overall, solver: str) -> list[str]:
    """Is empty, unless the same claim fails when runs that reach the threshold tie."""
    without_speed = overall.common.without_speed
    if without_speed is None:
        return []
    undecided = {
        pair.second: _times_as_many(pair)
        for pair in without_speed.against(solver, overall.mean_ranks)
        if not (pair.first_wins if overall.winner else pair.first_is_ahead)
    }
    rivals = [rival for rival, ratio in undecided.items() if not math.isnan(ratio)]
    if not rivals:
        return []
    ratio = undecided[rivals[0]]
    return [
        f"Speed decided this against {listed(rivals, 4)}: {_faster_is_better(overall)} Where both "
        f"reach it, {rivals[0]} typically needs {ratio:{',.0f' if ratio >= 100 else '.3g'}} times "
        "as many."
    ]


def _win_lost_to_speed(overall: Overall) -> list[str]:
    """Is empty, unless the first in the ranks would win if runs that reach the threshold tied."""
    without_speed = overall.common.without_speed
    if without_speed is None:
        return []
    leader = next(iter(overall.mean_ranks))
    if not all(pair.first_wins for pair in without_speed.against(leader, overall.mean_ranks)):
        return []
    return [
        f"On final results alone, {leader} is significantly better than every other solver. Speed "
        f"costs it the win: {_faster_is_better(overall)}"
    ]


def _sentences(overall: Overall) -> list[str]:
    """The first is the headline."""
    common = overall.common
    dataset = common.dataset
    if not dataset.trials["usable"].any():
        return ["No winner: no trial has a result."]
    if len(common.solvers) == 1:
        return [f"Only {common.solvers[0]} ran, so there is nothing to compare."]
    if not common.cases:
        return ["No winner: there is no problem that every solver ran."]
    if dataset.unfair:
        return [f"No winner: {dataset.unfair}"]
    if overall.closest and overall.margin:
        sentences = _victory(overall, overall.closest, overall.margin)
    else:
        sentences = _no_winner(overall) + _win_lost_to_speed(overall)
    if overall.ahead is not None and common.criteria.test == "flip":
        sentences += _speed(overall, overall.ahead)
        if losses := clear_losses(overall, overall.ahead):
            named = [f"{problem} (to {rival})" for problem, rival in losses.items()]
            sentences.append(f"{overall.ahead} clearly loses on {listed(named, _MOST_NAMED)}.")
    if dataset.looks:
        sentences.append("The tests allow for the sweep's rule to stop early.")
    return sentences


def verdict_of(overall: Overall) -> str:
    headline, *others = _sentences(overall)
    return " ".join([headline, *_failures(overall.common.dataset), *others])
