"""Spreads one run's evaluations over actors, and outlives any of them."""

import pickle
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from antbench.errors import Disturbed
from antbench.execution.actors import Lost
from antbench.execution.crew import WORK_PER_NEW_WORKER, Crew, Member
from antbench.execution.design_worker import DesignWorker, Refusal, Task
from antbench.execution.ray_actors import Troupe
from antbench.execution.ray_session import check_address, ray_session
from antbench_core.errors import InputError
from antbench_core.processes.groups import SimulationError, too_slow
from antbench_core.user_code.copying import dumps
from antbench_solvers.supervision.answers import Answer, Design
from antbench_solvers.supervision.calculator import failed
from antbench_suites.problems.problem import Problem

ATTEMPTS = 2  # for a design whose worker dies, which may be its node's fault

_WAIT_SECONDS = 0.25
_LONGEST_MUSTER_SECONDS = 10.0  # of waiting for one more worker, before the run begins without


class DesignPool:
    def __init__(self, troupe: Troupe, problem: Problem, size: int | None) -> None:
        self._troupe = troupe
        self._problem = problem
        self._size = size
        self._crew = Crew(troupe, limit=size, elastic=size is not None)
        self._waiting: deque[Design] = deque()
        self._deaths: Counter[int] = Counter()  # by the number of the design
        self._next_resize = 0.0

    def close(self) -> None:
        self._crew.dismiss_all()
        self._troupe.close()

    @property
    def running(self) -> int:
        return len(self._crew.busy)

    def submit(self, design: Design, *, first: bool) -> None:
        (self._waiting.appendleft if first else self._waiting.append)(design)

    def withdraw_waiting(self) -> list[Design]:
        withdrawn = list(self._waiting)
        self._waiting.clear()
        return withdrawn

    def _resize(self) -> None:
        """Idle workers stay, since a solver's next batch may come at any moment."""
        self._next_resize = self._troupe.now() + _WAIT_SECONDS
        for member in list(self._crew.idle):
            self._crew.put(member, self._crew.idle)
        size = self._size or max(self._crew.capacity, 1)
        self._crew.resize(size, seconds_left=size * WORK_PER_NEW_WORKER)

    def _after_death(self, member: Member, design: Design, lost: Lost) -> Answer | None:
        seconds = self._troupe.now() - member.since
        self._crew.dismiss(member)
        self._next_resize = 0.0
        self._deaths[design.number] += 1
        timeout = self._problem.timeout
        if timeout is not None and seconds >= timeout:
            return failed(self._problem, too_slow(timeout), seconds)
        if self._deaths[design.number] < ATTEMPTS:
            self._waiting.appendleft(design)
            return None
        cause = ", for lack of memory" * lost.for_lack_of_memory
        error = SimulationError(
            f"it crashed: its worker died in each of {ATTEMPTS} attempts{cause}"
        )
        return failed(self._problem, error, seconds)

    def _take(
        self, member: Member, design: Design, reply: Answer | Refusal | Lost
    ) -> Answer | None:
        if isinstance(reply, Lost):
            return self._after_death(member, design, reply)
        if isinstance(reply, Refusal):
            kind = Disturbed if reply.voids_answers else InputError
            raise kind(f"{self._problem.name}: {reply.reason}.")
        self._crew.put(member, self._crew.idle)
        return reply

    def finished(self) -> list[tuple[Design, Answer]]:
        """A worker gets its next design only after the caller has logged its last."""
        crew = self._crew
        if self._troupe.now() >= self._next_resize:
            self._resize()
        while self._waiting and crew.idle:
            member = next(reversed(crew.idle))
            design = self._waiting.popleft()
            crew.put(member, crew.busy)
            self._troupe.expect(
                member.actor.evaluate.remote(pickle.dumps(design)), (member, design)
            )
        finished = []
        for ticket, reply in self._troupe.answers(_WAIT_SECONDS):
            if isinstance(ticket, Member):
                crew.welcome(ticket, reply)
                self._next_resize = 0.0
            elif answer := self._take(ticket[0], ticket[1], reply):
                finished.append((ticket[1], answer))
        return finished

    def muster(self) -> None:
        """Waits for those that are starting, so that the run's pace and time limit are its own."""
        ready = 0
        since = self._troupe.now()
        while not ready or (
            ready < self._crew.capacity and self._troupe.now() < since + _LONGEST_MUSTER_SECONDS
        ):
            self.finished()
            if len(self._crew.idle) > ready:
                ready = len(self._crew.idle)
                since = self._troupe.now()


@contextmanager
def design_pool(
    problem: Problem, seed: int, *, workers: int | None, address: str | None, has_journal: bool
) -> Iterator[DesignPool]:
    if address:
        check_address(address)
    task = Task(dumps(problem.for_trials()), seed, str(Path.cwd()), reports_inputs=has_journal)
    with (
        ray_session(address, workers) as joined,
        closing(DesignPool(Troupe(joined, DesignWorker, task), problem, joined.workers)) as pool,
    ):
        pool.muster()
        yield pool
