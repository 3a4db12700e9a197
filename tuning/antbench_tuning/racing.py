"""Iterated racing: Optuna proposes, an F-race eliminates, and the elites go on to the next race.

Nothing here depends on the cap on runs but the moment of stopping, and nothing on how trials are
run. So a job that is resumed, or given a higher cap, retraces its steps from stored results and
goes on as an uninterrupted one would.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from antbench_core.errors import InputError
from antbench_tuning.candidate import Candidate, update_scores
from antbench_tuning.friedman import beaten
from antbench_tuning.proposing import propose
from antbench_tuning.space import Space, Values

# A block is one (instance, seed) pair, known here by its number. Costs come back in the order
# asked.
RunTrials = Callable[[Sequence[tuple[Candidate, int]]], Sequence[float]]

FIRST_TEST = 3  # blocks; irace waits for 5, but among a dozen candidates the test has power sooner
IDLE_TESTS = 2  # in a row that drop nothing end a race
MOST_BLOCKS = 40
REMEMBERED = 500  # candidates that the scores and the sampler look back on
NEWCOMERS = 10
CAUTION = 2.0


@dataclass(frozen=True)
class RaceStep:
    iteration: int
    blocks: int
    alive: tuple[Candidate, ...]
    dropped: int
    leader: Candidate
    runs: int


@dataclass
class Tuner:
    space: Space
    starts: Sequence[Values]  # the defaults, raced in the first iteration
    max_runs: int
    seed: int = 0
    sampler: str = "tpe"
    batch: int = (
        8  # with few candidates left, a step takes several blocks to start this many trials
    )
    block_limit: int | None = None  # a deterministic program has only as many blocks as instances
    rejects: bool = False  # one infinite cost ends a candidate, as in irace
    candidates: list[Candidate] = field(default_factory=list, init=False)
    elites: list[Candidate] = field(default_factory=list, init=False)
    steps: list[RaceStep] = field(default_factory=list, init=False)
    runs: int = field(default=0, init=False)
    blocks: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        least = (len(self.starts) + self._newcomers(1)) * min(
            FIRST_TEST, self.block_limit or FIRST_TEST
        )
        if self.max_runs < least:
            raise InputError(
                f"--max-runs {self.max_runs} is too few for one race. "
                f"The least that works is {least}."
            )

    @property
    def survivors(self) -> int:
        return int(2 + math.log2(len(self.space.dimensions)))

    def _newcomers(self, iteration: int) -> int:
        return NEWCOMERS + (len(self.space.dimensions) if iteration == 1 else 0)

    def _remembered(self) -> list[Candidate]:
        return list(dict.fromkeys([*self.elites, *self.candidates[-REMEMBERED:]]))

    def _block_order(self, rng: np.random.Generator) -> list[int]:
        """A new block, then the old ones shuffled, then more new ones."""
        new = list(range(self.blocks, self.block_limit or self.blocks + MOST_BLOCKS))
        return [*new[:1], *rng.permutation(self.blocks).tolist(), *new[1:]][:MOST_BLOCKS]

    def _run(self, run_trials: RunTrials, alive: list[Candidate], blocks: list[int]) -> bool:
        """Returns False, having run nothing, if the cap does not allow all of it."""
        missing = [
            (candidate, block)
            for block in blocks
            for candidate in alive
            if block not in candidate.costs
        ]
        if self.runs + len(missing) > self.max_runs:
            return False
        for (candidate, block), cost in zip(missing, run_trials(missing), strict=True):
            if not candidate.costs:
                self.candidates.append(candidate)
            candidate.costs[block] = math.inf if math.isnan(cost) else float(cost)
        self.runs = self.runs + len(missing)
        self.blocks = max(self.blocks, max(blocks) + 1)
        return True

    def _losers(
        self, alive: list[Candidate], blocks: list[int], proven: dict[Candidate, int]
    ) -> Any:
        costs = np.array([[candidate.costs[block] for candidate in alive] for block in blocks])
        losers = np.zeros(len(alive), dtype=bool)
        if len(blocks) > 1 and len(alive) > 1:
            losers = beaten(costs)
        # An elite is not dropped on less evidence than it already has.
        losers &= [len(blocks) >= proven.get(candidate, 0) for candidate in alive]
        crashed = costs == math.inf
        hopeless = crashed.any(axis=0) if self.rejects else crashed.all(axis=0)
        hopeless &= not hopeless.all()
        return hopeless if (losers | hopeless).all() else losers | hopeless

    def _race(
        self,
        run_trials: RunTrials,
        on_step: Callable[[RaceStep], None],
        iteration: int,
        alive: list[Candidate],
        order: list[int],
    ) -> bool:
        """Takes the losers out of `alive`. Returns whether the cap left room to finish."""
        proven = {elite: len(elite.costs) for elite in self.elites}
        done = 0
        idle = 0
        while done < len(order) and idle < IDLE_TESTS:
            if done and len(alive) <= self.survivors:
                break
            ahead = done + math.ceil(self.batch / len(alive)) if done else FIRST_TEST
            if not self._run(run_trials, alive, order[done:ahead]):
                return False
            done = min(ahead, len(order))
            losers = self._losers(alive, order[:done], proven)
            alive[:] = itertools.compress(alive, ~losers)
            idle = 0 if losers.any() else idle + 1
            update_scores(self._remembered())
            step = RaceStep(
                iteration=iteration,
                blocks=done,
                alive=tuple(alive),
                dropped=int(losers.sum()),
                leader=min(alive, key=_merit),
                runs=self.runs,
            )
            self.steps.append(step)
            on_step(step)
        return True

    def _is_sound(self, candidate: Candidate) -> bool:
        return bool(candidate.costs) and not (self.rejects and math.inf in candidate.costs.values())

    def _choose_elites(self, alive: list[Candidate]) -> None:
        sound = list(filter(self._is_sound, alive)) or list(filter(self._is_sound, self.candidates))
        self.elites = sorted(sound or self.candidates, key=_merit)[: self.survivors]

    def tune(
        self, run_trials: RunTrials, on_step: Callable[[RaceStep], None] = lambda step: None
    ) -> Candidate:
        """Returns the winner."""
        for iteration in itertools.count(1):
            runs_before = self.runs
            rng = np.random.default_rng([self.seed, iteration])
            starts = list(self.starts) if iteration == 1 else []
            fresh = propose(
                self.space,
                history=self._remembered(),
                taken=[*starts, *(candidate.values for candidate in self.candidates)],
                count=self._newcomers(iteration),
                sampler=self.sampler,
                seed=int(rng.integers(2**31)),
            )
            if not (self.elites or starts or fresh):
                raise InputError("found no setting that the forbidden combinations allow.")
            numbered = enumerate(starts + fresh, len(self.candidates))
            newcomers = [Candidate(number, values, iteration) for number, values in numbered]
            alive = self.elites + newcomers
            finished = self._race(run_trials, on_step, iteration, alive, self._block_order(rng))
            self._choose_elites(alive)
            if not (finished and fresh and self.runs > runs_before):
                break
        return self.elites[0]


def _merit(candidate: Candidate) -> tuple[float, int]:
    """A cautious estimate of the score: its log-odds, plus a margin that shrinks with evidence."""
    log_odds = math.log(candidate.score / (1 - candidate.score))
    margin = CAUTION / math.sqrt(len(candidate.costs))
    return log_odds + margin, candidate.number
