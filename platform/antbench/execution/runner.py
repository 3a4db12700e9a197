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
from antbench.execution.sandbox import locks
from antbench.execution.sandbox.workspace import FileConflict, Workspace
from antbench.execution.time_limit import TimedOut, time_limit, timeout_message
from antbench.storage.journals.resumable import JournalSender, ResumableRun, is_resumable
from antbench.storage.reuse.spot_checks import (
    REPEATS,
    ProblemSpotCheck,
    SolverSpotCheck,
    agree,
    best_evaluation,
    difference,
    evaluate_again,
    has_noise,
)
from antbench.trial import Call, Trial, Work, is_a_result
from antbench_core.user_code.inputs import merged
from antbench_core.user_code.tracebacks import describe_error, format_traceback
from antbench_solvers.interface.running import Outcome
from antbench_solvers.supervision.executor import needs_a_child


@dataclass(frozen=True, kw_only=True)
class RunnerOptions:
    """Says how one command wants its trials to be run."""

    timeout: float | None = None
    side_by_side: bool = False  # whether several may run at once
    recheck: bool = True
    folder: Path = field(default_factory=Path.cwd)
    command: str = field(default_factory=lambda: uuid.uuid4().hex)


class _Attempt(NamedTuple):
    outcome: Outcome
    timed_out: bool = False


_EMPTY = Outcome()
_SECONDS_TO_REPLAY = 0.5
_SHARED_FOLDER = (
    "Warning: files were made or removed in the working folder, which all running programs share. "
    "If a program reads back a file with a fixed name, trials can get each other's results. Give "
    "such a file a name of its own, or use --workers 1."
)


class _Suspicion(enum.Enum):
    FILES = enum.auto()  # they could not be kept apart from other trials'
    VALUE = enum.auto()  # the best point gave another


