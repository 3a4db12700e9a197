"""`--dry-run`: what a sweep would run and reuse, and about how long it would take."""

import math
import os
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from antbench.benchmark.plan import Plan
from antbench.config.common import ExecutionOptions
from antbench.console import duration, plural, printable
from antbench.execution.local_pool import can_time_out
from antbench.execution.runner import RunnerOptions, TrialRunner
from antbench.execution.session import ReuseCounts, Session
from antbench.storage.archive import copy_ledger
from antbench.storage.ledger import SweepLedger
from antbench.storage.reader import Reader
from antbench.storage.store import Store
from antbench.trial import Series, Trial, is_a_result

_MOST_LINES = 10
_SAMPLING_SECONDS = 6.0
_LONGEST_SAMPLE = 2.0  # seconds
_SHORTEST_SAMPLE = 0.1
# The least, the likely and the most seconds, beside those of the solvers.
_REPORT_SECONDS = np.array([1.0, 5.0, 20.0])
_RAY_SECONDS = np.array([2.0, 7.0, 25.0])
_SECONDS_A_TRIAL = np.array([0.0003, 0.001, 0.004])
# The same three, as factors on the time of a trial, by how that is known.
_FACTORS = {
    "the budget in seconds": np.array([0.5, 1.03, 1.3]),
    "stored timings": np.array([0.6, 1.0, 2.0]),
    "a short sample": np.array([0.4, 1.0, 2.5]),
    "runs that were cut short": np.array([0.2, 1.0, 3.0]),
    "other problems": np.array([0.1, 1.0, 5.0]),
}


class _Timing(NamedTuple):
    seconds: float  # of one trial
    source: str  # a key of _FACTORS


def rerun_reasons(reasons: Counter[str], counts: ReuseCounts) -> Counter[str]:
    return reasons + Counter({"the last attempt failed": counts.failed_before})


def describe_counts(plan: Plan, counts: ReuseCounts | None) -> str:
    if counts is None:
        return f"{plan.name}: at most {plural(plan.size, 'trial')}, in rounds."
    return (
        f"{plan.name}: {plural(plan.size, 'trial')}, {counts.reused:,} in the ledger, "
        f"{'at most ' * bool(plan.looks)}{counts.to_run:,} to run."
    )


def _stored_timings(reader: Reader) -> dict[tuple[str, str, int, int], float]:
    """Returns the mean seconds of a trial, by configuration, problem, dimension and budget."""
    query = """SELECT solver, problem, budget, avg(seconds) FROM trials
               WHERE (status = 'ok' OR ending = 'timeout') AND withdrawn IS NULL GROUP BY 1, 2, 3"""
    found = defaultdict(list)
    for solver, problem, budget, seconds in reader.database.execute(query).fetchall():
        named = reader.metadata(problem)
        key = reader.metadata(solver)["fingerprint"], named["name"], named["dim"], budget
        found[key].append(seconds)
    return {key: float(np.mean(of_instances)) for key, of_instances in found.items()}


def _sample(trial: Trial, limit: float) -> tuple[_Timing | None, float]:
    """Runs a trial in this process for at most `limit` seconds. It also returns the time spent."""
    options = RunnerOptions(timeout=limit, recheck=False)
    outcome = TrialRunner(options, in_a_worker=False).run(trial)
    if is_a_result(outcome):
        return _Timing(outcome.seconds, "a short sample"), outcome.seconds
    if outcome.seconds >= limit and trial.budget_seconds:
        return _Timing(trial.budget_seconds, "runs that were cut short"), outcome.seconds
    if outcome.seconds < limit or not outcome.evaluations:
        return None, outcome.seconds
    seconds = outcome.seconds * trial.budget / outcome.evaluations
    return _Timing(seconds, "runs that were cut short"), outcome.seconds


def _spread_out(trials: list[Trial]) -> Iterator[int]:
    """Yields the indices so that the first few cover all solvers, on different problems."""
    by_label = defaultdict(list)
    for index in np.random.default_rng(0).permutation(len(trials)).tolist():
        by_label[trials[index].label].append(index)
    for turn in range(max(map(len, by_label.values()))):
        yield from (indices[turn] for indices in by_label.values() if turn < len(indices))


