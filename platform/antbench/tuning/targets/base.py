"""What a tuning job needs to know of the thing that it tunes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from antbench.config.common import ExecutionOptions
from antbench.config.tuning import TuningRequest
from antbench.console import case_name
from antbench.storage.reuse.changes import RunSpecification
from antbench.trial import FinishedTrial, Trial
from antbench_core import limits
from antbench_core.errors import InputError
from antbench_solvers.interface.running import Outcome
from antbench_tuning.candidate import Candidate, CandidateRun, Result
from antbench_tuning.capping import Cutoff
from antbench_tuning.racing import Tuner
from antbench_tuning.samplers import find_sampler
from antbench_tuning.schedule import Terms
from antbench_tuning.space import Space, Values

_USUAL_PENALTY = 10.0


def cutoff_of(request: TuningRequest, stated: Cutoff | None = None) -> Cutoff | None:
    """Returns the cut-off that the request gives, or else the one that a scenario states."""
    if request.cutoff and stated:
        stated = replace(stated, seconds=request.cutoff)
    elif request.cutoff:
        stated = Cutoff(seconds=request.cutoff, penalty=_USUAL_PENALTY, adapts=True)
    if stated is None:
        if request.penalty:
            raise InputError("a penalty needs a cutoff.")
        return None
    penalty = request.penalty or stated.penalty
    return replace(stated, penalty=penalty, adapts=stated.adapts and request.capping)


class Target(ABC):
    """Turns the tuner's runs into trials, and their outcomes into costs.

    A subclass checks its request in its constructor, so no work starts on bad input.
    """

    name: str
    measure: str  # what a cost is
    held_out: str  # what the winner is judged on
    tests: int
    origin: dict[str, Any]  # the user's files, for a pack; `prepare_job` sets it
    references: Mapping[str, Any] = {}  # for the commands that repeat its trials
    tested_elites = 1
    shuffles = True

    def __init__(
        self, request: TuningRequest, *, space: Space, starts: Sequence[Values], terms: Terms
    ) -> None:
        """`terms` are the target's own. The request has the last word."""
        terms = replace(
            terms,
            max_runs=request.max_runs or terms.max_runs,
            max_seconds=request.max_time or terms.max_seconds,
            compare=request.compare or terms.compare,
            seed=request.seed if "seed" in request.given else terms.seed,
            sampler=find_sampler(request.sampler),
        )
        if terms.max_runs == terms.max_seconds == math.inf:
            raise InputError("give --max-runs, the most training runs to spend, or --max-time.")
        if terms.max_runs < math.inf:
            trials = int(terms.max_runs) + 2 * request.test_runs
            limits.check_limit(trials, limits.TRIALS, "the number of trials")
        if request.ablate and not starts:
            raise InputError(
                "ablation starts from the defaults: give defaults or a configurationsFile."
            )
        self.request = request
        self.timeout = request.trial_timeout
        self.seed = terms.seed
        self.tuner = Tuner(space, starts, terms)

    def place(self, block: int, instances: int, *, testing: bool) -> tuple[int, int]:
        """Returns a block's instance and its run number. Held-out runs count down from 0."""
        size = 1 if testing else self.tuner.terms.group
        lap, position = divmod(block, instances)
        group, member = divmod(position, size)
        if self.shuffles:
            group = _order(self.seed, instances // size)[group]
        return group * size + member, -lap if testing else lap + 1

    def held_out_problems(self, candidate: Candidate) -> list[str]:
        """The name of the problem in each held-out block."""
        runs = (CandidateRun(candidate, block) for block in range(self.tests))
        problems = (self.trial(run, parent=0, testing=True).problem for run in runs)
        return [case_name(item.name, item.dim) for item in problems]

    def execution_options(self, execution: ExecutionOptions) -> ExecutionOptions:
        return execution

    def finalize(self, finished: list[FinishedTrial]) -> list[FinishedTrial]:
        """Gives the trials of a block their costs, if those are relative to each other."""
        return finished

    def pilot(self, trial: Trial) -> Trial | None:
        """Returns a trial whose outcome `take_pilot` needs before this one can have a cost."""
        return None

    def take_pilot(self, pilot: Trial, outcome: Outcome) -> None:  # noqa: B027
        """Only a target that has pilots gets any."""

    @abstractmethod
    def specification(self) -> RunSpecification: ...

    @abstractmethod
    def spec(self, values: Values) -> str: ...

    @abstractmethod
    def trial(self, run: CandidateRun, *, parent: int, testing: bool) -> Trial: ...

    @abstractmethod
    def result(self, trial: Trial, outcome: Outcome) -> Result:
        """The cost is infinite for a run that fails or finds nothing feasible."""


@lru_cache(maxsize=4)
def _order(seed: int, count: int) -> list[int]:
    return list(np.random.default_rng([seed, count]).permutation(count).tolist())
