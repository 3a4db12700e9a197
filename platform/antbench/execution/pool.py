"""Keeps a pool of workers busy with the scheduler's batches, and survives the death of any worker.

No step looks at more actors than have answered, so a trial costs the same in a pool of any width.
"""

import heapq
import math
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, repeat
from typing import Protocol

from antbench.execution.scheduler import Batch, Scheduler, batch_seconds
from antbench.execution.workers import (
    POLL_SECONDS,
    ActorDied,
    TrialActorGroup,
    WorkerHandle,
    WorkerPool,
)
from antbench.trial import EncodedOutcome, FinishedTrial, Series, Trial, timings_of
from antbench_solvers.interface.running import Outcome

ATTEMPTS = 3  # for a trial that kills its worker
LONGEST_TO_QUEUE_BEHIND = 5.0  # seconds; after a longer batch, waiting for the driver costs little
_RECALL_MARGIN = 1.0  # seconds, for the network


OnFinished = Callable[[list[FinishedTrial]], object]


class Pool(Protocol):
    """Runs trials, and reports each of them exactly once, also if it fails.

    A pool makes progress only while it is polled. It never raises for a trial's error.
    """

    @property
    def capacity(self) -> int:
        """The number of trials that can run at once."""

    @property
    def workers_in_use(self) -> int:
        """The number of workers that are running trials now."""

    @property
    def is_busy(self) -> bool:
        """Whether some trial that was submitted has not been reported yet."""

    def submit(self, trial: Trial) -> None:
        """Queues one trial. Such trials start in the order in which they were submitted."""

    def submit_series(self, series: Sequence[Series]) -> None:
        """Queues many trials, which are made only when they are needed and start in any order."""

    def poll(self, on_finished: OnFinished, *, wait: bool) -> None:
        """Passes on the trials that have finished. With `wait`, it first waits a moment for one."""


@dataclass(eq=False, slots=True)
class _BatchCall:
    worker: WorkerHandle
    batch: Batch
    answer: list[Outcome | EncodedOutcome] | ActorDied | None = None