def _timings(trials: list[Trial], reader: Reader) -> list[_Timing] | None:
    """Estimates the time of each trial. It returns None if nothing could be timed."""
    stored = _stored_timings(reader)
    known = {}
    for index, trial in enumerate(trials):
        key = trial.configuration.fingerprint, trial.problem.name, trial.problem.dim, trial.budget
        if trial.budget_seconds and trial.problem.dim:
            known[index] = _Timing(trial.budget_seconds, "the budget in seconds")
        elif key in stored:
            known[index] = _Timing(stored[key], "stored timings")
    unknown = [index for index in _spread_out(trials) if index not in known]
    limit = np.clip(_SAMPLING_SECONDS / max(1, len(unknown)), _SHORTEST_SAMPLE, _LONGEST_SAMPLE)
    left = _SAMPLING_SECONDS if can_time_out() else 0.0
    deadline = time.monotonic() + 10 * left  # which leaves time for compiling
    for index in unknown:
        if left <= 0 or time.monotonic() > deadline:
            break
        timing, spent = _sample(trials[index], float(limit))
        left -= spent
        if timing:
            known[index] = timing
        elif spent >= limit:  # not even one evaluation
            limit = _LONGEST_SAMPLE
    if not known:
        return None
    rates = defaultdict(list)
    for index, timing in known.items():
        rates[trials[index].label].append(timing.seconds / (trials[index].budget or 1))
    of_all = [rate for of_label in rates.values() for rate in of_label]
    return [
        known.get(index)
        or _Timing(
            float(np.mean(rates.get(trial.label, of_all))) * (trial.budget or 1), "other problems"
        )
        for index, trial in enumerate(trials)
    ]


def _estimate(plan: Plan, missing: list[Series], session: Session) -> str:
    execution = session.execution
    timings = _timings([next(item.trials) for item in missing], Reader(session.ledger.database))
    if timings is None:
        return "The time is unknown: no such trial is stored, and a short sample gave no result."
    each = np.array([item.seconds * _FACTORS[item.source] for item in timings])
    each = each.clip(max=plan.request.trial_timeout or math.inf)
    each = each.clip(max=1.3 * (plan.budget_seconds or math.inf))
    sizes = np.array([series.size for series in missing])
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = max(1, execution.workers or 0)
    if execution.workers is None and not execution.cluster:
        workers = cores or 1
    seconds = np.maximum(sizes @ each / workers, each.max(axis=0)) + sizes.sum() * _SECONDS_A_TRIAL
    least, likely, most = seconds + _REPORT_SECONDS + _RAY_SECONDS * (execution.workers != 0)
    sources = " and ".join(name for name in _FACTORS if any(t.source == name for t in timings))
    return (
        f"Estimated time{' if no solver stops early' * bool(plan.looks)}: about {duration(likely)} "
        f"({duration(least)} to {duration(most)}) on {plural(workers, 'worker')}, from {sources}."
    )


def dry_run(plan: Plan, execution: ExecutionOptions) -> str:
    """Describes what the sweep would do.

    It takes the first steps of the real command on a copy of the ledger. So the counts are exact,
    and the store stays as it is.
    """
    with ExitStack() as stack:
        copy = Store(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        if (store := Store.at(execution.store)).ledger.exists():
            copy_ledger(store, copy)
        session = Session(execution.execution_options(store=copy.folder), None, stack)
        session.ledger = stack.enter_context(closing(SweepLedger(copy, plan.name, "sweep")))
        session.validate_cache(plan.specification())
        reasons = session.ledger.begin(plan.definition(), plan.size, plan.specification())
        counts, missing = session.adopt_stored(plan)
        session.explain_rerun(rerun_reasons(reasons, counts))
        to_run: Counter[str] = Counter()
        for series in missing:
            to_run[series.key.label] += series.size
        lines = [*plan.skipped[:_MOST_LINES], describe_counts(plan, counts)]
        lines += [f"  {label}: {size:,} to run" for label, size in to_run.most_common(_MOST_LINES)]
        if missing:
            lines.append(_estimate(plan, missing, session))
    return printable("\n".join([*lines, "This was a dry run. Nothing was stored."]))
