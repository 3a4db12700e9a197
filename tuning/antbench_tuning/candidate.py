"""A candidate, and one run of it."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from antbench_tuning.space import Values


@dataclass(eq=False)
class Candidate:
    """Holds one setting of the parameters, its costs so far, and the model's estimate of it."""

    number: int
    values: Values
    iteration: int  # the race that it entered
    # By block; infinite for a crash or nothing feasible.
    costs: dict[int, float] = field(default_factory=dict)
    capped: set[int] = field(default_factory=set)  # blocks on which its cost is only an estimate
    level: float = 0.0  # the model's estimate of its cost, on the model's own scale
    uncertainty: float = 1.0  # the standard deviation of that estimate
    score: float = 0.5  # the chance of losing a block to an average candidate
    is_rated: bool = False  # whether the model has seen a result of it
    has_lost: bool = False  # the last race that it was in, unless that was the first
    entered: int = 0  # the runs spent before its first
    left: int = 0  # and by its last


class CandidateRun(NamedTuple):
    """Asks for one run of a candidate on a block, which is a numbered pair of instance and seed."""

    candidate: Candidate
    block: int
    cap: float | None = None  # seconds after which it is not worth going on
    # All on the block, itself too, if costs are relative to them.
    rivals: tuple[Candidate, ...] = ()


class Result(NamedTuple):
    """Holds the cost of a run. It is infinite after a crash, or if nothing feasible was found."""

    cost: float
    seconds: float = 0.0
    is_capped: bool = False


class CandidateRunner(Protocol):
    """Runs may end in any order. The tuner asks for their results in the order of their start."""

    def start(self, run: CandidateRun) -> None: ...

    def result(self, run: CandidateRun) -> Result: ...
