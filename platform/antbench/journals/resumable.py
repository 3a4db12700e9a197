"""A trial that sends its slow evaluations home, and goes on from those of an earlier attempt."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from antbench.journals.journal import WrittenJournal, changed_input, contradiction
from antbench.journals.lines import VOID, Logged, line_of, read_lines
from antbench.trials.trial import Trial
from antbench_core.user_code.inputs import merged
from antbench_solvers.interface.running import Outcome, Run
from antbench_solvers.supervision.account import Oversight

LONG_SECONDS = 1.0  # a trial that ends sooner sends nothing

_SLOW_SECONDS = 1e-3  # a quicker evaluation is made again


class Post(NamedTuple):
    send: Callable[[bytes, bytes], None]  # a trial's key, and lines
    interval: float = 0.0  # seconds between two sendings, at least


def is_resumable(trial: Trial) -> bool:
    return type(trial) is Trial and bool(trial.problem.codes)


class ResumableRun:
    def __init__(self, trial: Trial, earlier: bytes, post: Post, command: str) -> None:
        self._trial = trial
        self._post = post
        self._command = command
        self._logged = read_lines(earlier.splitlines(keepends=True))
        self._unsent = [b"\n", line_of(version=command)]  # the last line may be torn
        self._has_sent = bool(earlier)
        self._due = time.monotonic() + (0 if earlier else max(LONG_SECONDS, post.interval))
        self._run: Run | None = None
        if self._logged.entries and changed_input(trial.problem, self._logged):
            self._start_over()

    def _start_over(self) -> None:
        self._logged = Logged()
        self._unsent.insert(1, VOID)

    @property
    def seconds_before(self) -> float:
        """Of the evaluations that earlier attempts made."""
        return sum(answer.seconds for _, answer in self._logged.entries)

    def _write(self, line: bytes) -> None:
        self._unsent.append(line)
        if time.monotonic() >= self._due:
            self._flush()

    def _flush(self) -> None:
        lines = b"".join(self._unsent)
        self._unsent.clear()
        self._has_sent = True
        self._post.send(self._trial.key, lines)
        self._due = time.monotonic() + self._post.interval

    def discard(self) -> None:
        """Its values are in doubt."""
        if self._has_sent:
            self._post.send(self._trial.key, b"\n" + VOID)

    def execute(self) -> None:
        trial = self._trial
        is_from_another_command = self._logged.entries and self._logged.version != self._command
        if is_from_another_command and contradiction(trial.problem, self._logged):
            self._start_over()
        journal = WrittenJournal(trial.problem, self._logged, self._write)
        journal.least_seconds = _SLOW_SECONDS
        oversight = Oversight(journal=journal)
        self._run = Run(trial.configuration, trial.problem, trial.budget, trial.seed, oversight)
        try:
            self._run.execute()
        except BaseException:
            if self._has_sent and self._unsent:
                self._flush()
            raise

    @property
    def outcome(self) -> Outcome:
        outcome = self._run.outcome if self._run else Outcome()
        if not (outcome.account and outcome.account.replayed):
            return outcome
        of_solver = outcome.inputs[: len(self._trial.configuration.solver.codes)]
        return replace(
            outcome,
            seconds=outcome.seconds + outcome.account.replayed_seconds,
            inputs=merged([*of_solver, *self._logged.inputs], outcome.inputs),
        )
