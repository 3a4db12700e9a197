"""The actors of a pool: starting them as the work and the cluster grow, and letting them go."""

import math
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

from antbench.console import plural, say
from antbench.errors import PlatformError
from antbench.execution.actors import Hiring, Lost
from antbench.trials.versions import version_mismatch
from antbench_core.errors import InputError

WORK_PER_NEW_WORKER = 60.0  # seconds; less is not worth starting a machine for
MOST_UNPLACED = 256
IDLE_SECONDS = 30.0
FAILED_STARTS = 5
MEMORY_ADVICE = (
    "Ray ends workers while a node's memory is above its threshold. "
    "Free some memory, or give fewer --workers"
)


@dataclass(eq=False, slots=True)
class Member:
    since: float  # when it began to start, to work or to idle
    actor: Any = None
    node: str = ""


class Crew:
    """Each member is starting, idle or busy. All three are in the order of `since`."""

    def __init__(self, actors: Hiring, *, limit: int | None, elastic: bool) -> None:
        self._actors = actors
        self._limit = limit or math.inf
        self._elastic = elastic
        self.starting: OrderedDict[Member, None] = OrderedDict()
        self.idle: OrderedDict[Member, None] = OrderedDict()
        self.busy: OrderedDict[Member, None] = OrderedDict()
        self._fair_size = math.inf
        self._failed_starts = 0
        self._next_complaint = actors.now() + 30

    def __len__(self) -> int:
        return len(self.starting) + self._ready

    @property
    def _ready(self) -> int:
        return len(self.idle) + len(self.busy)

    @property
    def is_too_large(self) -> bool:
        """Other commands are waiting for their share."""
        return self._ready > self._fair_size

    @property
    def capacity(self) -> int:
        return int(min(self._actors.supply(len(self), self._ready).cores, self._limit))

    def longest_wait(self) -> float:
        return self._actors.now() - next(iter(self.busy)).since if self.busy else 0.0

    def put(self, member: Member, group: OrderedDict[Member, None]) -> None:
        self._remove(member)
        member.since = self._actors.now()
        group[member] = None

    def _remove(self, member: Member) -> None:
        for group in (self.starting, self.idle, self.busy):
            group.pop(member, None)

    def dismiss(self, member: Member) -> None:
        self._remove(member)
        self._actors.kill(member.actor)

    def dismiss_all(self) -> None:
        for member in [*self.starting, *self.idle, *self.busy]:
            self.dismiss(member)

    def _is_overdue(self, member: Member) -> bool:
        return self._actors.now() - member.since > IDLE_SECONDS

    def resize(self, trials: int, seconds_left: float) -> None:
        """Actors that cannot be placed yet are what Ray's autoscaler answers.

        That demand ends with the driver, whereas `request_resources` would outlive a killed one and
        keep machines running.
        """
        most = int(min(self._limit, trials))
        supply = self._actors.supply(most, self._ready)
        self._fair_size = max(supply.share, 1) if supply.others_wait else math.inf
        may_grow = self._elastic and not supply.others_wait
        worthwhile = math.ceil(seconds_left / WORK_PER_NEW_WORKER) if may_grow else 0
        missing = min(most, max(supply.share, worthwhile, 1)) - len(self)
        at_once = supply.at_once if self._ready < supply.share else MOST_UNPLACED
        for _ in range(min(missing, at_once - len(self.starting))):
            member = Member(self._actors.now())
            member.actor = self._actors.start(member)
            self.starting[member] = None
        for member in list(self.starting)[missing:] if missing < 0 else ():
            if supply.others_wait or self._is_overdue(member):
                self.dismiss(member)
        while self.idle and (self.is_too_large or self._is_overdue(next(iter(self.idle)))):
            self.dismiss(next(iter(self.idle)))
        self._complain_of_waiting()

    def _complain_of_waiting(self) -> None:
        now = self._actors.now()
        if self._ready:
            self._next_complaint = now + 30
        elif now > self._next_complaint:
            self._next_complaint = now + 120
            say("Waiting for the cluster to offer a free CPU.")

    def _count_failed_start(self, lost: Lost) -> None:
        """While others work, the command goes on with those."""
        self._failed_starts += 1
        if self._failed_starts < FAILED_STARTS + len(self.starting):
            return
        if not lost.for_lack_of_memory:
            raise PlatformError(
                f"workers do not start. Is antbench installed on every node? {lost.cause}"
            )
        if not self._ready:
            raise PlatformError(f"workers do not start, for lack of memory. {MEMORY_ADVICE}.")
        self._limit = self._ready
        self._failed_starts = 0
        say(f"Going on with {plural(self._ready, 'worker')}, for lack of memory. {MEMORY_ADVICE}.")

    def welcome(self, member: Member, answer: Lost | tuple[str, dict[str, str]]) -> None:
        if member not in self.starting:  # it was dismissed
            return
        if isinstance(answer, Lost):
            self.dismiss(member)
            self._count_failed_start(answer)
            return
        member.node, versions = answer
        self._failed_starts = 0
        self.put(member, self.idle)
        if mismatch := version_mismatch(versions):
            raise InputError(
                f"the worker on {member.node} differs from this driver: {mismatch}. "
                "Install the same versions on all nodes."
            )