class TrialPool:
    """Runs batches of trials on a group of actors. It is a `Pool`.

    When a worker dies, each trial of its batch runs again alone, so only the trial at fault fails.
    """

    def __init__(
        self,
        actors: TrialActorGroup,
        *,
        limit: int | None,
        elastic: bool,
        timeout: float | None = None,
    ) -> None:
        self._actors = actors
        self._timeout = timeout
        self._scheduler = Scheduler()
        self._workers = WorkerPool(actors, limit=limit, elastic=elastic, attempts=ATTEMPTS)
        self._calls: dict[WorkerHandle, deque[_BatchCall]] = {}  # the first of each is running
        self._with_room: OrderedDict[WorkerHandle, None] = OrderedDict()
        self._recalls: list[tuple[float, int, _BatchCall]] = []
        self._ties = count()
        self._sent = 0  # batches that are not back

    def close(self) -> None:
        self._workers.stop_all()
        self._actors.close()

    @property
    def capacity(self) -> int:
        return self._workers.capacity

    @property
    def workers_in_use(self) -> int:
        return len(self._workers.busy)

    def _resize(self) -> None:
        seconds_left = self._scheduler.forecast.seconds_left(at_least=self._workers.longest_wait())
        self._workers.resize(self._scheduler.waiting + self._sent, seconds_left)

    def _send(self, worker: WorkerHandle, batch: Batch, patience: float) -> _BatchCall:
        call = _BatchCall(worker, batch)
        self._calls.setdefault(worker, deque()).append(call)
        self._sent += 1
        self._actors.run(worker.actor, batch, patience, call)
        return call

    def _mark_started(self, call: _BatchCall) -> None:
        self._workers.put(call.worker, self._workers.busy)
        longest = max(LONGEST_TO_QUEUE_BEHIND, batch_seconds(len(self._workers)))
        if call.batch.trials and call.batch.seconds <= longest:
            self._with_room[call.worker] = None

    def _dispatch(self) -> None:
        workers = self._workers
        scheduler = self._scheduler
        while workers.idle and not workers.is_too_large and (batch := scheduler.take(len(workers))):
            self._mark_started(self._send(next(reversed(workers.idle)), batch, math.inf))
        if scheduler.isolated or workers.is_too_large:  # each needs a worker to fall idle
            return
        while self._with_room and scheduler.waiting >= len(workers):
            worker, _ = self._with_room.popitem(last=False)
            patience = self._calls[worker][0].batch.overrun
            is_on_time = self._actors.now() < worker.since + patience
            if is_on_time and (batch := scheduler.take(len(workers))):
                due = worker.since + patience + _RECALL_MARGIN
                call = self._send(worker, batch, patience)
                heapq.heappush(self._recalls, (due, next(self._ties), call))

    def _recall_overdue(self) -> None:
        """Takes back the batches that wait behind a slow one. Their actor will skip them."""
        while self._recalls and self._recalls[0][0] <= self._actors.now():
            _, _, call = heapq.heappop(self._recalls)
            calls = self._calls.get(call.worker, deque())
            if call in calls and call is not calls[0]:
                self._scheduler.give_back(call.batch.trials)
                call.batch = Batch([])

    def _after_death(self, worker: WorkerHandle, death: ActorDied) -> list[FinishedTrial]:
        seconds = self._workers.seconds_since_change(worker)
        running, *queued = (call.batch for call in self._calls.pop(worker))
        self._sent -= 1 + len(queued)
        for batch in queued:
            self._scheduler.give_back(batch.trials)
        failure = self._workers.after_death(
            worker, death, attempt=running.deaths + 1, timeout=self._timeout
        )
        if failure is None:
            self._scheduler.isolate(running)
            return []
        outcome = Outcome(failure=failure, seconds=seconds)
        return [FinishedTrial(running.trials[0], outcome, worker.node)]

    def _collect(self, worker: WorkerHandle) -> Iterator[FinishedTrial]:
        """Takes a worker's answers in the order of its calls, whichever of them arrived first."""
        while (calls := self._calls.get(worker)) and (answer := calls[0].answer) is not None:
            self._with_room.pop(worker, None)
            if isinstance(answer, ActorDied):
                yield from self._after_death(worker, answer)
                return
            call = calls.popleft()
            trials = call.batch.trials
            call.batch = Batch([])  # the call may stay among the recalls for a while
            call.answer = None
            self._sent -= 1
            self._scheduler.give_back(trials[len(answer) :])
            yield from map(FinishedTrial._make, zip(trials, answer, repeat(worker.node)))
            if calls:
                self._mark_started(calls[0])
                continue
            del self._calls[worker]
            self._workers.put(worker, self._workers.idle)
            if self._workers.is_too_large:
                self._workers.stop(worker)

    def submit(self, trial: Trial) -> None:
        self._scheduler.add(trial)

    def submit_series(self, series: Sequence[Series]) -> None:
        self._scheduler.add_series(series)
        self._workers.resize_soon()

    @property
    def is_busy(self) -> bool:
        return bool(self._scheduler.waiting or self._sent)

    def poll(self, on_finished: OnFinished, *, wait: bool) -> None:
        self._dispatch()
        if self._workers.is_due_for_resize:
            self._resize()
        finished: list[FinishedTrial] = []
        for ticket, answer in self._actors.answers(POLL_SECONDS if wait else 0):
            if isinstance(ticket, WorkerHandle):
                self._workers.register(ticket, answer)
            else:
                ticket.answer = answer
                finished += self._collect(ticket.worker)
        for trial, trials, seconds in timings_of(finished):
            self._scheduler.observe(trial, seconds, trials)
        self._recall_overdue()
        self._dispatch()  # workers go on while the caller writes the ledger
        on_finished(finished)
