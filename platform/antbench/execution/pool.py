"""Keeps a crew of actors busy with the backlog, and outlives any of them.

No step looks at more actors than have answered, so a trial costs the same in a pool of any width.
"""

import heapq
import math
from collections import OrderedDict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from antbench.execution.actors import Actors, Lost
from antbench.execution.backlog import Backlog, Batch, batch_seconds
from antbench.execution.crew import MEMORY_ADVICE, Crew, Member
from antbench.execution.time_limit import GRACE_SECONDS, timeout_message
from antbench.trials.series import Series
from antbench.trials.trial import FinishedTrial, Trial
from antbench_solvers.interface.running import Outcome

ATTEMPTS = 3  # for a trial that kills its worker
LONGEST_TO_QUEUE_BEHIND = 5.0  # seconds; after a longer batch, waiting for the driver costs little
_RECALL_MARGIN = 1.0  # seconds, for the network
_WAIT_SECONDS = 0.25


@dataclass(eq=False, slots=True)
class _Call:
    member: Member
    batch: Batch
    answer: list[Outcome] | Lost | None = None


class Pool:
    def __init__(
        self, actors: Actors, *, limit: int | None, elastic: bool, timeout: float | None = None
    ) -> None:
        self._actors = actors
        self._timeout = timeout
        self._backlog = Backlog()
        self._crew = Crew(actors, limit=limit, elastic=elastic)
        self._calls: dict[Member, deque[_Call]] = {}  # the first of a member's is running
        self._with_room: OrderedDict[Member, None] = OrderedDict()
        self._recalls: list[tuple[float, int, _Call]] = []
        self._ties = count()
        self._sent = 0  # batches that are not back
        self._next_resize = 0.0

    def close(self) -> None:
        self._crew.dismiss_all()
        self._actors.close()

    @property
    def capacity(self) -> int:
        return self._crew.capacity

    def _resize(self) -> None:
        self._next_resize = self._actors.now() + _WAIT_SECONDS
        seconds_left = self._backlog.forecast.seconds_left(at_least=self._crew.longest_wait())
        self._crew.resize(self._backlog.waiting + self._sent, seconds_left)

    def _send(self, member: Member, batch: Batch, patience: float) -> _Call:
        call = _Call(member, batch)
        self._calls.setdefault(member, deque()).append(call)
        self._sent += 1
        self._actors.run(member.actor, batch, patience, call)
        return call

    def _note_start(self, call: _Call) -> None:
        self._crew.put(call.member, self._crew.busy)
        longest = max(LONGEST_TO_QUEUE_BEHIND, batch_seconds(len(self._crew)))
        if call.batch.trials and call.batch.seconds <= longest:
            self._with_room[call.member] = None

    def _dispatch(self) -> None:
        crew = self._crew
        backlog = self._backlog
        while crew.idle and not crew.is_too_large and (batch := backlog.take(len(crew))):
            self._note_start(self._send(next(reversed(crew.idle)), batch, math.inf))
        if backlog.suspects or crew.is_too_large:  # each needs a member to fall idle
            return
        while self._with_room and backlog.waiting >= len(crew):
            member, _ = self._with_room.popitem(last=False)
            patience = self._calls[member][0].batch.overrun
            is_on_time = self._actors.now() < member.since + patience
            if is_on_time and (batch := backlog.take(len(crew))):
                due = member.since + patience + _RECALL_MARGIN
                call = self._send(member, batch, patience)
                heapq.heappush(self._recalls, (due, next(self._ties), call))

    def _recall_overdue(self) -> None:
        """The actor will skip such a batch, since its patience has run out there too."""
        while self._recalls and self._recalls[0][0] <= self._actors.now():
            _, _, call = heapq.heappop(self._recalls)
            calls = self._calls.get(call.member, deque())
            if call in calls and call is not calls[0]:
                self._backlog.give_back(call.batch.trials)
                call.batch = Batch([])

    def _after_death(self, member: Member, lost: Lost) -> list[FinishedTrial]:
        elapsed = self._actors.now() - member.since
        running, *queued = (call.batch for call in self._calls.pop(member))
        self._sent -= 1 + len(queued)
        self._crew.dismiss(member)
        self._next_resize = 0.0
        for batch in queued:
            self._backlog.give_back(batch.trials)
        if running.deaths + 1 < ATTEMPTS:
            self._backlog.isolate(running)
            return []
        failure = f"its worker died in each of {ATTEMPTS} attempts"
        if lost.for_lack_of_memory:
            failure += f", for lack of memory. {MEMORY_ADVICE}"
        elif self._timeout is not None and elapsed >= self._timeout + GRACE_SECONDS:
            # A crash looks the same from here, if the worker was slow to load or to be missed.
            failure += f": it was {timeout_message(self._timeout)}, or else it crashed"
        else:
            failure += " (a crash, an exit, or out of memory)"
        outcome = Outcome(failure=failure, seconds=elapsed)
        return [FinishedTrial(running.trials[0], outcome, member.node)]

    def _collect(self, member: Member) -> Iterator[FinishedTrial]:
        """In the order of the calls, whichever answer came first."""
        while (calls := self._calls.get(member)) and (answer := calls[0].answer) is not None:
            self._with_room.pop(member, None)
            if isinstance(answer, Lost):
                yield from self._after_death(member, answer)
                return
            call = calls.popleft()
            trials = call.batch.trials
            call.batch = Batch([])  # the call may stay among the recalls for a while
            call.answer = None
            self._sent -= 1
            self._backlog.give_back(trials[len(answer) :])
            for trial, outcome in zip(trials, answer, strict=False):
                yield FinishedTrial(trial, outcome, member.node)
            if calls:
                self._note_start(calls[0])
                continue
            del self._calls[member]
            self._crew.put(member, self._crew.idle)
            if self._crew.is_too_large:
                self._crew.dismiss(member)

    def submit(self, trial: Trial) -> None:
        self._backlog.add(trial)

    def poll(self, *, wait: bool) -> list[FinishedTrial]:
        """The trials that have finished. With `wait`, it gives one a moment to."""
        self._dispatch()
        if self._actors.now() >= self._next_resize:
            self._resize()
        finished: list[FinishedTrial] = []
        for ticket, answer in self._actors.answers(_WAIT_SECONDS if wait else 0):
            if isinstance(ticket, Member):
                self._crew.welcome(ticket, answer)
                self._next_resize = 0.0
            else:
                ticket.answer = answer
                finished += self._collect(ticket.member)
        for trial, outcome, _ in finished:
            self._backlog.observe(trial, outcome.seconds)
        self._recall_overdue()
        self._dispatch()  # workers go on while the caller writes the ledger
        return finished

    def run(self, series: Sequence[Series]) -> Iterator[list[FinishedTrial]]:
        """Yields trials as they finish, and an empty list now and then while none does."""
        self._backlog.fill(series)
        self._next_resize = 0.0
        while self._backlog.waiting or self._sent:
            yield self.poll(wait=True)
