"""The tuner's runs, as trials in the ledger and on the pool."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from antbench.errors import PlatformError
from antbench.execution.session import Session
from antbench.execution.stream import Stream
from antbench.storage.ledger import SweepLedger
from antbench.trials.trial import Trial
from antbench.tuning_jobs.candidate_notes import CandidateNotes
from antbench.tuning_jobs.setup import Setup
from antbench_core.compiling import Matrix
from antbench_tuning.candidate import Candidate, Result, Run

_HOPELESS = 24  # failures before the first success


class Runs:
    def __init__(self, setup: Setup, session: Session, ledger: SweepLedger) -> None:
        self._setup = setup
        self._ledger = ledger
        self._stream = Stream(session, ledger, setup.scratch)
        self._entries: dict[Candidate, int] = {}
        self._started: dict[tuple[Run, bool], Trial] = {}
        self._keys: set[bytes] = set()
        self.failures: Counter[str] = Counter()  # by message, the first first
        self.notes = CandidateNotes(setup, ledger)

    @property
    def count(self) -> int:
        return len(self._keys)

    def _trial(self, run: Run, testing: bool) -> Trial:
        if run.candidate not in self._entries:
            self._entries[run.candidate] = self.notes.put(run.candidate)
        return self._setup.trial(run, parent=self._entries[run.candidate], testing=testing)

    def start(self, run: Run, *, testing: bool = False) -> None:
        if not run.rivals:
            self._started[run, testing] = trial = self._trial(run, testing)
            self._stream.start(trial)
        elif run.candidate is run.rivals[0]:
            runs = [run._replace(candidate=rival) for rival in run.rivals]
            trials = {(item, testing): self._trial(item, testing) for item in runs}
            self._started |= trials
            self._stream.start_together(list(trials.values()), self._setup.settle)

    def check_some_succeeded(self) -> None:
        if self.failures.total() == self.count:
            raise PlatformError(
                "every run of every candidate failed, so there is nothing to race: "
                f"{next(iter(self.failures))}"
            )

    def result(self, run: Run, *, testing: bool = False) -> Result:
        trial = self._started.pop((run, testing))
        outcome = self._stream.outcome(trial)
        if trial.key not in self._keys:
            self.notes.seconds[run.candidate] += outcome.seconds
            self.failures.update(filter(None, [outcome.failure]))
        self._keys.add(trial.key)
        if self.count == _HOPELESS:
            self.check_some_succeeded()
        return self._setup.result(trial, outcome)

    def costs(self, candidates: Sequence[Candidate], blocks: range, *, testing: bool) -> Matrix:
        """A row for each block and a column for each candidate, outside any race."""
        rivals = tuple(candidates) if self._setup.tuner.terms.costs_are_relative else ()
        runs = [Run(item, block, rivals=rivals) for block in blocks for item in candidates]
        for run in runs:
            self.start(run, testing=testing)
        costs = [self.result(run, testing=testing).cost for run in runs]
        return np.array(costs, dtype=float).reshape(len(blocks), len(candidates))
