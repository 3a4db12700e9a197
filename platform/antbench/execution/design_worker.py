"""The Ray actor that evaluates single designs of one run."""

import os
import pickle
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from antbench.execution.scratch.workplace import NeedsTheFolderAlone, Workplace
from antbench.execution.time_limit import TimedOut, time_limit
from antbench.execution.worker import Actor
from antbench_core.compiling import entries_of, load_entries
from antbench_core.processes.groups import too_slow
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.running import fresh_start
from antbench_solvers.supervision.answers import Answer, Design
from antbench_solvers.supervision.calculator import Calculator, failed, portable
from antbench_suites.problems.problem import Problem


class Task(NamedTuple):
    problem: bytes  # pickled, with its code
    seed: int
    folder: str
    reports_inputs: bool


class Refusal(NamedTuple):
    """In place of an answer."""

    reason: str
    voids_answers: bool = False


_DISTURBED = Refusal(
    "its evaluations disturb each other through a shared file, so they cannot run side by side. "
    "Give each call files of its own, as from `tempfile`, or leave out the workers",
    voids_answers=True,
)


class DesignWorker(Actor):
    def __init__(self, variables: Mapping[str, str | None], task: Task) -> None:
        super().__init__(variables)
        self._refusal: Refusal | None = None
        with suppress(OSError):  # a node of a cluster may not have it
            os.chdir(task.folder)
        self._workplace = Workplace(str(Path.cwd()))
        self._for_life = ExitStack()
        try:
            self._problem: Problem = pickle.loads(task.problem)
            self._for_life.enter_context(fresh_start(self._problem.codes, task.seed))
            self._calculator = Calculator(
                self._problem, task.seed, in_a_child=False, reports_inputs=task.reports_inputs
            )
            # Ahead of the first design, since both take a while the first time.
            load_entries(entries_of([Calculator.__module__]))
            for code in self._problem.codes if task.reports_inputs else ():
                code.inputs()
        except Exception as error:
            self._refusal = Refusal(f"a worker cannot load it: {describe_error(error)}")

    def _answer(self, design: Design) -> Answer | Refusal:
        problem = self._problem
        timeout = None if getattr(problem.model, "runs_apart", False) else problem.timeout
        try:
            with self._workplace.entered(), time_limit(timeout, may_launch=True, may_exit=True):
                answer = self._calculator(design)
        except TimedOut:
            answer = failed(problem, too_slow(timeout or 0), timeout or 0)
        except NeedsTheFolderAlone:
            return _DISTURBED
        self._workplace.leave_the_copy()
        return _DISTURBED if self._workplace.is_entangled else portable(answer)

    def evaluate(self, design: bytes) -> bytes:
        """Ray hands bytes over faster than objects."""
        return pickle.dumps(self._refusal or self._answer(pickle.loads(design)))
