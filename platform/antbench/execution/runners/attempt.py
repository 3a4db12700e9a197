"""What one call of a runner gave, and the outcome that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from antbench.console import redact
from antbench.trial import Ending
from antbench_core.machine import processor
from antbench_core.processes.groups import ending_of, wait_for_shutdown
from antbench_core.processes.limited import Ended, Limits, Stop
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.evaluation.trace import end_of_time_window
from antbench_solvers.interface.running import Outcome

_MOST_COSTS = 1000  # in a trace


class Cost(NamedTuple):
    """Holds a cost that a runner reported, and the CPU time at which it did."""

    seconds: float
    value: float
    rounding: float = 0.0  # by which the true value may differ


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """Holds all that a function returned or a program printed, before any of it is judged."""

    ended: Ended
    costs: Sequence[Cost] = ()
    solution: Any = None
    answer: Ending | None = None  # of a SAT solver
    gave_up: bool = False  # it said that it has no result
    is_stated: bool = False  # its time is what it said, and was not measured
    error: str = ""
    traceback: str = ""
    last_output: str = ""
    inputs: Inputs = field(default_factory=dict)  # of a function that ran in a fork


def _falling(costs: Sequence[Cost]) -> list[Cost]:
    """The last cost is the result, so a better one that it took back does not count."""
    kept: list[Cost] = []
    for cost in costs:
        while kept and kept[-1].value < cost.value:
            kept.pop()
        if not kept or cost.value < kept[-1].value:
            kept.append(cost)
    if len(kept) <= _MOST_COSTS:
        return kept
    chosen = {end_of_time_window(cost.seconds): place for place, cost in enumerate(kept)}
    spread = np.linspace(0, len(kept) - 1, _MOST_COSTS).astype(int).tolist()
    return [kept[place] for place in sorted({*chosen.values(), *spread})]


def valid_costs(attempt: Attempt, limits: Limits) -> list[Cost]:
    """A cost that came after the time limit counts only if the runner then ended by itself."""
    ended = attempt.ended
    if ended.was_killed or ended.code < 0:
        return [cost for cost in attempt.costs if cost.seconds <= limits.seconds]
    return list(attempt.costs)


def _fault(attempt: Attempt, limits: Limits) -> tuple[Ending, str] | None:
    ended = attempt.ended
    if ended.stop is Stop.MEMORY:
        return Ending.OUT_OF_MEMORY, f"it went over the limit of {limits.memory / 1e6:,.0f} MB"
    if attempt.error and not ended.stop:
        return Ending.CRASH, attempt.error
    if ended.code and not ended.stop:
        wait_for_shutdown(ended.code)
        return Ending.CRASH, f"it {ending_of(ended.code)}. {attempt.last_output}".strip()
    if valid_costs(attempt, limits):
        return None
    if ended.stop is Stop.IDLE:
        return Ending.TIMEOUT, f"it had no result, and was idle for {limits.idle_seconds:g} s"
    if ended.stop or (attempt.gave_up and limits.seconds < math.inf):
        return Ending.TIMEOUT, f"it had no result within the cutoff of {limits.seconds:g} s"
    if attempt.gave_up:
        return Ending.CRASH, "it ended without a finite cost"
    return Ending.CRASH, f"it ended without printing `cost = VALUE`. {attempt.last_output}"


def failed(outcome: Outcome, ending: Ending, reason: str) -> Outcome:
    nothing = Outcome()
    return replace(
        outcome,
        ending=ending.value,
        failure=redact(f"{ending}: {reason}"),
        best_f=nothing.best_f,
        violation=nothing.violation,
        trace=nothing.trace,
        times=nothing.times,
    )


def outcome_of(attempt: Attempt, limits: Limits) -> Outcome:
    """Its trace counts the improvements in place of evaluations."""
    ended = attempt.ended
    outcome = Outcome(
        cpu_seconds=ended.cpu_seconds,
        processor=processor(),
        traceback=redact(attempt.traceback),
        inputs=[attempt.inputs],
    )
    if fault := _fault(attempt, limits):
        return failed(outcome, *fault)
    costs = _falling(valid_costs(attempt, limits))
    ending = Ending.CUTOFF if ended.stop else attempt.answer or Ending.FINISHED
    return replace(
        outcome,
        ending=ending.value,
        best_f=costs[-1].value,
        violation=0.0,
        evaluations=len(costs),
        feasible_evaluations=len(costs),
        trace=np.array([(place, cost.value) for place, cost in enumerate(costs, 1)]),
        times=np.minimum([cost.seconds for cost in costs], ended.cpu_seconds),
    )
