"""The nondominated set of all feasible points that a run evaluates, and its history.

Compiled code only appends each feasible point to a buffer. `FrontArchive` empties the buffer when
it is full, so a run pays for sorting in large batches and not at each evaluation.

A point with an objective that is NaN or infinite is left out. Of points with equal objectives, the
first is kept. The history is exact at the same evaluations as a trace, and at 2 and 5 times each
power of ten.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from antbench_core.arrays import Indices, Matrix, Vector
from antbench_core.indicators import Indicator, Scale, nondominated
from antbench_solvers.evaluation.trace import WINDOWS_PER_DECADE, end_of_time_window

FRONT_LIMIT = 5000  # points; beyond it, the most crowded ones are dropped
ROUND_COUNTS = tuple(factor * 10**power for power in range(15) for factor in (2, 5))

_WINDOW_ENDS = np.unique(
    [
        *np.floor(10 ** (np.arange(15 * WINDOWS_PER_DECADE) / WINDOWS_PER_DECADE) + 1e-6),
        *ROUND_COUNTS,
    ]
)
_BUFFER_NUMBERS = 2**19
_BUFFER_ROWS = (64, 8192)  # the fewest and the most
_FIRST_COST = 2  # a row of the buffer has the evaluation, the seconds, the costs and the point


@dataclass(frozen=True, eq=False)
class FrontHistory:
    """Holds the front of one run, as it was at the end of each window of evaluations.

    A row has the evaluation that found a point, the first evaluation at which the point no longer
    counts, and its costs. The rows of the final front never stop counting, and come last, in the
    order of their costs. `designs` has their encoded points, if those are known.
    """

    rows: Matrix
    designs: Matrix | None = None
    # The evaluations at which the front had changed, each with its CPU seconds.
    steps: Matrix = field(default_factory=lambda: np.zeros((0, 2)))
    left_out: int = 0  # feasible evaluations with an objective that was not finite
    was_thinned: bool = False

    @classmethod
    def of_final(cls, costs: Matrix) -> "FrontHistory":
        """Takes any points of a run of which nothing else is known."""
        finite = costs[np.isfinite(costs).all(axis=1)]
        front = finite[nondominated(finite)]
        spans = np.tile([0.0, math.inf], (len(front), 1))
        return cls(np.hstack([spans, front])[_in_order(front)], left_out=len(costs) - len(finite))

    @classmethod
    def from_bytes(cls, front: bytes, designs: bytes | None = None) -> "FrontHistory":
        numbers = np.frombuffer(front, "<f8")
        rows = numbers[1:].reshape(-1, _FIRST_COST + int(numbers[0]))
        size = int(np.isinf(rows[:, 1]).sum())
        return cls(rows, np.frombuffer(designs, "<f8").reshape(size, -1) if designs else None)

    def to_bytes(self) -> bytes:
        """Returns doubles: the number of objectives, and then the rows."""
        return np.append(self.objectives, self.rows).astype("<f8").tobytes()

    def designs_as_bytes(self) -> bytes | None:
        return None if self.designs is None else self.designs.astype("<f8").tobytes()

    @property
    def objectives(self) -> int:
        return int(self.rows.shape[1]) - _FIRST_COST

    @cached_property
    def _final_rows(self) -> Matrix:
        return np.asarray(self.rows[np.isinf(self.rows[:, 1])])

    @property
    def costs(self) -> Matrix:
        """Those of the final front."""
        return self._final_rows[:, _FIRST_COST:]

    @property
    def found_at(self) -> Indices:
        """The evaluation that found each point of the final front."""
        return self._final_rows[:, 0].astype(int)

    def costs_at(self, evaluations: float) -> Matrix:
        """Returns the front at one of the `steps`."""
        counts = (self.rows[:, 0] <= evaluations) & (evaluations < self.rows[:, 1])
        return self.rows.compress(counts, axis=0)[:, _FIRST_COST:]

    def trace(
        self,
        steps: Vector,
        indicator: Indicator,
        scale: Scale | None,
        reference_front: Matrix | None = None,
    ) -> Matrix:
        """Returns the indicator at those evaluations, as a cost. Without a scale it is NaN."""
        values = [
            indicator.of(self.costs_at(step), scale, reference_front) if scale else math.nan
            for step in steps.tolist()
        ]
        return np.column_stack([steps, indicator.sign * np.array(values)])

    @property
    def note(self) -> str:
        """Says what a reader of the front must know."""
        parts = [f"the front was thinned to {FRONT_LIMIT:,} points"] * self.was_thinned
        if self.left_out:
            parts.append(
                f"an objective was NaN or infinite at {self.left_out:,} of the feasible points, "
                "so the front leaves those out"
            )
        return "; ".join(parts)


def _in_order(costs: Matrix) -> Indices:
    return np.lexsort(costs.T[::-1])


def spread_out(costs: Matrix, size: int) -> Indices:
    """Returns the rows that remain when the later of the two closest points is dropped, repeatedly.

    The best point in each objective stays.
    """
    from scipy.spatial import KDTree

    kept = np.arange(len(costs))
    points = Scale.of_points(costs, "").scaled(costs) if len(costs) > size else costs
    while (excess := kept.size - size) > 0:
        distances, places = KDTree(points[kept], balanced_tree=False).query(points[kept], k=2)
        own = np.arange(kept.size)
        nearest = np.where(places[:, 1] == own, places[:, 0], places[:, 1])
        # Of two points that are each other's nearest, only one goes in a round.
        stays = np.isin(own, points[kept].argmin(axis=0))
        may_go = ~stays & (stays[nearest] | ((nearest[nearest] == own) & (nearest < own)))
        candidates = np.flatnonzero(may_go) if may_go.any() else own[-1:]
        closest = candidates[np.argsort(distances[candidates, 1], kind="stable")]
        kept = np.delete(kept, closest[: min(excess, 3 * closest.size // 4 + 1)])
    return kept


class FrontArchive:
    """Keeps the front of the rows that it is given, which come in the order of their evaluations.

    A row has the evaluation, its CPU seconds, the objectives and the point. `signs` turn the
    objectives into costs. No method changes an array in place, so a shallow copy is independent.
    """

    def __init__(self, signs: Vector, dim: int, *, limit: float = FRONT_LIMIT) -> None:
        self._signs = signs
        self._costs = slice(_FIRST_COST, _FIRST_COST + signs.size)
        self._limit = limit
        width = _FIRST_COST + signs.size + dim
        self.buffer = np.empty((int(np.clip(_BUFFER_NUMBERS // width, *_BUFFER_ROWS)), width))
        # A member has the row of its design in place of the design, since members move often.
        self._members = np.zeros((0, self._costs.stop + 1))
        self._designs = np.zeros((0, dim))
        self._earlier: tuple[Matrix, ...] = ()  # rows of the history
        self._steps: tuple[tuple[float, float], ...] = ()
        self._window = -1.0, -1.0  # the ends of the open one, in evaluations and in seconds
        self._left_out = 0
        self._was_thinned = False

    @property
    def _last_step(self) -> float:
        return self._steps[-1][0] if self._steps else 0.0

    def _history_rows(self, members: Matrix, until: float) -> Matrix:
        return np.column_stack(
            [members[:, 0], np.full(len(members), until), members[:, self._costs]]
        )

    def _keep(self, rows: Matrix, kept: Indices) -> None:
        has_left = rows[:, 0] <= self._last_step
        has_left[kept] = False
        if has_left.any():
            self._earlier += (self._history_rows(rows[has_left], self._last_step + 1),)
        self._members = rows.take(kept, axis=0)

    def _thin(self) -> None:
        self._was_thinned = True
        self._keep(self._members, spread_out(self._members[:, self._costs], int(self._limit)))

    def _close_window(self) -> None:
        if len(self._members) and self._members[-1, 0] > self._last_step:
            step = self._members[-1, 0], self._members[-1, 1]
            if len(self._members) > self._limit:
                self._thin()
            self._steps += (step,)

    def _by_window(self, rows: Matrix, *, is_timed: bool) -> Iterator[tuple[Matrix, float, float]]:
        """Yields the rows of each window, with its ends."""
        while len(rows):
            last = _WINDOW_ENDS[np.searchsorted(_WINDOW_ENDS, rows[0, 0])]
            latest = end_of_time_window(rows[0, 1]) if is_timed else math.inf
            size = np.searchsorted(rows[:, 0], last, "right")
            size = max(1, min(size, np.searchsorted(rows[:, 1], latest, "right")))
            yield rows[:size], last, latest
            rows = rows[size:]

    def add(self, rows: Matrix, *, is_timed: bool = False) -> None:
        known = len(self._members)
        new = np.column_stack([rows[:, : self._costs.stop], known + np.arange(len(rows))])
        new[:, self._costs] *= self._signs
        is_finite = np.isfinite(new)
        finite = new if is_finite.all() else new[is_finite.all(axis=1)]
        self._left_out += len(rows) - len(finite)
        for part, last, latest in self._by_window(finite, is_timed=is_timed):
            if (last, latest) != self._window:
                self._close_window()
                self._window = last, latest
            joined = np.concatenate([self._members, part])
            self._keep(joined, np.flatnonzero(nondominated(joined[:, self._costs])))
            if len(self._members) > 2 * self._limit:
                self._thin()
        places = self._members[:, -1].astype(int)
        are_new = places >= known
        parts = self._designs[places[~are_new]], rows[places[are_new] - known, self._costs.stop :]
        self._designs = np.concatenate(parts)
        self._members = np.column_stack([self._members[:, :-1], np.arange(places.size)])

    def history(self, pending: Matrix, *, is_timed: bool = False) -> FrontHistory:
        """Returns the history with some further rows. The archive itself stays as it is."""
        whole = copy.copy(self)
        whole.add(pending, is_timed=is_timed)
        whole._close_window()
        final = whole._members[_in_order(whole._members[:, self._costs])]
        return FrontHistory(
            rows=np.concatenate([*whole._earlier, self._history_rows(final, math.inf)]),
            designs=whole._designs[final[:, -1].astype(int)],
            steps=np.reshape(whole._steps, (-1, 2)),
            left_out=whole._left_out,
            was_thinned=whole._was_thinned,
        )
