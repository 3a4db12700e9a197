"""What the pool needs of a cluster. Nothing here blocks but `answers`."""

from typing import Any, NamedTuple, Protocol

from antbench.execution.backlog import Batch


class Lost(NamedTuple):
    """The answer of an actor that died, or never started."""

    cause: str
    for_lack_of_memory: bool = False


class Supply(NamedTuple):
    cores: int  # that the cluster has
    share: int  # of them, what the commands on it leave to this one
    others_wait: bool  # some other command has less than its share
    at_once: int  # how many more actors may be starting


class Hiring(Protocol):
    def now(self) -> float: ...

    def supply(self, demand: int, ready: int) -> Supply: ...

    def start(self, ticket: object) -> Any:
        """Returns the actor. Its answer is its node and its versions."""

    def kill(self, actor: Any) -> None: ...


class Actors(Hiring, Protocol):
    def run(self, actor: Any, batch: Batch, patience: float, ticket: object) -> None:
        """Answered by the outcomes of the first trials; by none if `patience` has run out.

        That is when the actor's batch before took more seconds than that.
        """

    def answers(self, timeout: float) -> list[tuple[Any, Any]]:
        """Tickets and their answers, each once. It waits only while there is none."""

    def close(self) -> None: ...
