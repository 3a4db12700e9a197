"""Stored convergence traces, and what they say about many trials at once. It needs no pandas."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from antbench.trial import BY_ITSELF
from antbench_core.arrays import Indices, Matrix, Vector
from antbench_solvers.evaluation.trace import LOOSEST_TARGET, TIGHTEST_TARGET

BYTES_A_POINT = 16

_LEAST_STEP = 1e-6  # so that a time has a logarithm


class Traces:
    """Holds the traces of some trials end to end, and answers for all of them at once.

    Each trace falls, so the number of its entries above a value finds the place of that value.
    """

    def __init__(self, blobs: Sequence[bytes], offsets: Vector) -> None:
        points = np.frombuffer(b"".join(blobs), "<f8").reshape(-1, 2)
        self.lengths = np.fromiter(map(len, blobs), int, len(blobs)) // BYTES_A_POINT
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.evaluations = points[:, 0]
        self.values = points[:, 1] - np.repeat(offsets, self.lengths)

    def _count(self, holds: Any) -> Any:
        running = np.concatenate([[0], np.cumsum(holds)])
        return running[self.starts + self.lengths] - running[self.starts]

    def _count_below(self, keys: Vector, limits: Vector, side: Literal["left", "right"]) -> Any:
        """For each rising limit, each trial's keys below it. With "left", also those at it."""
        trial_of = np.repeat(np.arange(self.lengths.size), self.lengths)
        cells = np.searchsorted(limits, keys, side) * self.lengths.size + trial_of
        counts = np.bincount(cells, minlength=(limits.size + 1) * self.lengths.size)
        return counts.reshape(limits.size + 1, -1)[:-1].cumsum(axis=0)

    def _time_after(self, before: Any) -> Any:
        """The evaluations at each trial's entry after so many, or infinity if it has none."""
        entries = np.where(before < self.lengths, self.starts + before, -1)
        return np.append(self.evaluations, np.inf)[entries]

    def times_to(self, targets: Vector) -> Matrix:
        """Evaluations until each trial reached each of the falling targets, or infinity."""
        before = self._count_below(-self.values, -targets, "right")
        return np.asarray(self._time_after(before))

    def values_at(self, evaluations: Vector) -> Matrix:
        """A row for each of the rising counts. Infinite until a trial has a feasible point."""
        so_far = self._count_below(self.evaluations, evaluations, "left")
        entries = np.where(so_far > 0, self.starts + so_far - 1, -1)
        return np.append(self.values, np.inf)[entries]

    def time_to(self, target: float) -> Vector:
        return np.asarray(self.times_to(np.array([target]))[0])

    def time_to_own(self, targets: Vector) -> Vector:
        """With a target for each trial."""
        before = self._count(self.values > np.repeat(targets, self.lengths))
        return np.asarray(self._time_after(before))

    def entries_by(self, evaluations: Vector) -> Indices:
        """How many entries each trial has up to its own number of evaluations."""
        return np.asarray(self._count(self.evaluations <= np.repeat(evaluations, self.lengths)))

    def values_at_own(self, evaluations: Vector) -> Vector:
        """With a number of evaluations for each trial."""
        so_far = self.entries_by(evaluations)
        return np.append(self.values, np.inf)[np.where(so_far > 0, self.starts + so_far - 1, -1)]

    def area(self, budgets: Vector, threshold: float) -> Vector:
        """The area over each curve of log error against log evaluations.

        It is 0 for a run that never gets below 1e8, and 1 for one that succeeds at once.
        """
        floor = max(threshold, TIGHTEST_TARGET)
        errors = self.values.clip(floor, LOOSEST_TARGET)
        height = np.log(LOOSEST_TARGET / errors) / math.log(LOOSEST_TARGET / floor)
        ends = np.roll(self.evaluations, -1)
        ends[(self.starts + self.lengths - 1)[self.lengths > 0]] = np.inf
        limits = np.repeat(budgets + 1, self.lengths)
        widths = np.log(np.minimum(ends, limits) / np.minimum(self.evaluations, limits))
        return np.asarray(self._count(height * widths) / np.log(budgets + 1))


def steps_of(blobs: Sequence[bytes]) -> list[bytes]:
    """Returns the first number of each point of these traces, in the form of stored times."""
    return [np.frombuffer(blob, "<f8")[::2].tobytes() for blob in blobs]


def with_steps(
    blobs: Iterable[bytes], steps: Iterable[bytes | None], limits: ArrayLike = math.inf
) -> list[bytes]:
    """Returns the traces with those steps, such as their times, in place of their evaluations."""
    traces = list(blobs)
    points = np.frombuffer(b"".join(traces), "<f8").reshape(-1, 2).copy()
    lengths = np.fromiter(map(len, traces), int, len(traces))
    pairs = zip(traces, steps, strict=True)
    joined = b"".join(given[: len(blob) // 2] if blob and given else b"" for blob, given in pairs)
    most = np.repeat(np.broadcast_to(limits, lengths.shape), lengths // BYTES_A_POINT)
    points[:, 0] = np.minimum(np.frombuffer(joined, "<f8").clip(_LEAST_STEP), most)
    whole = points.tobytes()
    return [whole[start:end] for start, end in pairwise([0, *np.cumsum(lengths).tolist()])]


def gap_in_percent(cost: ArrayLike, best_known: ArrayLike) -> Vector:
    """It is below zero for a better cost, and NaN if the best known value is 0 or unknown."""
    best = np.asarray(best_known, dtype=float)
    return np.asarray(100 * (np.asarray(cost, float) - best) / np.where(best, np.abs(best), np.nan))


def least_cost(problem: Mapping[str, Any]) -> float:
    """Returns a trace's value at the optimum, from a problem's metadata. It is NaN if unknown."""
    if problem["optimum"] is None:
        return math.nan
    return float(problem["sign"] * (problem["optimum"] - problem["bias"]))


def evaluations_to_threshold(
    blobs: Sequence[bytes], *, least_cost: ArrayLike, threshold: ArrayLike
) -> Vector:
    """Returns when each trial first came within its threshold of the optimum, or else NaN."""
    if not blobs:
        return np.zeros(0)
    offsets = np.asarray(least_cost, dtype=float)
    times = Traces(blobs, offsets).time_to_own(np.asarray(threshold, dtype=float))
    return np.where(np.isfinite(times + offsets), times, np.nan)


def seconds_to_solve(
    columns: Mapping[str, Any], *, least_cost: ArrayLike, threshold: ArrayLike
) -> Vector:
    """Returns the CPU time at which each trial came within its threshold, or else NaN.

    Without a best known value, a runner has solved its instance by ending with a result. It has
    to do either within its cutoff. `columns` are those of the ledger.
    """
    rows = zip(columns["trace"], columns["times"], columns["status"], strict=True)
    blobs = [
        blob if status == "ok" and isinstance(times, bytes) else b"" for blob, times, status in rows
    ]
    reached = evaluations_to_threshold(
        with_steps(blobs, columns["times"]), least_cost=least_cost, threshold=threshold
    )
    is_a_runner = np.array([isinstance(ending, str) for ending in columns["ending"]], dtype=bool)
    has_ended = np.array([ending in BY_ITSELF for ending in columns["ending"]], dtype=bool)
    is_its_end = has_ended & np.isnan(np.asarray(least_cost, float))
    seconds = np.where(is_its_end, np.asarray(columns["cpu_seconds"], float), reached)
    is_late = is_a_runner & (seconds > np.asarray(columns["budget_seconds"], float))
    return np.where(is_late, np.nan, seconds)
