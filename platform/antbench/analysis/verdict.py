"""The verdict in words: who won and on what evidence, or what is lacking."""

from itertools import count

import numpy as np

from antbench.analysis.duels import Arena, Evidence, sign_test
from antbench.analysis.margins import Margin
from antbench.analysis.run_tests import least_p, made_the_same_runs, without_gaps
from antbench.console import listed, plural


def _ground(arena: Arena) -> str:
    problems = len(arena.cases)
    if arena.functions == problems:
        return plural(problems, "problem")
    if arena.functions == 1:
        return f"1 function at {problems} dimensions"
    return f"{arena.functions} functions, each counted once over its dimensions"


def _margin(arena: Arena, winner: str, rival: str, margin: Margin) -> str:
    interval = f"{100 * (1 - arena.alpha):g}% interval {margin.low:.0%} to {margin.high:.0%}"
    if margin.of != "functions":
        return f"it wins {margin.share:.0%} of the {margin.of} ({interval})"
    wins, draws, losses = arena.functions_won(winner, rival)
    decided = plural(
        wins + losses, "problem" if arena.functions == len(arena.cases) else "function"
    )
    which = " that are not tied" if draws else ""
    return f"it is ahead on {wins:,} of {decided}{which} ({margin.share:.0%}, {interval})"


def victory(
    arena: Arena, winner: str, against: dict[str, Evidence], *, rival: str, margin: Margin
) -> str:
    p = f"p = {max(found.p for found in against.values()):.2g}"
    lead = _margin(arena, winner, rival, margin)
    if len(against) == 1:
        claim = f"{rival} ({p}): {lead}"
    else:
        claim = (
            f"each of the other {len(against)} solvers (largest {p}). "
            f"Against the closest, {rival}, {lead}"
        )
    if margin.of == "functions":
        return f"{winner} wins over {_ground(arena)}. It is significantly better than {claim}."
    these = "this problem" if len(arena.cases) == 1 else "these problems"
    return (
        f"{winner} wins on {_ground(arena)}. Run by run it is significantly better than {claim}. "
        f"That holds for {these} only."
    )


def _what_it_would_take(arena: Arena, leader: str, rival: str, found: Evidence) -> str:
    """Empty, unless no data of this size could have been significant."""
    functions = next(number for number in count(1) if sign_test(number, 0) < arena.alpha)
    if arena.functions >= functions:
        return ""
    if found.is_mixed:
        return (
            f" {leader} and {rival} are each ahead somewhere, and to settle that takes at least "
            f"{functions} independent problems."
        )
    columns = arena.columns(leader, rival)
    paired = arena.paired and made_the_same_runs(columns)
    sizes = [(ours.size, theirs.size) for ours, theirs in without_gaps(columns)]
    if arena.has_runs(leader, rival) and least_p(sizes, paired=paired) < arena.alpha:
        return ""
    runs = next(
        number
        for number in count(2)
        if least_p([(number, number)] * len(sizes), paired=paired) < arena.alpha
    )
    return (
        f" No results this few could be significant: it takes at least {runs} runs of each solver "
        f"on each problem, or {functions} independent problems."
    )


def _all_tie(arena: Arena) -> bool:
    tables = (scores.table for scores in arena.scores.values())
    ordered = (np.sort(table, axis=0) for table in tables)
    return all(((table == table[:, :1]) | np.isnan(table)).all() for table in ordered)


def no_winner(
    arena: Arena, leader: str, against: dict[str, Evidence], *, shares_first_rank: bool
) -> str:
    if _all_tie(arena):
        return f"No winner: all solvers tie over {_ground(arena)}."
    unbeaten = [
        rival
        for rival, found in against.items()
        if not found.favours_first or found.p >= arena.alpha
    ]
    place = "shares first rank" if shares_first_rank else "ranks first"
    lacks = (_what_it_would_take(arena, leader, rival, against[rival]) for rival in unbeaten)
    return (
        f"No clear winner over {_ground(arena)}: {leader} {place}, but is not significantly "
        f"better than {listed(unbeaten, 4)} at the {arena.alpha:g} level."
        f"{next(filter(None, lacks), '')}"
    )
