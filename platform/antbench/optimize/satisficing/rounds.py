"""A round's result, and the nondominated points that its search met."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from antbench_solvers.evaluation.designs import designs_at
from antbench_solvers.interface.running import Outcome
from antbench_solvers.supervision.answers import Journal
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import Value


@dataclass(frozen=True)
class Round:
    levels: list[float]
    minimax: float
    objectives: list[float]
    memberships: list[float]
    x: list[Value]
    front: list[dict[str, Any]] = field(default_factory=list, repr=False)
    objective_names: list[str] = field(default_factory=list, repr=False)


def _front_of_journal(problem: Problem, journal: Journal) -> list[dict[str, Any]]:
    """The feasible simulations of all searches so far that no other one dominates."""
    count = len(problem.maximize)
    signs = np.where(problem.maximize, -1.0, 1.0)
    feasible = [
        (design.point, answer.out[:count])
        for design, answer in journal.entries.values()
        if design.number > 0 and np.isfinite(answer.out[:count]).all()
        if (answer.out[count:] <= 0).all()
    ]
    front = []
    costs = np.empty((0, count))
    for point, objectives in sorted(feasible, key=lambda item: tuple(signs * item[1])):
        if not (costs <= signs * objectives).all(axis=1).any():
            costs = np.vstack([costs, signs * objectives])
            front.append({"objectives": objectives.tolist(), "x": problem.decode(point)})
    return sorted(front, key=lambda point: point["objectives"])


def front_of(problem: Problem, outcome: Outcome, journal: Journal | None) -> list[dict[str, Any]]:
    """In the order of the first objective."""
    if journal and not problem.fre:
        return _front_of_journal(problem, journal)
    if outcome.front is None:
        return []
    designs: Sequence[list[Value] | None] = [None] * len(outcome.front)
    if outcome.front_points is not None:
        designs = designs_at(problem, outcome.front_points)
    points = zip(outcome.front.tolist(), designs, strict=True)
    front = [{"objectives": objectives, "x": x} for objectives, x in points]
    return sorted(front, key=lambda point: point["objectives"])
