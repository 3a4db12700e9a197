"""Ray's actors, as the pool sees them."""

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
from antbench.execution.runner import Rules
from antbench.execution.sharing import Claim, Share, Sharing
from antbench.execution.worker import Worker

MOST_STARTING = 1024
_GROWTH = 3  # starting actors for each one that is ready
_CENSUS_SECONDS = 1.0


def starting_at_once(*, nodes: int, ready: int) -> int:
    """Actors that all start together compete for the cores, and none of them is ready early."""
    return min(max(2 * nodes, _GROWTH * ready), MOST_STARTING)


class RayActors:
    def __init__(self, joined: Joined, rules: Rules) -> None:
        self._ray = import_ray()
        self._class = self._ray.remote(num_cpus=1, max_restarts=0)(Worker)
        self._joined = joined
        self._rules = rules
        # `ray.wait` would cost time for each call in flight, at each answer.
        self._answers: SimpleQueue[tuple[object, Future[Any]]] = SimpleQueue()
        self._packer = Packer()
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

    def _await(self, reference: Any, ticket: object) -> None:
        reference.future().add_done_callback(lambda done: self._answers.put((ticket, done)))

    def start(self, ticket: object) -> Any:
        actor = self._class.remote(self._joined.variables, self._rules)
        self._await(actor.introduce.remote(), ticket)
        return actor

    def run(self, actor: Any, batch: Batch, patience: float, ticket: object) -> None:
        self._await(
            actor.run.remote(self._packer.pack(batch.trials), batch.overrun, patience), ticket
        )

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