class TrialRunner:
    """Runs trials one after another, and turns every error of a trial into a failed outcome.

    Trials of users' code get a sandbox if other trials may run at the same time.
    """

    def __init__(self, options: RunnerOptions, *, in_a_worker: bool) -> None:
        self.options = options
        self.sender: JournalSender | None = None  # for the journals of long trials
        self._in_a_worker = in_a_worker
        self._prepared: set[tuple[str, str]] = set()
        self._noisy: set[str] = set()  # problems
        self._serial: set[tuple[str, str]] = set()

    def _attempt(self, trial: Trial, work: Work) -> _Attempt:
        timeout = self.options.timeout
        allowed = timeout
        if timeout and isinstance(work, ResumableRun):  # a second attempt gets no second allowance
            allowed = max(timeout - work.seconds_before, min(timeout, _SECONDS_TO_REPLAY))
        try:
            with time_limit(allowed, may_launch=bool(trial.codes), may_exit=self._in_a_worker):
                work.execute()
        except TimedOut as expiry:
            of_a_program = getattr(expiry, "__notes__", [])[:1]
            cut_short = replace(
                work.outcome,
                failure=redact(". ".join([timeout_message(timeout or 0), *of_a_program])),
                seconds=timeout or 0,
                trace=_EMPTY.trace,  # a failed run reaches no target in the statistics
            )
            return _Attempt(cut_short, timed_out=True)
        except (Exception, SystemExit, KeyboardInterrupt, FileConflict) as error:
            if isinstance(error, KeyboardInterrupt | BdbQuit) and not self._in_a_worker:
                raise
            return _Attempt(_failure(error))
        return _Attempt(work.outcome)

    def _in_the_folder(self, trial: Trial, work: Work) -> Outcome:
        try:
            return self._attempt(trial, work).outcome
        finally:
            with suppress(OSError):  # the code may have left it
                os.chdir(self.options.folder)

    def _work(self, trial: Trial, journal: bytes) -> Work:
        if self.sender and is_resumable(trial):
            return ResumableRun(trial, journal, self.sender, self.options.command)
        return trial.work()

    def _plainly(self, trial: Trial, work: Work) -> Outcome:
        return _with_inputs(trial, self._in_the_folder(trial, work))

    def _recheck(self, trial: Trial, outcome: Outcome, evaluations: int) -> str:
        """Evaluates the best point again, and says how its value differs.

        It returns an empty string if the value is the same, or if the problem has noise.
        """
        problem = trial.problem
        is_wanted = self.options.recheck and problem.codes and problem.name not in self._noisy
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

    def _beside_others(self, trial: Trial, work: Work) -> tuple[Outcome, _Suspicion | None]:
        workspace = Workspace(str(Path.cwd()))
        with workspace.entered():
            outcome, timed_out = self._attempt(trial, work)
        outcome = _with_inputs(trial, outcome)
        failed_among_files = not is_a_result(outcome) and not timed_out and workspace.has_used_files
        if workspace.has_conflict or failed_among_files:
            return outcome, _Suspicion.FILES
        with workspace.revisited():
            return outcome, _Suspicion.VALUE if self._recheck(trial, outcome, 1) else None

    def _is_noisy(self, trial: Trial, outcome: Outcome) -> bool:
        self._recheck(trial, outcome, REPEATS)
        return trial.problem.name in self._noisy

    def _alone(self, trial: Trial, work: Work) -> Outcome:
        outcome = self._plainly(trial, work)
        mismatch = self._recheck(trial, outcome, 1)
        if not mismatch or self._is_noisy(trial, outcome):
            return outcome
        _discard_journal(work)
        return replace(
            outcome,
            failure="its best point, evaluated once more, does not give the recorded value, "
            "though the objective shows no noise. --no-recheck accepts that",
            remark=f"{trial.problem.name} at the best point of a trial: {mismatch}.",
            trace=_EMPTY.trace,
        )

    def _guarded(self, trial: Trial, work: Work) -> Outcome:
        """Runs a trial beside others.

        If its result is suspect, it runs again while no other does.
        """
        suspicion: _Suspicion | None = _Suspicion.FILES
        is_serial = _pair(trial) in self._serial
        if not is_serial:
            with locks.turn(self.options.command, alone=False):
                outcome, suspicion = self._beside_others(trial, work)
            if suspicion is None:
                return outcome
        with locks.turn(self.options.command, alone=True):
            if suspicion is _Suspicion.VALUE and self._is_noisy(trial, outcome):
                return outcome
            if not is_serial:
                _discard_journal(work)
                work = self._work(trial, b"")
            outcome = self._alone(trial, work)
        if outcome.failure or (suspicion is _Suspicion.VALUE and trial.problem.name in self._noisy):
            return outcome
        self._serial.add(_pair(trial))
        remark = (
            f"Trials on {trial.problem.name} disturb each other, as through a shared file, so they "
            "take turns. Files of each call's own, as from `tempfile`, would let them run at once."
        )
        return replace(outcome, remark=remark)

    def run(self, trial: Trial, journal: bytes = b"") -> Outcome:
        """Runs a trial. `journal` has the evaluations of its earlier attempts."""
        if trial.codes:
            with suppress(OSError):  # a node of a cluster may not have it
                os.chdir(self.options.folder)
        if _pair(trial) not in self._prepared:
            try:
                trial.prepare()
            except Exception as error:
                return _failure(error)
            self._prepared.add(_pair(trial))
        if not trial.codes:
            return self._attempt(trial, trial.work()).outcome
        is_guarded = self.options.side_by_side and not isinstance(
            trial, ProblemSpotCheck | SolverSpotCheck
        )
        work = self._work(trial, journal)
        if not is_guarded:
            return self._plainly(trial, work)
        before = _last_change_of_folder()
        outcome = self._guarded(trial, work)
        has_a_program = not all(code.needs_scope for code in trial.codes)
        if has_a_program and not outcome.remark and _last_change_of_folder() != before:
            return replace(outcome, remark=_SHARED_FOLDER)
        return outcome


def _last_change_of_folder() -> int:
    with suppress(OSError):
        return Path().stat().st_mtime_ns
    return 0


def _failure(error: BaseException) -> Outcome:
    return Outcome(failure=redact(describe_error(error)), traceback=redact(format_traceback(error)))


def _discard_journal(work: Work) -> None:
    if isinstance(work, ResumableRun):
        work.discard()


def _pair(trial: Trial) -> tuple[str, str]:
    return trial.configuration.solver.name, trial.problem.name


def _with_inputs(trial: Trial, outcome: Outcome) -> Outcome:
    if not is_a_result(outcome):
        return replace(outcome, inputs=[]) if outcome.ending else outcome
    inputs = [code.inputs() for code in trial.codes]
    is_replayed = outcome.statistics and outcome.statistics.replayed
    if outcome.ending or is_replayed or needs_a_child(trial.problem):
        inputs = merged(inputs, outcome.inputs)  # other processes read some of them
    return replace(outcome, inputs=inputs)
