"""Trials of a user's Python function: runner(settings, instance, seed)."""

import math
import numbers
import time
from dataclasses import dataclass
from typing import Any

from antbench.execution.time_limit import TimedOut, time_limit
from antbench.trials.probes import Stored
from antbench.trials.trial import Call, Work
from antbench.tuning_jobs.foreign_trials import ForeignTrial
from antbench_core.errors import InputError
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.copying import load_copy
from antbench_solvers.interface.running import Outcome
from antbench_tuning.irace.answers import Answer

_LEAST_LIMIT = 0.05  # seconds, below which the clock says more about the machine than the run


def _number(value: Any) -> float:
    plain = value.item() if hasattr(value, "item") else value
    if isinstance(plain, bool) or not isinstance(plain, numbers.Real) or math.isnan(plain):
        raise InputError(f"the runner must return a cost or (cost, seconds), not {value!r:.80}.")
    return float(plain)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunnerTrial(ForeignTrial):
    instance: bytes  # pickled, so that no run sees what another did to it
    takes_cutoff: bool

    def _returned(self, seed: int) -> Any:
        (code,) = self.codes
        code.renew()
        function = code.function(0)
        with code.scope:
            instance = load_copy(self.instance).value
        arguments = dict(self.configuration.settings), instance, seed
        with seeded_globals(seed):
            if self.bound is None:
                return function(*arguments)
            started = time.perf_counter()
            if self.takes_cutoff:
                returned = function(*arguments, cutoff=self.bound)
            else:
                with time_limit(max(self.bound, _LEAST_LIMIT), may_launch=True, may_exit=False):
                    returned = function(*arguments)
            return time.perf_counter() - started if returned is None else returned

    def answer(self, seed: int) -> Answer:
        try:
            returned = self._returned(seed)
        except TimedOut:
            if self.bound is None or self.takes_cutoff:
                raise
            return Answer(self.bound, max(self.bound, _LEAST_LIMIT))
        if isinstance(returned, tuple) and len(returned) == 2:
            return Answer(*map(_number, returned))
        return Answer(_number(returned))

    def call(self) -> Answer:
        return self.answer(self.seed)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunnerProbe(RunnerTrial):
    """Makes a stored run again. Its outcome has a `failure` if the runner has changed."""

    stored: Stored

    def _compare(self) -> Outcome:
        cost = self.answer(self.stored.seed).cost
        if math.isclose(cost, self.stored.outcome.best_f, rel_tol=1e-9):
            return Outcome(remark="a stored run gives the same cost")
        if not math.isclose(cost, self.answer(self.stored.seed).cost, rel_tol=1e-9):
            return Outcome(remark="its runs do not repeat, so a change to it might go unseen")
        return Outcome(
            failure=f"a stored run gave {self.stored.outcome.best_f:g}, and now {cost:g}"
        )

    def work(self) -> Work:
        return Call(self._compare)
