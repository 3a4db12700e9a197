"""Ray's actors, as a pool sees them."""

import pickle
import time
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from antbench.execution.actors import Lost, Supply
from antbench.execution.backlog import Batch
from antbench.execution.packing import Packer
from antbench.execution.ray_session import Joined, import_ray
from antbench.execution.relay import Relay
from antbench.execution.runner import Rules
from antbench.execution.sharing import Claim, Share, Sharing
from antbench.execution.worker import Worker
from antbench.journals.resumable import LONG_SECONDS, is_resumable
from antbench.journals.shelf import Shelf

MOST_STARTING = 1024
_GROWTH = 3  # starting actors for each one that is ready
_CENSUS_SECONDS = 1.0
_SENDINGS_A_SECOND = 100  # of journals, from all workers together


def starting_at_once(*, nodes: int, ready: int) -> int:
    """Actors that all start together compete for the cores, and none of them is ready early."""
    return min(max(2 * nodes, _GROWTH * ready), MOST_STARTING)


class Troupe:
    """Actors of any one class, each made from the variables that it must set and an argument."""

    def __init__(self, joined: Joined, kind: type, argument: object) -> None:
        self._ray = import_ray()
        self._class = self._ray.remote(num_cpus=1, max_restarts=0)(kind)
        self._joined = joined
        self._argument = argument
        # `ray.wait` would cost time for each call in flight, at each answer.
        self._answers: SimpleQueue[tuple[object, Future[Any]]] = SimpleQueue()
        self._sharing = Sharing()
        self._next_census = 0.0
        self._cores = 0
        self._nodes = 0
        self._share = Share(0, others_wait=False)

    now = staticmethod(time.monotonic)

    def supply(self, demand: int, ready: int) -> Supply:
        if self.now() >= self._next_census:
            self._next_census = self.now() + _CENSUS_SECONDS
            resources = self._ray.cluster_resources()
            self._cores = int(resources.get("CPU", 0))
            self._nodes = sum(name.startswith("node:") for name in resources)
            self._share = self._sharing.share(self._cores, Claim(demand, ready))
        at_once = starting_at_once(nodes=self._nodes, ready=ready)
        if cores := self._joined.real_cores:
            at_once = 2 * cores if ready else cores
        return Supply(self._cores, *self._share, at_once=at_once)

    def expect(self, reference: Any, ticket: object) -> None:
        reference.future().add_done_callback(lambda done: self._answers.put((ticket, done)))

    def start(self, ticket: object) -> Any:
        actor = self._class.remote(self._joined.variables, self._argument)
        self.expect(actor.introduce.remote(), ticket)
        return actor

    def kill(self, actor: Any) -> None:
        self._ray.kill(actor)

    def _read(self, done: Future[bytes]) -> Any:
        if (error := done.exception()) is None:
            return pickle.loads(done.result())
        text = str(error).strip()
        is_memory = isinstance(error, self._ray.exceptions.OutOfMemoryError)
        return Lost(text.rpartition("\n")[2], is_memory or "running low on memory" in text)

    def answers(self, timeout: float) -> list[tuple[Any, Any]]:
        arrived = []
        with suppress(Empty):
            arrived.append(self._answers.get(timeout=timeout))
            arrived += [self._answers.get_nowait() for _ in range(self._answers.qsize())]
        return [(ticket, self._read(done)) for ticket, done in arrived]

    def close(self) -> None:
        self._sharing.leave()


def _may_have_sent(answer: object) -> bool:
    if isinstance(answer, list):
        return any(item.failure or item.seconds > LONG_SECONDS / 2 for item in answer)
    return isinstance(answer, Lost)


class RayActors(Troupe):
    """Those that run trials."""

    def __init__(self, joined: Joined, rules: Rules, shelf: Shelf) -> None:
        super().__init__(joined, Worker, rules)
        self._packer = Packer()
        self._relay = Relay(rules.command, shelf)

    def run(self, actor: Any, batch: Batch, patience: float, ticket: object) -> None:
        keys = [trial.key for trial in batch.trials if is_resumable(trial)]
        self._relay.is_in_use |= bool(keys)
        journals = {key: lines for key in keys if (lines := self._relay.shelf.read(key))}
        trials = self._packer.pack(batch.trials)
        interval = self._cores / _SENDINGS_A_SECOND
        self.expect(actor.run.remote(trials, batch.overrun, patience, journals, interval), ticket)

    def answers(self, timeout: float) -> list[tuple[Any, Any]]:
        """A trial's journal is home before its end is known."""
        arrived = super().answers(timeout)
        if self._relay.is_in_use:  # other sweeps are spared a look at each outcome
            self._relay.collect(now=any(_may_have_sent(answer) for _, answer in arrived))
        return arrived

    def close(self) -> None:
        with suppress(Exception):  # the head may be gone
            self._relay.collect(now=True)
        super().close()
