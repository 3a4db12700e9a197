"""Trials that are asked for one at a time, while others run."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from antbench.execution.session import Session
from antbench.storage.ledger import SweepLedger
from antbench.trials.trial import FinishedTrial, Trial
from antbench_solvers.interface.running import Outcome

_POLL_SECONDS = 0.01  # so that workers are served also while results are at hand

Settle = Callable[[list[FinishedTrial]], list[FinishedTrial]]


@dataclass
class _Group:
    size: int
    settle: Settle
    finished: list[FinishedTrial] = field(default_factory=list)


class Stream:
    """Trials with the same `scratch`, unless it is None, never run at once."""

    def __init__(
        self, session: Session, ledger: SweepLedger, scratch: Callable[[Trial], Hashable]
    ) -> None:
        self._session = session
        self._ledger = ledger
        self._scratch = scratch
        self._unfinished: set[bytes] = set()
        self._turns: dict[Hashable, deque[Trial]] = defaultdict(deque)  # the first one runs
        self._groups: dict[bytes, _Group] = {}
        self._polled = 0.0

    def _submit(self, trial: Trial) -> None:
        self._unfinished.add(trial.key)
        if (scratch := self._scratch(trial)) is not None:
            self._turns[scratch].append(trial)
            if len(self._turns[scratch]) > 1:
                return
        self._session.pool.submit(trial)

    def start(self, trial: Trial) -> None:
        if trial.key not in self._unfinished and not self._ledger.adopt([trial]).get(trial):
            self._submit(trial)

    def start_together(self, trials: Sequence[Trial], settle: Settle) -> None:
        """They are stored all at once, with the outcomes that `settle` gives them."""
        if trials[0].key in self._unfinished:
            return
        stored = self._ledger.adopt(trials)
        if len(stored) == len(trials) and any(stored.values()):
            return
        group = _Group(len(trials), settle)
        for trial in trials:
            self._groups[trial.key] = group
            self._submit(trial)

    def _settled(self, finished: FinishedTrial) -> list[FinishedTrial]:
        group = self._groups.pop(finished.trial.key, None)
        if group is None:
            return [finished]
        group.finished.append(finished)
        return group.settle(group.finished) if len(group.finished) == group.size else []

    def _poll(self, *, wait: bool) -> None:
        finished = self._session.pool.poll(wait=wait)
        self._polled = time.monotonic()
        settled = [item for one in finished for item in self._settled(one)]
        if settled:
            self._session.record(self._ledger, settled)
        for trial, *_ in settled:
            self._unfinished.remove(trial.key)
            if (scratch := self._scratch(trial)) is not None:
                self._turns[scratch].popleft()
                if self._turns[scratch]:
                    self._session.pool.submit(self._turns[scratch][0])
                else:
                    del self._turns[scratch]

    def outcome(self, trial: Trial) -> Outcome:
        while trial.key in self._unfinished:
            self._poll(wait=True)
            self._session.on_progress()
        if self._unfinished and time.monotonic() > self._polled + _POLL_SECONDS:
            self._poll(wait=False)
        self._session.on_progress()
        return self._ledger.outcome(trial)
