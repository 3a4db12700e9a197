"""The one loop that runs trials: `Session.evaluate` reuses, schedules, runs and records them."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from antbench.config.common import ExecutionOptions
from antbench.console import plural, say
from antbench.execution.local_pool import LocalPool, can_time_out
from antbench.execution.pending import Finalize, PendingTrials
from antbench.execution.pool import Pool, TrialPool
from antbench.execution.progress import ProgressMeter, progress_bar
from antbench.execution.ray.connection import check_address, ray_session
from antbench.execution.ray.node_check import check_nodes
from antbench.execution.ray.trial_actors import RayTrialActors
from antbench.execution.runner import RunnerOptions
from antbench.storage.journals.resumable import JournalFolder
from antbench.storage.ledger import SweepLedger
from antbench.storage.reuse.changes import NEW_BEST_KNOWN, RunSpecification
from antbench.storage.reuse.validate import CacheValidator
from antbench.storage.store import Pace, Store, save_pace
from antbench.tracking.sync_process import SyncProcess
from antbench.trial import FinishedTrial, Series, SeriesKey, Trial, TrialPlan
from antbench_core.errors import InputError
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.interface.running import Outcome

_MOST_REASONS = 5
_PACE_SECONDS = 1.0
_POLL_SECONDS = 0.01  # so that workers are served also while results are at hand
_REUSED_AT_ONCE = 2000  # in one transaction


class ReuseCounts(NamedTuple):
    """Says how many of some trials the ledger had, before any of them ran."""

    reused: int
    failed_before: int  # these are among those to run
    to_run: int


def _nothing(*_: object) -> None:
    pass


class Session:
    """Holds what one command needs to run trials: the store, the workers and the copy to MLflow.

    Get one from `open_session`, call `open` for a sweep or job, and then call `evaluate` as often
    as you like. Ray starts only when a trial has to run. A session serves one thread.
    """

    ledger: SweepLedger  # of the name that was opened last

    def __init__(
        self, execution: ExecutionOptions, timeout: float | None, stack: ExitStack
    ) -> None:
        if execution.workers == 0 and execution.address not in (None, "local"):
            raise InputError("--workers 0 runs trials in this process: leave out --address.")
        if execution.workers == 0 and timeout and not can_time_out():
            raise InputError("with workers=0, a trial timeout works in the main thread only.")
        self.execution = execution
        self.store = Store.at(execution.store)
        self.meter = ProgressMeter()
        self.while_ray_starts: Callable[[], object] = _nothing
        self.on_progress: Callable[[], object] = _nothing  # called often while trials run
        self._tracking_uri = self.store.tracking_uri(execution.tracking_uri)
        self._options = RunnerOptions(
            timeout=timeout, side_by_side=execution.workers != 1, recheck=execution.recheck
        )
        self._journals = JournalFolder(self.store.journals)
        self._stack = stack
        self._pool: Pool | None = None
        self._pending = PendingTrials()
        self._unasked: set[tuple[bytes, str]] = set()  # see `wait_for`
        self._remarks: set[str] = set()
        self._inputs: dict[tuple[Code, str], Inputs] = {}  # of this command's trials
        self._next_pace = 0.0
        self._next_poll = 0.0

    def open(self, name: str, kind: str) -> SweepLedger:
        """Opens the ledger for a sweep, tuning job or dialogue, and starts to copy it to MLflow."""
        if self.store.job_store(name).job_record.exists():
            raise InputError(
                f"the name {name!r} belongs to a detached job in this store. Give another --name."
            )
        ledger = SweepLedger(self.store, name, kind, self.execution.tracking)
        self.ledger = self._stack.enter_context(closing(ledger))
        self._journals.owner = name
        save_pace(self.store, name, Pace())
        if ledger.tracking != "none":
            self._sync_process.follow(name)
        return self.ledger

    def check_nodes(self, specification: RunSpecification) -> None:
        """Raises `InputError` if a node of the cluster lacks what the user's programs need."""
        programs = [code for code in specification.codes if not code.needs_scope]
        if self.execution.cluster and (programs or specification.files):
            _ = self.pool  # joins the cluster
            check_nodes(programs, specification.files)

    def validate_cache(self, specification: RunSpecification) -> None:
        """Invalidates the stored results that the user's code would no longer give."""
        for code in specification.codes:
            code.mark_start()
        if specification.fresh:
            self._journals.distrust_earlier()
        if not specification.codes or specification.fresh:
            return
        self.ledger.trials.start_validation()
        is_remote = bool(self.execution.cluster)
        validator = CacheValidator(self.ledger, specification, ran_elsewhere=is_remote)
        validator.check_inputs()
        for finding in filter(None, validator.verify(self._spot_check)):
            self.say(finding)

    def evaluate(
        self,
        trials: TrialPlan | Sequence[Trial],
        *,
        wait: bool = True,
        before_running: Callable[[ReuseCounts], object] = _nothing,
        finalize: Finalize | None = None,
    ) -> None:
        """Enters the trials in the open sweep: it reuses the stored ones, and runs the others.

        The series of a plan take turns, with a progress bar. The trials of a list run in their
        order. Every result is recorded as it arrives, so an interruption loses none.

        Args:
            trials: A plan or a list. A later call may add more, or repeat some at no cost.
            wait: Whether to return only when all are recorded. Otherwise `outcome` waits for each.
            before_running: It is called once it is known how many trials have to run.
            finalize: For a list whose costs are relative to each other. It gets all results, and
                returns those to record. Such a list is reused whole, or else runs whole.
        """
        if isinstance(trials, Sequence):
            self._schedule_list(trials, before_running, finalize)
            series = []
        else:
            series = self._schedule_plan(trials, before_running)
        if not wait:
            return
        with progress_bar(
            self.meter,
            sum(item.size for item in series),
            visible=bool(series) and not self.execution.quiet,
            may_redraw=self.execution.workers != 0,  # a bar would draw over a debugger's prompt
        ) as show_progress:
            while self._pool and self._pool.is_busy:
                self._poll(wait=True)
                show_progress()

    def outcome(self, trial: Trial) -> Outcome:
        """Returns the recorded outcome of a trial from a list, after waiting for it if need be."""
        while trial in self._pending:
            self._poll(wait=True)
        if time.monotonic() > self._next_poll:
            self._poll(wait=False)
        return self.ledger.outcome(trial)

    def wait_for(self, trials: Sequence[Trial], likely_next: Iterator[Trial]) -> None:
        """Waits for the trials of a list, while idle workers run those that may be asked for next.

        Such a result is stored, but it joins the sweep only if a later call asks for it. So the
        number of workers cannot change what the sweep holds.
        """
        for trial in trials:
            while trial in self._pending:
                idle = self.pool.capacity - len(self._pending)
                new = (item for item in likely_next if not self._is_known(item))
                for extra in self._pending.add(list(islice(new, max(0, idle))), None):
                    self._unasked.add(extra.entry)
                    self.pool.submit(extra)
                self._poll(wait=True)

    def _is_known(self, trial: Trial) -> bool:
        return trial in self._pending or self.ledger.is_done(trial)

    def _schedule_list(
        self,
        trials: Sequence[Trial],
        before_running: Callable[[ReuseCounts], object],
        finalize: Finalize | None,
    ) -> None:
        new = [trial for trial in trials if trial not in self._pending]
        if self._unasked:
            self._unasked -= {trial.entry for trial in trials}
        stored = self.ledger.adopt(new)
        missing = [trial for trial in new if not stored.get(trial)]
        if finalize:  # a group in which some succeeded has its costs, and its failures stand
            missing = [] if len(stored) == len(new) and any(stored.values()) else new
        failed_before = sum(stored.get(trial) is False for trial in missing)
        before_running(ReuseCounts(len(new) - len(missing), failed_before, len(missing)))
        for trial in self._pending.add(missing, finalize):
            self.pool.submit(trial)

    def adopt_stored(self, plan: TrialPlan) -> tuple[ReuseCounts, list[Series]]:
        """Enters those trials of a plan that the ledger has, and returns the others."""
        known = self.ledger.trials.problem_names()
        planned = plan.trials(known)
        reused: Counter[SeriesKey] = Counter()
        failed_before = 0
        while chunk := list(islice(planned, _REUSED_AT_ONCE)):
            stored = self.ledger.adopt(chunk)
            reused.update(SeriesKey.of(trial) for trial, succeeded in stored.items() if succeeded)
            failed_before += len(stored) - sum(stored.values())
        missing = []
        for series in plan.series():
            if not reused[series.key]:
                missing.append(series)
            elif size := series.size - reused[series.key]:
                missing.append(replace(series, trials=self._not_done(series.trials), size=size))
        to_run = sum(series.size for series in missing)
        return ReuseCounts(reused.total(), failed_before, to_run), missing

    def _schedule_plan(
        self, plan: TrialPlan, before_running: Callable[[ReuseCounts], object]
    ) -> list[Series]:
        counts, missing = self.adopt_stored(plan)
        self.meter = ProgressMeter(missing)
        before_running(counts)
        if missing:
            self.pool.submit_series(missing)
        return missing

    def _not_done(self, trials: Iterator[Trial]) -> Iterator[Trial]:
        for trial in trials:
            # It may have run just now, under another label or in another command.
            if not (self.ledger.is_done(trial) and self.ledger.adopt([trial]).get(trial)):
                yield trial

    def _poll(self, *, wait: bool) -> None:
        if self._pool and self._pool.is_busy:
            self._pool.poll(self._on_finished, wait=wait)
        self._next_poll = time.monotonic() + _POLL_SECONDS
        if self._pool and time.monotonic() > self._next_pace:
            self._next_pace = time.monotonic() + _PACE_SECONDS
            pace = self.meter.pace()._replace(workers=self._pool.workers_in_use)
            save_pace(self.store, self.ledger.name, pace)
        self.on_progress()

    def _on_finished(self, finished: list[FinishedTrial]) -> None:
        if ready := self._pending.ready_to_record(finished):
            self._record(ready)
            for trial in self._pending.remove(ready):
                self.pool.submit(trial)

    def _record(self, finished: Sequence[FinishedTrial]) -> None:
        asked = finished
        if self._unasked:
            unasked = [item for item in finished if item.trial.entry in self._unasked]
            self.ledger.record(unasked, enter=False)
            asked = [item for item in finished if item.trial.entry not in self._unasked]
        self.ledger.record(asked)
        self.meter.count(finished)
        for trial, outcome, _ in finished:
            if outcome.inputs and not outcome.failure:
                self._journals.remove(trial.key)
            if outcome.remark and outcome.remark not in self._remarks:
                self._remarks.add(outcome.remark)
                if len(self._remarks) <= _MOST_REASONS:
                    say(outcome.remark)
            codes = trial.codes if outcome.inputs else []
            for code, inputs in zip(codes, outcome.inputs, strict=False):
                self._inputs.setdefault((code, str(inputs)), inputs)

    def _spot_check(self, spot_check: Trial) -> Outcome:
        """It runs in this process to spare a start of Ray, unless the trials ran on a cluster."""
        pool = self.pool if self.execution.cluster else LocalPool(self._options, self._journals)
        finished: list[FinishedTrial] = []
        pool.submit(spot_check)
        with redirect_stdout(sys.stderr):
            while not finished:
                pool.poll(finished.extend, wait=True)
        return finished[0].full_outcome

    @cached_property
    def _sync_process(self) -> SyncProcess:
        process = SyncProcess(self.store, self._tracking_uri, quiet=self.execution.quiet)
        return self._stack.enter_context(process)

    @cached_property
    def _ray_stack(self) -> ExitStack:
        return self._stack.enter_context(ExitStack())

    def _start_pool(self) -> Pool:
        if self.execution.workers == 0:
            return LocalPool(self._options, self._journals)
        cluster = self.execution.cluster
        connection = self._ray_stack.enter_context(
            ray_session(cluster, self.execution.workers, self.while_ray_starts)
        )
        pool = TrialPool(
            RayTrialActors(connection, self._options, self._journals),
            limit=connection.workers,
            elastic=bool(cluster),
            timeout=self._options.timeout,
        )
        return self._ray_stack.enter_context(closing(pool))

    @property
    def pool(self) -> Pool:
        if self._pool is None:
            self._pool = self._start_pool()
        return self._pool

    def release_workers(self) -> None:
        if self._pool:
            save_pace(self.store, self.ledger.name, Pace(workers=0))
        self._ray_stack.close()
        self._pool = None

    def say(self, message: str) -> None:
        if not self.execution.quiet:
            say(message)

    def explain_rerun(self, reasons: Counter[str]) -> None:
        reasons = reasons - Counter({NEW_BEST_KNOWN: reasons[NEW_BEST_KNOWN]})
        shown = reasons.most_common(_MOST_REASONS)
        if others := reasons.total() - sum(trials for _, trials in shown):
            shown.append(("other changes", others))
        for reason, trials in shown:
            self.say(f"{plural(trials, 'earlier trial')} cannot be reused: {reason}.")

    def warn_of_edits(self) -> None:
        """Warns if the user's code or data changed while this command's trials ran."""
        is_remote = bool(self.execution.cluster)
        changes = {
            code.change_since(inputs, ran_elsewhere=is_remote): None
            for (code, _), inputs in self._inputs.items()
        }
        for change in list(filter(None, changes))[:_MOST_REASONS]:
            say(f"Warning: {change} while trials ran. The same command reruns those before that.")


@contextmanager
def open_session(
    execution: ExecutionOptions, kind: str, *names: str, trial_timeout: float | None = None
) -> Iterator[Session]:
    """Locks the names in the store. Commands with other names may use the store meanwhile."""
    with ExitStack() as stack:
        session = Session(execution, trial_timeout, stack)
        if execution.cluster:
            check_address(execution.cluster)
        stack.enter_context(session.store.locked(f"{kind} {names[0]}", *names))
        yield session
