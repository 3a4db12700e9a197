"""A pool of Ray actors that follows the size of the cluster and outlives its workers."""

import math
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from antbench.console import say
from antbench.errors import PlatformError
from antbench.execution.backlog import Backlog, Batch
from antbench.execution.ray_session import import_ray
from antbench.execution.runner import Rules
from antbench.execution.time_limit import GRACE_SECONDS, timeout_message
from antbench.execution.worker import Worker
from antbench.trials.trial import FinishedTrial, Trial
from antbench.trials.versions import version_mismatch
from antbench_core.errors import InputError
from antbench_core.user_code.copying import dumps
from antbench_solvers.interface.running import Outcome

ATTEMPTS = 3  # for a trial that kills its worker
WORK_PER_NEW_WORKER = 60.0  # seconds; less is not worth starting a machine for
MOST_PENDING = 256
IDLE_SECONDS = 30.0
FAILED_STARTS = 5


@dataclass
class _Member:
    actor: Any
    node: str = ""
    since: float = 0.0
    batch: Batch | None = None


class Pool:
    def __init__(self, home: str | None, rules: Rules, *, limit: int | None, elastic: bool) -> None:
        self.ray = import_ray()
        self.actor_class = self.ray.remote(num_cpus=1, max_restarts=0)(Worker)
        self.home = home
        self.limit = limit
        self.rules = rules
        self.elastic = elastic
        self.backlog = Backlog()
        self.starting: dict[Any, _Member] = {}
        self.busy: dict[Any, _Member] = {}
        self.idle: list[_Member] = []
        self.failed_starts = 0
        self.next_resize = 0.0
        self.next_complaint = time.monotonic() + 30

    def close(self) -> None:
        for member in (*self.starting.values(), *self.busy.values(), *self.idle):
            self.ray.kill(member.actor)

    def _wanted(self) -> int:
        """Actors that cannot be placed yet are what Ray's autoscaler answers.

        That demand ends with the driver, whereas `request_resources` would outlive a killed one and
        keep machines running.
        """
        trials = self.backlog.waiting + len(self.busy)
        seconds_left = trials * self.backlog.mean_seconds
        demand = math.ceil(seconds_left / WORK_PER_NEW_WORKER) if self.elastic else 0
        return min(self.limit or trials, trials, max(self.capacity, demand, 1))

    def _resize(self) -> None:
        now = time.monotonic()
        self.next_resize = now + 1
        missing = self._wanted() - len(self.starting) - len(self.busy) - len(self.idle)
        for _ in range(min(missing, MOST_PENDING - len(self.starting))):
            actor = self.actor_class.remote(self.home, self.rules)
            self.starting[actor.introduce.remote()] = _Member(actor, since=now)
        for reference in list(self.starting)[::-1][: max(0, -missing)]:
            if now - self.starting[reference].since > IDLE_SECONDS:
                self.ray.kill(self.starting.pop(reference).actor)
        while self.idle and now - self.idle[0].since > IDLE_SECONDS and not self.backlog.waiting:
            self.ray.kill(self.idle.pop(0).actor)
        if self.busy or self.idle:
            self.next_complaint = now + 30
        elif now > self.next_complaint:
            self.next_complaint = now + 120
            say("Waiting for the cluster to offer a free CPU.")

    def _dispatch(self) -> None:
        while self.idle and (
            batch := self.backlog.take(len(self.idle) + len(self.starting) + len(self.busy))
        ):
            member = self.idle.pop()
            member.batch = batch
            member.since = time.monotonic()
            self.busy[member.actor.run.remote(dumps(batch.trials))] = member

    def _welcome(self, reference: Any) -> None:
        member = self.starting.pop(reference)
        try:
            member.node, theirs = self.ray.get(reference)
        except self.ray.exceptions.RayError as error:
            self.failed_starts += 1
            if self.failed_starts >= FAILED_STARTS + len(self.starting):
                cause = str(error).strip().splitlines()[-1]
                raise PlatformError(
                    f"workers do not start. Is antbench installed on every node? {cause}"
                ) from None
            return
        member.since = time.monotonic()
        self.failed_starts = 0
        self.idle.append(member)
        if mismatch := version_mismatch(theirs):
            raise InputError(
                f"the worker on {member.node} differs from this driver: {mismatch}. "
                "Install the same versions on all nodes."
            )

    def _collect(self, reference: Any) -> list[FinishedTrial]:
        member = self.busy.pop(reference)
        batch = member.batch or Batch([])
        elapsed = time.monotonic() - member.since
        try:
            outcomes: list[Outcome] = pickle.loads(self.ray.get(reference))
        except self.ray.exceptions.RayError:
            self.ray.kill(member.actor)
            self.next_resize = 0.0
            return self._after_death(batch, elapsed, member.node)
        member.since = time.monotonic()
        self.idle.append(member)
        self.backlog.give_back(batch.trials[len(outcomes) :])
        finished = [
            FinishedTrial(trial, outcome, member.node)
            for trial, outcome in zip(batch.trials, outcomes, strict=False)
        ]
        for trial, outcome, _ in finished:
            self.backlog.observe(trial, outcome.seconds)
        return finished

    def _after_death(self, batch: Batch, elapsed: float, node: str) -> list[FinishedTrial]:
        if batch.deaths + 1 < ATTEMPTS:
            self.backlog.isolate(batch)
            return []
        failure = (
            f"its worker died in each of {ATTEMPTS} attempts (a crash, an exit, or out of memory)"
        )
        timeout = self.rules.timeout
        if timeout is not None and elapsed >= timeout + GRACE_SECONDS:
            failure = timeout_message(timeout)
        return [FinishedTrial(batch.trials[0], Outcome(failure=failure, seconds=elapsed), node)]

    def _ready(self, references: list[Any]) -> list[Any]:
        if not references:
            return []
        ready, _ = self.ray.wait(references, num_returns=len(references), timeout=0)
        return list(ready)

    @property
    def capacity(self) -> int:
        cores = int(self.ray.cluster_resources().get("CPU", 0))
        return min(cores, self.limit or cores)

    def submit(self, trial: Trial) -> None:
        self.backlog.add(trial)

    def poll(self, *, wait: bool) -> list[FinishedTrial]:
        """The trials that have finished. With `wait`, it gives one a moment to."""
        if time.monotonic() >= self.next_resize:
            self._resize()
        self._dispatch()
        references = [*self.busy, *self.starting]
        if wait:
            self.ray.wait(references, timeout=0.25)
        finished = []
        for reference in self._ready(references):
            if reference in self.starting:
                self._welcome(reference)
            else:
                finished += self._collect(reference)
        self._dispatch()  # workers go on while the caller writes the ledger
        return finished

    def run(self, trials: Iterator[Trial], count: int) -> Iterator[list[FinishedTrial]]:
        """Yields trials as they finish, and an empty list now and then while none does."""
        self.backlog.fill(trials, count)
        while self.backlog.waiting or self.busy:
            yield self.poll(wait=True)
