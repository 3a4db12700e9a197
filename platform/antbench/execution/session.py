"""One command's hold on a store: its ledger, its pool of workers and its MLflow writer."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from functools import cached_property
from itertools import chain

from antbench.console import plural, say
from antbench.execution.local_pool import LocalPool, can_time_out
from antbench.execution.pool import Pool
from antbench.execution.progress import Meter, progress_bar
from antbench.execution.ray_actors import RayActors
from antbench.execution.ray_session import check_address, ray_session
from antbench.execution.review import Review
from antbench.execution.runner import Rules
from antbench.journals.shelf import Shelf
from antbench.options.common import Placement
from antbench.storage.ledger import SweepLedger
from antbench.storage.pace import Pace, save_pace
from antbench.storage.store import Store
from antbench.tracking.mirror import Mirror
from antbench.trials.changes import Intent
from antbench.trials.series import Series
from antbench.trials.trial import FinishedTrial, Trial
from antbench_core.errors import InputError
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.interface.running import Outcome

_MOST_REASONS = 5
_PACE_SECONDS = 1.0


class Session:
    def __init__(self, placement: Placement, timeout: float | None, stack: ExitStack) -> None:
        if placement.workers == 0 and placement.address not in (None, "local"):
            raise InputError("--workers 0 runs trials in this process: leave out --address.")
        if placement.workers == 0 and timeout and not can_time_out():
            raise InputError("with workers=0, a trial timeout works in the main thread only.")
        self.placement = placement
        self.store = Store.at(placement.store)
        self._rules = Rules(
            timeout=timeout, side_by_side=placement.workers != 1, recheck=placement.recheck
        )
        self._shelf = Shelf(self.store.journals)
        self._remarks: set[str] = set()
        self._inputs: dict[tuple[Code, str], Inputs] = {}  # of this command's trials
        self._stack = stack
        self.meanwhile: Callable[[], object] = lambda: None  # what to do while Ray starts
        self.on_progress: Callable[[], object] = lambda: None  # called often while trials run
        self.meter = Meter()
        self._next_pace = 0.0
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
        mirror = Mirror(self.store, self._tracking_uri, quiet=self.placement.quiet)
        return self._stack.enter_context(mirror)

    @cached_property
    def pool(self) -> Pool | LocalPool:
        """Ray starts only when a trial has to run."""
        if self.placement.workers == 0:
            return LocalPool(self._rules, self._shelf)
        cluster = self.placement.cluster
        joined = self._workers.enter_context(
            ray_session(cluster, self.placement.workers, self.meanwhile)
        )
        pool = Pool(
            RayActors(joined, self._rules, self._shelf),
            limit=joined.workers,
            elastic=bool(cluster),
            timeout=self._rules.timeout,
        )
        return self._workers.enter_context(closing(pool))

    @cached_property
    def _workers(self) -> ExitStack:
        return self._stack.enter_context(ExitStack())

    def release_workers(self) -> None:
        self._workers.close()
        vars(self).pop("pool", None)

    def open(self, name: str, kind: str) -> SweepLedger:
        if self.store.job_store(name).job_record.exists():
            raise InputError(
                f"the name {name!r} belongs to a detached job in this store. Give another --name."
            )
        ledger = self._stack.enter_context(closing(SweepLedger(self.store, name, kind)))
        save_pace(self.store, name, Pace())
        self._mirror.follow(name)
        return ledger

    def _probe(self, probe: Trial) -> Outcome:
        """Here, to spare starting Ray; but only a cluster's nodes have what its trials had."""
        pool = self.pool if self.placement.cluster else LocalPool(self._rules, self._shelf)
        with redirect_stdout(sys.stderr):
            (finished,) = chain.from_iterable(pool.run([Series.of_one(probe)]))
        return finished.outcome

    def review(self, ledger: SweepLedger, intent: Intent) -> None:
        """Withdraws the stored results that the user's code would no longer give."""
        for code in intent.codes:
            code.mark_start()
        if intent.fresh:
            self._shelf.distrust_earlier()
        if not intent.codes or intent.fresh:
            return
        ledger.trials.start_review()
        review = Review(ledger, intent, ran_elsewhere=bool(self.placement.cluster))
        review.check_inputs()
        for finding in filter(None, review.verify(self._probe)):
            self.say(finding)

    def record(self, ledger: SweepLedger, finished: Sequence[FinishedTrial]) -> None:
        ledger.record(finished)
        self.meter.count(finished)
        if time.monotonic() > self._next_pace:
            self._next_pace = time.monotonic() + _PACE_SECONDS
            save_pace(self.store, ledger.name, self.meter.pace())
        for trial, outcome, _ in finished:
            if outcome.inputs and not outcome.failure:
                self._shelf.remove(trial.key)
            if outcome.remark and outcome.remark not in self._remarks:
                self._remarks.add(outcome.remark)
                if len(self._remarks) <= _MOST_REASONS:
                    say(outcome.remark)
            for code, inputs in zip(trial.codes, outcome.inputs, strict=False):
                self._inputs.setdefault((code, str(inputs)), inputs)

    def warn_of_edits(self) -> None:
        elsewhere = bool(self.placement.cluster)
        changes = {
            code.change_since(inputs, ran_elsewhere=elsewhere): None
            for (code, _), inputs in self._inputs.items()
        }
        for change in list(filter(None, changes))[:_MOST_REASONS]:
            say(f"Warning: {change} while trials ran. The same command reruns those before that.")

    def run(self, ledger: SweepLedger, series: Sequence[Series]) -> None:
        if not series:
            return
        self.meter = Meter(series)
        with progress_bar(
            self.meter,
            sum(item.size for item in series),
            visible=not self.placement.quiet,
            may_redraw=self.placement.workers != 0,  # a bar would draw over a debugger's prompt
        ) as show_progress:
            for finished in self.pool.run(series):
                if finished:
                    self.record(ledger, finished)
                show_progress()
                self.on_progress()


@contextmanager
def open_session(
    placement: Placement, kind: str, *names: str, trial_timeout: float | None = None
) -> Iterator[Session]:
    """Commands with other names may use the store meanwhile."""
    with ExitStack() as stack:
        session = Session(placement, trial_timeout, stack)
        if placement.cluster:
            check_address(placement.cluster)
        stack.enter_context(session.store.locked(f"{kind} {names[0]}", *names))
        yield session
