"""Our own sampler, which proposes the settings that the model finds promising."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import optuna

from antbench_core.arrays import Matrix
from antbench_tuning.model import SurrogateModel
from antbench_tuning.schedule import FIRST_NEWCOMERS
from antbench_tuning.searching import Search
from antbench_tuning.space import Space, Values

_ATTEMPTS = 200  # random draws for each setting wanted, before the space counts as used up
_EXPLORERS = 1  # in each race


class Proposer:
    """Proposes new settings. It never proposes one twice, or one that is forbidden."""

    def __init__(self, model: SurrogateModel, rng: np.random.Generator) -> None:
        self._model = model
        self._space = model.space
        self._search = Search(model, rng)
        self._taken: set[frozenset[tuple[str, object]]] = set()

    def take(self, offered: Iterable[Values | None], count: int) -> list[Values]:
        found: list[Values] = []
        for values in offered if count > 0 else ():
            if values is not None and frozenset(values.items()) not in self._taken:
                self._taken.add(frozenset(values.items()))
                found.append(values)
            if len(found) == count:
                break
        return found

    def _at(self, positions: Matrix) -> Iterator[Values | None]:
        return map(self._space.at, positions.tolist())

    def at_random(self, count: int) -> list[Values]:
        draws = (self._at(self._search.random_positions(count)) for _ in range(_ATTEMPTS))
        return self.take((values for draw in draws for values in draw), count)

    def propose(self, count: int) -> list[Values]:
        """Fewer than `count` means that the space is used up."""
        if self._model.known:
            found = self.take(self._at(self._search.explorers(_EXPLORERS)), _EXPLORERS)
            found += self.take(self._at(self._search.sampled(4 * count)), count - len(found))
        else:  # always as many, so that a job with a larger budget starts with the same ones
            found = self.take(self._at(self._search.first_positions(FIRST_NEWCOMERS)), count)
        return found + self.at_random(count - len(found))

    def finalists(self, count: int) -> list[Values]:
        """Where the model expects the least cost, though nothing has run there yet."""
        if not self._model.known:
            return []
        return self.take(self._at(self._search.most_promising()[:count]), count)


class ModelSampler(optuna.samplers.BaseSampler):
    """Gives the proposer's settings to the trials of a study.

    The candidates of a race are chosen together, so that they differ. So call `plan`, ask the study
    for that many trials, and pass each to `suggest`.
    """

    def __init__(self, space: Space, proposer: Proposer) -> None:
        self._space = space
        self._proposer = proposer
        self._planned: deque[Values] = deque()
        self._params: dict[str, Any] = {}

    def plan(self, count: int) -> int:
        """Returns for how many trials it has new settings, which is at most `count`."""
        self._planned = deque(self._proposer.propose(count))
        return len(self._planned)

    def suggest(self, trial: optuna.Trial) -> Values:
        """Gives the trial its parameters, and returns the settings that they stand for."""
        values = self._planned.popleft()
        self._params, _ = self._space.for_sampler(values)
        for name in self._params:
            self._space.by_name[name].suggest(trial, values)
        return values

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        return {}

    def sample_relative(self, study: Any, trial: Any, search_space: Any) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: Any, trial: Any, param_name: str, param_distribution: Any
    ) -> Any:
        return self._params[param_name]
