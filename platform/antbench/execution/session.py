"""One command's hold on a store: its ledger, its pool of workers and its MLflow writer."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property

from antbench.console import say
from antbench.execution.pool import Pool
from antbench.execution.progress import progress_bar
from antbench.execution.ray_session import check_address, ray_session
from antbench.execution.trial import Trial
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store, StorePath
from antbench.tracking.mirror import Mirror
from antbench_suites.errors import InputError, located
from antbench_suites.files.numbers import parse_count, parse_real


@dataclass(frozen=True, kw_only=True)
class Options:
    """Where and how trials run. None of it changes a result."""

    store: StorePath = None
    workers: int | None = None
    address: str | None = None
    tracking_uri: str | None = None
    trial_timeout: float | None = None
    quiet: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None:
            with located("workers"):
                parse_count(self.workers, 1, 100_000)
        with located("trial timeout"):
            if self.trial_timeout is not None and not 0 < parse_real(self.trial_timeout) < 1e8:
                raise InputError(f"expected a positive number of seconds, not {self.trial_timeout}.")

    @property
    def cluster(self) -> str | None:
        address = self.address or os.environ.get("RAY_ADDRESS") or "local"
        return None if address == "local" else address


def check_name(name: str) -> str:
    if not name.strip() or len(name) > 200 or not name.isprintable():
        raise InputError(f"name: expected 1 to 200 printable characters, not {name[:40]!r}.")
    return name


class Session:
    def __init__(self, options: Options, stack: ExitStack) -> None:
        self.options, self.store, self._stack = options, Store.at(options.store), stack
        self._tracking_uri = self.store.tracking_uri(options.tracking_uri)

    def say(self, message: str) -> None:
        if not self.options.quiet:
            say(message)

    @cached_property
    def _mirror(self) -> Mirror:
        return self._stack.enter_context(Mirror(self.store, self._tracking_uri, self.options.quiet))

    @cached_property
    def _pool(self) -> Pool:
        """Ray starts only when a trial has to run."""
        options = self.options
        home = self._workers.enter_context(ray_session(options.cluster, options.workers))
        pool = Pool(home, limit=options.workers, timeout=options.trial_timeout, elastic=bool(options.cluster))
        return self._workers.enter_context(closing(pool))

    @cached_property
    def _workers(self) -> ExitStack:
        return self._stack.enter_context(ExitStack())

    def release_workers(self) -> None:
        self._workers.close()
        vars(self).pop("_pool", None)

    def open(self, name: str, kind: str) -> SweepLedger:
        if self.store.job_store(name).job_record.exists():
            raise InputError(f"the name {name!r} belongs to a detached job in this store. Give another --name.")
        ledger = self._stack.enter_context(closing(SweepLedger(self.store, name, kind)))
        self._mirror.follow(name)
        return ledger

    def run(self, ledger: SweepLedger, trials: Iterator[Trial], count: int, *, show_progress: bool) -> None:
        if count:
            with progress_bar(count, show_progress and not self.options.quiet) as advance:
                for finished in self._pool.run(trials, count):
                    ledger.record(finished)
                    advance(len(finished))


@contextmanager
def open_session(options: Options, activity: str) -> Iterator[Session]:
    with ExitStack() as stack:
        session = Session(options, stack)
        if options.cluster:
            check_address(options.cluster)
        stack.enter_context(session.store.locked(activity))
        yield session
