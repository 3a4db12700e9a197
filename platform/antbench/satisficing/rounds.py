"""A round's result, and the table of a dialogue's rounds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from antbench.reports.cells import fixed, number
from antbench.reports.table import Table
from antbench_solvers.evaluation.designs import designs_at
from antbench_solvers.interface.running import Outcome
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


def front_of(problem: Problem, outcome: Outcome) -> list[dict[str, Any]]:
    """In the order of the first objective."""
    if outcome.front is None:
        return []
    designs: Sequence[list[Value] | None] = [None] * len(outcome.front)
    if outcome.front_points is not None:
        designs = designs_at(problem, outcome.front_points)
    points = zip(outcome.front.tolist(), designs, strict=True)
    front = [{"objectives": objectives, "x": x} for objectives, x in points]
    return sorted(front, key=lambda point: point["objectives"])


def rounds_table(problem: Problem, rounds: Sequence[Round], title: str = "") -> Table:
    memberships = [f"mu{number}" for number in range(1, len(problem.maximize) + 1)]
    rows = [
        [
            str(index),
            ", ".join(map(number, item.levels)),
            *(number(value, 6) for value in item.objectives),
            *(fixed(value, 4) for value in item.memberships),
            fixed(item.minimax, 6),
        ]
        for index, item in enumerate(rounds, 1)
    ]
    columns = ["round", "levels", *problem.objective_names, *memberships, "minimax"]
    return Table(title=title, columns=columns, rows=rows, labels=2)
