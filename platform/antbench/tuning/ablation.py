"""What each parameter's change is worth, on held-out runs."""

from itertools import count
from typing import Any

import numpy as np

from antbench.tuning.runs import Runs
from antbench.tuning.targets.base import Target
from antbench.tuning.validation import HeldOutTest, held_out_test
from antbench_core.arrays import Matrix
from antbench_tuning.ablation import ablation_path
from antbench_tuning.candidate import Candidate
from antbench_tuning.space import Values

_ORDERING_BLOCKS = 20


def _centre(costs: Any, compare: str) -> float:
    return float(np.mean(costs) if compare == "mean" else np.median(costs))


def _row(change: str, spec: str, centre: float, step: HeldOutTest | None) -> dict[str, Any]:
    row: dict[str, Any] = {"change": change, "settings": spec, "cost": centre}
    if step is None:
        return row
    counts = {"wins": step.wins, "draws": step.draws, "losses": step.losses}
    return row | counts | {"p": step.p, "shift": step.shift, "is_relative": step.is_relative}


def ablate(target: Target, runs: Runs, winner: Candidate) -> list[dict[str, Any]]:
    """The order is settled on training blocks, so that the held-out runs judge it fairly."""
    tuner = target.tuner
    compare = tuner.terms.compare
    defaults = tuner.candidates[0]
    known = {frozenset(item.values.items()): item for item in tuner.candidates}
    numbers = count(max(item.number for item in tuner.candidates) + 1)

    def candidate_with(values: Values) -> Candidate:
        key = frozenset(values.items())
        if key not in known:
            known[key] = Candidate(next(numbers), values, iteration=0)
        return known[key]

    def training_costs(settings: list[Values]) -> Matrix:
        blocks = range(min(_ORDERING_BLOCKS, tuner.terms.block_limit or _ORDERING_BLOCKS))
        return runs.costs(list(map(candidate_with, settings)), blocks, testing=False)

    path = list(ablation_path(tuner.model, defaults.values, winner.values, training_costs, compare))
    stops = [defaults, *(candidate_with(change.values) for change in path)]
    costs = runs.costs(stops, range(target.tests), testing=True).T
    rows = [_row("defaults", target.spec(defaults.values), _centre(costs[0], compare), None)]
    problems = target.held_out_problems(winner)
    for index, change in enumerate(path, 1):
        before = stops[index - 1].values
        words = [f"{name}: {before[name]} to {change.values.get(name)}" for name in change.names]
        step = held_out_test(costs[index], costs[index - 1], problems, compare)
        centre = _centre(costs[index], compare)
        rows.append(_row(", ".join(words), target.spec(change.values), centre, step))
    return rows
