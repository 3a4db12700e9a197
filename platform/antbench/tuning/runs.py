"""The tuner's runs, as trials in the ledger and on the pool."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from antbench.errors import PlatformError
from antbench.execution.session import Session
from antbench.storage.ledger import SweepLedger
from antbench.trial import Trial
from antbench.tuning.candidate_runs import CandidateSummaries
from antbench.tuning.targets.base import Target
from antbench_core.arrays import Matrix
from antbench_tuning.candidate import Candidate, CandidateRun, Result

_MOST_EARLY_FAILURES = 24  # failures before the first success


class Runs:
    """Runs the tuner's candidates as trials of a session. It is the tuner's `CandidateRunner`."""

    def __init__(self, target: Target, session: Session, ledger: SweepLedger) -> None:
        self._target = target
        self._session = session
        self._entries: dict[Candidate, int] = {}
        self._started: dict[tuple[CandidateRun, bool], Trial] = {}
        self._pilots: dict[bytes, Trial | None] = {}  # None once the target has its outcome
        self._keys: set[bytes] = set()
        self.failures: Counter[str] = Counter()  # by message, the first first
        self.summaries = CandidateSummaries(target, ledger)

    @property
    def count(self) -> int:
        return len(self._keys)

    def _trial(self, run: CandidateRun, testing: bool) -> Trial:
        if run.candidate not in self._entries:
            self._entries[run.candidate] = self.summaries.put(run.candidate)
        return self._target.trial(run, parent=self._entries[run.candidate], testing=testing)

    def start(self, run: CandidateRun, *, testing: bool = False) -> None:
        if not run.rivals:
            self._started[run, testing] = trial = self._trial(run, testing)
            pilot = self._target.pilot(trial)
            if pilot and pilot.key not in self._pilots:
                self._pilots[pilot.key] = pilot
                self._session.evaluate([pilot], wait=False)
            self._session.evaluate([trial], wait=False)
        elif run.candidate is run.rivals[0]:
            runs = [run._replace(candidate=rival) for rival in run.rivals]
            trials = {(item, testing): self._trial(item, testing) for item in runs}
            self._started |= trials
            self._session.evaluate(
                list(trials.values()), wait=False, finalize=self._target.finalize
            )

    def check_some_succeeded(self) -> None:
        if self.failures.total() == self.count:
            raise PlatformError(
                "every run of every candidate failed, so there is nothing to race: "
                f"{next(iter(self.failures))}"
            )

    def result(self, run: CandidateRun, *, testing: bool = False) -> Result:
        trial = self._started.pop((run, testing))
        outcome = self._session.outcome(trial)
        if trial.key not in self._keys:
            self.summaries.seconds[run.candidate] += outcome.seconds
            self.failures.update(filter(None, [outcome.failure]))
        self._keys.add(trial.key)
        if self.count == _MOST_EARLY_FAILURES:
            self.check_some_succeeded()
        if (pilot := self._target.pilot(trial)) and (started := self._pilots[pilot.key]):
            self._target.take_pilot(started, self._session.outcome(started))
            self._pilots[pilot.key] = None
        return self._target.result(trial, outcome)

    def costs(self, candidates: Sequence[Candidate], blocks: range, *, testing: bool) -> Matrix:
        """A row for each block and a column for each candidate, outside any race."""
        rivals = tuple(candidates) if self._target.tuner.terms.costs_are_relative else ()
        runs = [CandidateRun(item, block, rivals=rivals) for block in blocks for item in candidates]
        for run in runs:
            self.start(run, testing=testing)
        costs = [self.result(run, testing=testing).cost for run in runs]
        return np.array(costs, dtype=float).reshape(len(blocks), len(candidates))
