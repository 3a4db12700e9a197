"""One race: candidates run the same blocks, and after each step the worse ones leave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from antbench_tuning.candidate import Candidate
from antbench_tuning.friedman import beaten, beaten_on_average


@dataclass(frozen=True)
class Stage:
    """Says how many blocks a race has run at the end of a step, and how many candidates go on."""

    blocks: int  # run by then
    kept: int  # the most candidates that go on


@dataclass(eq=False)
class Race:
    """Holds the candidates that run the same blocks. `end_step` drops the worse ones."""

    number: int
    alive: list[Candidate]
    order: Sequence[int]  # of its blocks
    stages: list[Stage]  # those still to come
    is_final: bool = False
    awaited: int = 0  # runs of the current step without a result

    @property
    def blocks(self) -> Sequence[int]:
        """Those of the current step and the earlier ones."""
        return self.order[: self.stages[0].blocks]

    def _losers(self, compare: str) -> list[bool]:
        shared = [block for block in self.blocks if all(block in item.costs for item in self.alive)]
        if len(shared) < 2 or len(self.alive) < 2:
            return [False] * len(self.alive)
        costs = np.array([[item.costs[block] for item in self.alive] for block in shared])
        return list(beaten(costs) if compare == "ranks" else beaten_on_average(costs))

    def end_step(self, compare: str, *, rejects: bool) -> int:
        """Drops those whom the test is against, then the least promising. Returns how many."""
        before = self.alive
        losers = self._losers(compare)
        unbeaten = [item for item, lost in zip(self.alive, losers, strict=True) if not lost]
        sound = [item for item in unbeaten if is_sound(item, rejects=rejects)]
        sound.sort(key=lambda item: (item.level, item.number))
        self.alive = sound[: self.stages.pop(0).kept]
        ahead = self.alive if self.stages else self.alive[:1]
        # The first race is Optuna's start-up trials. Its importances go wrong without them.
        for item in before if self.number > 1 else ():
            item.has_lost = item not in ahead
        return len(before) - len(self.alive)


def is_sound(candidate: Candidate, *, rejects: bool) -> bool:
    """With `rejects`, one infinite cost ends a candidate, as in irace."""
    crashes = sum(cost == math.inf for cost in candidate.costs.values())
    if rejects and crashes:
        return False
    return crashes < len(candidate.costs) and 2 * len(candidate.capped) <= len(candidate.costs)
