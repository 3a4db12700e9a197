"""What the tuner believes about its candidates, and about settings that it has not tried."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from antbench_core.arrays import Matrix
from antbench_tuning.candidate import Candidate
from antbench_tuning.process import Process
from antbench_tuning.scoring import ByMeans, by_ranks
from antbench_tuning.space import Space, Values

REMEMBERED = 200  # candidates, which keeps the cost of a fit bounded
_ALWAYS_KEPT = 60  # the best of them
_CAUTION = 0.5  # standard deviations


class SurrogateModel:
    """Estimates the cost of candidates, and of untried settings, from all results so far."""

    def __init__(
        self, space: Space, compare: str, rng: np.random.Generator, defaults: Values | None = None
    ) -> None:
        self.space = space
        self.defaults = None if defaults is None else np.array(space.positions_of(defaults))
        self.process = Process(space.dimensions, self.defaults)
        self.known: list[Candidate] = []  # the best first
        self._observe = by_ranks if compare == "ranks" else ByMeans()
        self._rng = rng
        self._positions: dict[Candidate, list[float]] = {}
        self._luck: dict[Candidate, float] = {}

    def positions(self, candidates: Sequence[Candidate]) -> Matrix:
        return np.array([self._positions[candidate] for candidate in candidates])

    def admit(self, candidates: Sequence[Candidate]) -> None:
        """Gives new candidates the level that their settings suggest."""
        for candidate in candidates:
            self._positions[candidate] = self.space.positions_of(candidate.values)
            self._luck[candidate] = self._rng.random()
        if self.known and candidates:
            means, covariance = self.process.joint(self.positions(candidates))
            uncertainties = np.sqrt(np.maximum(np.diag(covariance), 0) + self.process.nugget)
            for candidate, level, uncertainty in zip(candidates, means, uncertainties, strict=True):
                candidate.level = float(level)
                candidate.uncertainty = float(uncertainty)

    def _worth_keeping(self, racing: Sequence[Candidate]) -> list[Candidate]:
        """Of the poor ones a sample stays, lest the model take their regions for unexplored."""
        kept = list(dict.fromkeys([*self.known[:_ALWAYS_KEPT], *racing]))
        is_kept = set(kept)
        others = [candidate for candidate in self.known if candidate not in is_kept]
        others.sort(key=lambda candidate: self._luck[candidate] / len(candidate.costs))
        return kept + others[: max(REMEMBERED - len(kept), REMEMBERED // 3)]

    def update(self, racing: Sequence[Candidate], *, steps: int) -> None:
        """`racing` are all that have results which the last update had not."""
        members = self._worth_keeping([candidate for candidate in racing if candidate.costs])
        if not members or (observations := self._observe(members)) is None:
            return
        levels, uncertainties = self.process.fit(self.positions(members), *observations, steps)
        for candidate, level, uncertainty in zip(
            members, levels.tolist(), uncertainties.tolist(), strict=True
        ):
            candidate.level = level
            candidate.uncertainty = uncertainty
            candidate.is_rated = True
        self.known = sorted(members, key=merit)


def merit(candidate: Candidate) -> tuple[float, int]:
    """A cautious estimate, so that thin evidence does not lead."""
    return candidate.level + _CAUTION * candidate.uncertainty, candidate.number


def scores_of(candidates: Sequence[Candidate]) -> list[float]:
    """Returns each one's chance of losing a block to an average one of them, by its merit."""
    if not candidates:
        return []
    levels = np.array([merit(candidate)[0] for candidate in candidates])
    width = max(float(levels.std()), 1.0) * np.sqrt(2)
    return [round(float(score), 9) for score in special.ndtr((levels - levels.mean()) / width)]


def give_scores(candidates: Sequence[Candidate]) -> None:
    for candidate, score in zip(candidates, scores_of(candidates), strict=True):
        candidate.score = score
