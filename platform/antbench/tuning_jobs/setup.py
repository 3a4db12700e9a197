"""What a tuning job needs to know of the thing that it tunes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from antbench.trials.changes import Intent
from antbench.trials.trial import Trial
from antbench.tuning_jobs.request import TuningRequest
from antbench_core import limits
from antbench_core.errors import InputError
from antbench_core.names import match_name
from antbench_solvers.interface.running import Outcome
from antbench_tuning.candidate import Candidate
from antbench_tuning.proposing import SAMPLERS
from antbench_tuning.racing import Tuner
from antbench_tuning.space import Space, Values


class Setup(ABC):
    """The trials that stand behind the tuner's blocks."""

    name: str
    measure: str  # what a cost is
    held_out: str  # what the winner is judged on
    tests: int

    def __init__(
        self,
        request: TuningRequest,
        *,
        space: Space,
        starts: Sequence[Values],
        max_runs: int | None,
        seed: int,
        block_limit: int | None = None,
        rejects: bool = False,
    ) -> None:
        if max_runs is None:
            raise InputError("give --max-runs, the most training runs to spend.")
        limits.check_limit(max_runs + 2 * request.test_runs, limits.TRIALS, "the number of trials")
        self.request = request
        self.seed = seed
        self.tuner = Tuner(
            space,
            starts,
            max_runs=max_runs,
            seed=seed,
            sampler=match_name(request.sampler, SAMPLERS, "sampler"),
            batch=request.batch,
            block_limit=block_limit,
            rejects=rejects,
        )

    def place(self, block: int, instances: int, *, testing: bool) -> tuple[int, int]:
        """Which instance a block is on, and its run number. Held-out runs count down from 0."""
        order = np.random.default_rng([self.seed, instances]).permutation(instances)
        lap, position = divmod(block, instances)
        return int(order[position]), -lap if testing else lap + 1

    def held_out_problems(self, candidate: Candidate) -> list[str]:
        """The name of the problem in each held-out block."""
        trials = (
            self.trial(candidate, block, parent=0, testing=True) for block in range(self.tests)
        )
        problems = (trial.problem for trial in trials)
        return [f"{item.name} D={item.dim}" if item.dim else item.name for item in problems]

    @abstractmethod
    def intent(self) -> Intent: ...

    @abstractmethod
    def spec(self, values: Values) -> str: ...

    @abstractmethod
    def trial(self, candidate: Candidate, block: int, *, parent: int, testing: bool) -> Trial: ...

    @abstractmethod
    def cost(self, trial: Trial, outcome: Outcome) -> float:
        """Infinite for a run that fails or finds nothing feasible."""
