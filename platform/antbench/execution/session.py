"""One command's hold on a store: its ledger, its pool of workers and its MLflow writer."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property

from antbench.console import plural, say
from antbench.execution.pool import Pool
from antbench.execution.progress import progress_bar
from antbench.execution.ray_session import check_address, ray_session
from antbench.options.common import Placement
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store
from antbench.tracking.mirror import Mirror
from antbench.trials.trial import Trial
from antbench_core.errors import InputError

_MOST_REASONS = 5


class Session:
    def __init__(self, placement: Placement, timeout: float | None, stack: ExitStack) -> None:
        self.placement = placement
        self.store = Store.at(placement.store)
        self._timeout = timeout
        self._stack = stack
        self._tracking_uri = self.store.tracking_uri(placement.tracking_uri)

    def say(self, message: str) -> None:
        if not self.placement.quiet:
            say(message)

    def explain_rerun(self, reasons: Counter[str]) -> None:
        shown = reasons.most_common(_MOST_REASONS)
        if others := reasons.total() - sum(trials for _, trials in shown):
            shown.append(("other changes", others))
        for reason, trials in shown:
            self.say(f"{plural(trials, 'earlier trial')} cannot be reused: {reason}.")

    @cached_property
    def _mirror(self) -> Mirror:
        mirror = Mirror(self.store, self._tracking_uri, self.placement.quiet)
        return self._stack.enter_context(mirror)

    @cached_property
    def _pool(self) -> Pool:
        """Ray starts only when a trial has to run."""
        cluster = self.placement.cluster
        workers = self.placement.workers
        home = self._workers.enter_context(ray_session(cluster, workers))
        pool = Pool(home, limit=workers, timeout=self._timeout, elastic=bool(cluster))
        return self._workers.enter_context(closing(pool))

    @cached_property
    def _workers(self) -> ExitStack:
        return self._stack.enter_context(ExitStack())

    def release_workers(self) -> None:
        self._workers.close()
        vars(self).pop("_pool", None)

    def open(self, name: str, kind: str) -> SweepLedger:
        if self.store.job_store(name).job_record.exists():
            raise InputError(
                f"the name {name!r} belongs to a detached job in this store. Give another --name."
            )
        ledger = self._stack.enter_context(closing(SweepLedger(self.store, name, kind)))
        self._mirror.follow(name)
        return ledger

    def run(
        self, ledger: SweepLedger, trials: Iterator[Trial], count: int, *, show_progress: bool
    ) -> None:
        if not count:
            return
        with progress_bar(count, show_progress and not self.placement.quiet) as advance:
            for finished in self._pool.run(trials, count):
                ledger.record(finished)
                advance(len(finished))


@contextmanager
def open_session(
    placement: Placement, activity: str, trial_timeout: float | None = None
) -> Iterator[Session]:
    with ExitStack() as stack:
        session = Session(placement, trial_timeout, stack)
        if placement.cluster:
            check_address(placement.cluster)
        stack.enter_context(session.store.locked(activity))
        yield session
