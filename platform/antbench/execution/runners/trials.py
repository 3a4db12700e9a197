"""The trials of a sweep of runners."""

from dataclasses import dataclass, replace
from functools import cached_property

from antbench.execution.runners.instances import (
    Instance,
)
from antbench.execution.runners.runner import (
    Runner,
)
from antbench.storage.reuse.spot_checks import StoredRun
from antbench.trial import SHARED_KEY_BYTES, Call, Trial, Work, trial_seed
from antbench_core.hashing import digest_of_text
from antbench_solvers.interface.running import Outcome


@dataclass(frozen=True, eq=False, kw_only=True)
class InstanceTrial(Trial):
    """Describes one run of a runner on an instance. Its `budget_seconds` are the cutoff.

    The start of its key leaves out the instance's name and best known value. So the ledger finds
    the result again when those change.
    """

    instance: Instance
    settings: bytes  # pickled

    @cached_property
    def seed(self) -> int:
        content = self.instance.content
        return trial_seed(self.sweep_seed, problem=content, dim=0, instance=0, run=self.run)

    @property
    def runner(self) -> Runner:
        runner = self.configuration.solver.search
        assert isinstance(runner, Runner)
        return runner

    @property
    def shared_key(self) -> bytes:
        return self.key[:SHARED_KEY_BYTES]

    def key_with(self, configuration: str, problem: str) -> bytes:
        result = super().key_with(configuration, repr(self.problem.model.key_inputs))
        return result[:SHARED_KEY_BYTES] + digest_of_text(problem)[SHARED_KEY_BYTES:]

    def prepare(self) -> None:
        pass

    def _run(self, seed: int) -> Outcome:
        outcome = self.runner.run(self.settings, self.instance, seed, self.budget_seconds)
        return replace(outcome, error=outcome.best_f - self.problem.least_cost)

    def work(self) -> Work:
        return Call(lambda: self._run(self.seed))


@dataclass(frozen=True, eq=False, kw_only=True)
class InstanceSpotCheck(InstanceTrial):
    """Makes a stored run again. Its outcome has a `failure` if the runner has changed."""

    stored: StoredRun

    def work(self) -> Work:
        return Call(lambda: self.stored.compare_cost(lambda seed: self._run(seed).best_f))
