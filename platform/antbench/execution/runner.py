"""Runs one trial after another in this process, each behind the guards that it needs."""

import enum
import os
import uuid
from bdb import BdbQuit
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from antbench.console import redact
from antbench.execution.scratch import locks
from antbench.execution.scratch.workplace import NeedsTheFolderAlone, Workplace
from antbench.execution.time_limit import TimedOut, time_limit, timeout_message
from antbench.trials.probes import (
    REPEATS,
    ProblemProbe,
    SolverProbe,
    agree,
    best_evaluation,
    difference,
    evaluate_again,
    has_noise,
)
from antbench.trials.trial import Call, Trial, Work
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.running import Outcome


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How one command wants its trials run."""

    timeout: float | None = None
    side_by_side: bool = False  # whether several may run at once
    recheck: bool = True
    folder: Path = field(default_factory=Path.cwd)
    command: str = field(default_factory=lambda: uuid.uuid4().hex)


class _Attempt(NamedTuple):
    outcome: Outcome
    timed_out: bool = False


_EMPTY = Outcome()


class _Doubt(enum.Enum):
    FILES = enum.auto()  # they could not be kept apart from other trials'
    VALUE = enum.auto()  # the best point gave another


class TrialRunner:
    def __init__(self, rules: Rules, *, in_a_worker: bool) -> None:
        self.rules = rules
        self._in_a_worker = in_a_worker
        self._prepared: set[tuple[str, str]] = set()
        self._noisy: set[str] = set()  # problems
        self._solitary: set[tuple[str, str]] = set()

    def _attempt(self, trial: Trial, work: Work) -> _Attempt:
        timeout = self.rules.timeout
        try:
            with time_limit(timeout, may_launch=bool(trial.codes), may_exit=self._in_a_worker):
                work.execute()
        except TimedOut:
            cut_short = replace(
                work.outcome,
                failure=timeout_message(timeout or 0),
                seconds=timeout or 0,
                trace=_EMPTY.trace,  # a failed run reaches no target in the statistics
            )
            return _Attempt(cut_short, timed_out=True)
        except (Exception, SystemExit, KeyboardInterrupt, NeedsTheFolderAlone) as error:
            if isinstance(error, KeyboardInterrupt | BdbQuit) and not self._in_a_worker:
                raise
            return _Attempt(Outcome(failure=redact(describe_error(error))))
        return _Attempt(work.outcome)

    def _in_the_folder(self, trial: Trial, work: Work) -> Outcome:
        try:
            return self._attempt(trial, work).outcome
        finally:
            with suppress(OSError):  # the code may have left it
                os.chdir(self.rules.folder)

    def _plainly(self, trial: Trial) -> Outcome:
        return _with_inputs(trial, self._in_the_folder(trial, trial.work()))

    def _recheck(self, trial: Trial, outcome: Outcome, evaluations: int) -> str:
        """How the best point's value differs now, unless it does not or the problem has noise."""
        problem = trial.problem
        is_wanted = self.rules.recheck and problem.codes and problem.name not in self._noisy
        best = best_evaluation(problem, outcome) if is_wanted and not outcome.failure else None
        if best is None:
            return ""

        def compare() -> Outcome:
            repeats = evaluate_again(problem, [best.point] * evaluations)
            if has_noise(repeats):
                self._noisy.add(problem.name)
            elif not agree(best.outputs, repeats[0]):
                mismatch = f"it {difference(best.outputs, repeats[0])}"
                return Outcome(failure=mismatch)
            return _EMPTY

        return self._in_the_folder(trial, Call(compare)).failure

    def _beside_others(self, trial: Trial) -> tuple[Outcome, _Doubt | None]:
        workplace = Workplace(str(Path.cwd()))
        with workplace.entered():
            outcome, timed_out = self._attempt(trial, trial.work())
        outcome = _with_inputs(trial, outcome)
        failed_among_files = outcome.failure and not timed_out and workplace.has_used_files
        if workplace.is_entangled or failed_among_files:
            return outcome, _Doubt.FILES
        with workplace.revisited():
            return outcome, _Doubt.VALUE if self._recheck(trial, outcome, 1) else None

    def _is_noisy(self, trial: Trial, outcome: Outcome) -> bool:
        self._recheck(trial, outcome, REPEATS)
        return trial.problem.name in self._noisy

    def _alone(self, trial: Trial) -> Outcome:
        outcome = self._plainly(trial)
        mismatch = self._recheck(trial, outcome, 1)
        if not mismatch or self._is_noisy(trial, outcome):
            return outcome
        return replace(
            outcome,
            failure="its best point, evaluated once more, does not give the recorded value, "
            "though the objective shows no noise. --no-recheck accepts that",
            remark=f"{trial.problem.name} at the best point of a trial: {mismatch}.",
            trace=_EMPTY.trace,
        )

    def _guarded(self, trial: Trial) -> Outcome:
        """A result in doubt is settled while no other trial runs."""
        doubt: _Doubt | None = _Doubt.FILES
        if _pair(trial) not in self._solitary:
            with locks.turn(self.rules.command, alone=False):
                outcome, doubt = self._beside_others(trial)
            if doubt is None:
                return outcome
        with locks.turn(self.rules.command, alone=True):
            if doubt is _Doubt.VALUE and self._is_noisy(trial, outcome):
                return outcome
            outcome = self._alone(trial)
        if outcome.failure or (doubt is _Doubt.VALUE and trial.problem.name in self._noisy):
            return outcome
        self._solitary.add(_pair(trial))
        remark = (
            f"Trials on {trial.problem.name} disturb each other, as through a shared file, so they "
            "take turns. Files of each call's own, as from `tempfile`, would let them run at once."
        )
        return replace(outcome, remark=remark)

    def run(self, trial: Trial) -> Outcome:
        if trial.codes:
            with suppress(OSError):  # a node of a cluster may not have it
                os.chdir(self.rules.folder)
        if _pair(trial) not in self._prepared:
            try:
                trial.prepare()
            except Exception as error:
                return Outcome(failure=redact(describe_error(error)))
            self._prepared.add(_pair(trial))
        if not trial.codes:
            return self._attempt(trial, trial.work()).outcome
        is_guarded = self.rules.side_by_side and not isinstance(trial, ProblemProbe | SolverProbe)
        return self._guarded(trial) if is_guarded else self._plainly(trial)


def _pair(trial: Trial) -> tuple[str, str]:
    return trial.configuration.solver.name, trial.problem.name


def _with_inputs(trial: Trial, outcome: Outcome) -> Outcome:
    if outcome.failure:
        return outcome
    return replace(outcome, inputs=[code.inputs() for code in trial.codes])
