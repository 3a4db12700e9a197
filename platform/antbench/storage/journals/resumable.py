"""Trials that log their slow evaluations in the store, so that a later attempt can go on."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from antbench.storage.journals.journal import (
    VOID,
    Logged,
    WrittenJournal,
    changed_input,
    contradiction,
    line_of,
    read_lines,
)
from antbench.storage.store import file_name
from antbench.trial import Trial
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.inputs import merged
from antbench_solvers.interface.running import Outcome, Run
from antbench_solvers.supervision.options import RunOptions

LONG_SECONDS = 1.0  # a trial that ends sooner sends nothing

_SLOW_SECONDS = 1e-3  # a quicker evaluation is made again


class JournalSender(NamedTuple):
    """Says how a trial sends the lines of its journal to the store, and how often it may."""

    send: Callable[[bytes, bytes], None]  # a trial's key, and lines
    interval: float = 0.0  # seconds between two sendings, at least


def is_resumable(trial: Trial) -> bool:
    return type(trial) is Trial and bool(trial.problem.codes) and not trial.budget_seconds


class ResumableRun:
    """Runs a trial with a journal.

    It reuses the evaluations of earlier attempts if they still hold.
    """

    def __init__(self, trial: Trial, earlier: bytes, sender: JournalSender, command: str) -> None:
        self._trial = trial
        self._sender = sender
        self._command = command
        self._logged = read_lines(earlier.splitlines(keepends=True))
        self._unsent = [b"\n", line_of(version=command)]  # the last line may be torn
        self._has_sent = bool(earlier)
        self._due = time.monotonic() + (0 if earlier else max(LONG_SECONDS, sender.interval))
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
        self._sender.send(self._trial.key, lines)
        self._due = time.monotonic() + self._sender.interval

    def discard(self) -> None:
        """Cancels the journal, because its values are in doubt."""
        if self._has_sent:
            self._sender.send(self._trial.key, b"\n" + VOID)

    def execute(self) -> None:
        trial = self._trial
        is_from_another_command = self._logged.entries and self._logged.version != self._command
        if is_from_another_command and contradiction(trial.problem, self._logged):
            self._start_over()
        journal = WrittenJournal(trial.problem, self._logged, self._write)
        journal.least_seconds = _SLOW_SECONDS
        options = RunOptions(journal=journal)
        self._run = Run(trial.configuration, trial.problem, trial.budget, trial.seed, options)
        try:
            self._run.execute()
        except BaseException:
            if self._has_sent and self._unsent:
                self._flush()
            raise

    @property
    def outcome(self) -> Outcome:
        outcome = self._run.outcome if self._run else Outcome()
        if not (outcome.statistics and outcome.statistics.replayed):
            return outcome
        of_solver = outcome.inputs[: len(self._trial.configuration.solver.codes)]
        return replace(
            outcome,
            seconds=outcome.seconds + outcome.statistics.replayed_seconds,
            inputs=merged([*of_solver, *self._logged.inputs], outcome.inputs),
        )


class JournalFolder:
    """Keeps the journals of trials that have not succeeded yet.

    A journal only saves work, so an error in reading or writing one is ignored.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._outdated: set[str] = set()
        self._claimed: set[tuple[str, bytes]] = set()
        self.owner = ""  # the sweep whose trials are running

    @cached_property
    def _names(self) -> set[str]:
        return {path.stem for path in self._folder.glob("*.jsonl")}

    def _path(self, key: bytes) -> Path:
        return self._folder / f"{key.hex()}.jsonl"

    def distrust_earlier(self) -> None:
        """What is there now is dropped when it is asked for."""
        self._outdated.update(self._names)

    def read(self, key: bytes) -> bytes:
        if key.hex() in self._outdated:
            self.remove(key)
        with suppress(OSError):
            return self._path(key).read_bytes() if key.hex() in self._names else b""
        return b""

    def append(self, key: bytes, lines: bytes) -> None:
        with suspended(), suppress(OSError):
            self._names.add(key.hex())
            self._folder.mkdir(exist_ok=True)
            if self.owner and (self.owner, key) not in self._claimed:
                self._claimed.add((self.owner, key))
                with self._keys_of(self.owner).open("a") as keys:
                    keys.write(f"{key.hex()}\n")
            with self._path(key).open("ab") as file:
                file.write(lines)

    def _keys_of(self, owner: str) -> Path:
        return self._folder / f"{file_name(owner)}.keys"

    def rename_owner(self, old: str, new: str) -> None:
        with suppress(OSError):
            self._keys_of(old).replace(self._keys_of(new))

    def keep_only_those_of(self, unfinished: Collection[str]) -> None:
        """A journal of an earlier release has no owner. It stays while any sweep is unfinished."""
        owned = {path: set(path.read_text().split()) for path in self._folder.glob("*.keys")}
        kept = set().union(*(owned.get(self._keys_of(name), ()) for name in unfinished))
        kept |= self._names.difference(*owned.values()) if unfinished else set()
        for name in self._names - kept:
            (self._folder / f"{name}.jsonl").unlink()
        for path in owned.keys() - set(map(self._keys_of, unfinished)):
            path.unlink()

    def remove(self, key: bytes) -> None:
        if key.hex() in self._names:
            self._names.remove(key.hex())
            self._outdated.discard(key.hex())
            with suppress(OSError):
                self._path(key).unlink()
                if not self._names:
                    self._claimed.clear()
                    self._keys_of(self.owner).unlink()
