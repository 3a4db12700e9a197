"""A candidate, and a score for it that no problem's scale can sway."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from antbench_tuning.space import Values

_PRIOR_GAMES = 1.0


@dataclass(eq=False)
class Candidate:
    number: int
    values: Values
    iteration: int
    # By block; infinite for a crash or nothing feasible.
    costs: dict[int, float] = field(default_factory=dict)
    score: float = 0.5  # the chance of losing a block to an average candidate


def update_scores(candidates: Sequence[Candidate]) -> None:
    """Fits Bradley and Terry's model to who beat whom on each block.

    Mean ranks would not do: candidates meet different rivals, and the later blocks are run only by
    good ones. Each result weighs one game, and one drawn game with the average keeps thin evidence
    from scoring well.
    """
    by_block = defaultdict(list)
    for index, candidate in enumerate(candidates):
        for block, cost in candidate.costs.items():
            by_block[block].append((index, cost))
    wins = np.zeros((len(candidates), len(candidates)))
    for results in by_block.values():
        members, costs = (np.array(column) for column in zip(*results, strict=True))
        outcome = (costs[:, None] < costs) + 0.5 * (costs[:, None] == costs)
        wins[np.ix_(members, members)] += outcome / max(1, len(results) - 1)
    np.fill_diagonal(wins, 0.0)
    strength = np.ones(len(candidates))
    # The iteration of Newman (2023), with the steps halved to keep it from swinging.
    for _ in range(30):
        closeness = 1 / (strength[:, None] + strength)
        prior = _PRIOR_GAMES / 2 / (strength + 1)
        won = (wins * closeness * strength).sum(axis=1) + prior
        lost = (wins.T * closeness).sum(axis=1) + prior
        strength = np.sqrt(strength * won / lost)
    for candidate, value in zip(candidates, strength.tolist(), strict=True):
        candidate.score = round(1 / (1 + value), 9)
