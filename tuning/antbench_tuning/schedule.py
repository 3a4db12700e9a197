"""The terms of a tuning job, and how large each of its races is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from optuna.samplers import BaseSampler

from antbench_core.errors import InputError
from antbench_tuning.race import Stage

FIRST_NEWCOMERS = 30  # in the first race
NEWCOMERS = 12
ELITES = 3
FINALS = ((6, 2), (4, 1), (3, 0))  # for each round: its candidates, and how many are new
FINAL_SHARE = 0.15  # of the budget
FIRST_STEP = 2  # blocks
GROWTH_RUNS = 400  # after 1, 4, 9, ... times so many, the first step has one more block
NEW_GROUPS = 2  # of blocks, in each race
FEWEST_NEWCOMERS = 3


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Holds the budget, the seed and the rules of a tuning job."""

    max_runs: float = math.inf
    max_seconds: float = math.inf  # of all runs together
    seed: int = 0
    sampler: BaseSampler | None = None  # by default, our own
    compare: str = "ranks"
    block_limit: int | None = None  # a deterministic program has only as many blocks as instances
    group: int = 1  # blocks that only count together
    rejects: bool = False  # one infinite cost ends a candidate, as in irace
    caps: bool = False
    costs_are_relative: bool = False  # to those of the others that run a block at the same time

    def check_budget(self, starts: int) -> None:
        least = (starts + FEWEST_NEWCOMERS) * len(self.blocks_of(range(FIRST_STEP)))
        if self.max_runs < least:
            raise InputError(
                f"--max-runs {self.max_runs} is too few for one race. "
                f"The least that works is {least}."
            )

    def blocks_of(self, groups: Iterable[int]) -> list[int]:
        blocks = (group * self.group + member for group in groups for member in range(self.group))
        if self.block_limit and not self.costs_are_relative:
            return list(dict.fromkeys(block % self.block_limit for block in blocks))
        return list(blocks)


def first_stages(group: int) -> list[Stage]:
    """The first race looks at many candidates, each of them briefly."""
    return [Stage(group, FIRST_NEWCOMERS // 3), Stage(2 * group, 5), Stage(4 * group, ELITES)]


def search_stages(runs: int, group: int) -> list[Stage]:
    """Later races are closer, and need more blocks."""
    first = (FIRST_STEP + math.isqrt(runs // GROWTH_RUNS)) * group
    return [Stage(first, NEWCOMERS // 3 + 1), Stage(2 * first, ELITES)]


def final_stage(runs: float, finalists: int, group: int, *, is_last: bool) -> Stage:
    """The budget may cut the last block short, but not the last group of blocks."""
    rounding = math.floor if group > 1 else math.ceil if is_last else round
    return Stage(max(rounding(runs / finalists / group), 1) * group, finalists)
