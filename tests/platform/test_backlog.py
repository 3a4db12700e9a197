import itertools
from collections import Counter
from itertools import chain

import pytest
from hypothesis import given
from hypothesis import strategies as st

from antbench.execution.backlog import BATCH_SECONDS, MOST_IN_BATCH, Backlog
from antbench.sweeps.plan import Plan
from antbench.sweeps.request import SweepRequest
from antbench.trials.series import Series, SeriesKey


def backlog_of(runs, solvers="random", seconds=None):
    trials = list(Plan(SweepRequest(problems="fre-aco/p1", solvers=solvers, runs=runs)).trials())
    backlog = Backlog()
    for trial in trials:
        backlog.add(trial)
    if seconds is not None:
        backlog.observe(trials[0], seconds)
    return backlog, trials


def test_a_kind_of_trial_that_was_never_timed_goes_alone():
    backlog, _ = backlog_of(3, solvers=["random", "fre-aco"], seconds=1e-3)
    assert [len(backlog.take(1).trials) for _ in range(4)] == [3, 1, 1, 1]
    assert backlog.take(1) is None


@pytest.mark.parametrize(("seconds", "size"), [(0.0099, 10), (0.03, 3), (5, 1), (0, MOST_IN_BATCH)])
def test_a_batch_holds_a_tenth_of_a_second_of_work(seconds, size):
    assert BATCH_SECONDS == 0.1
    assert len(backlog_of(2000, seconds=seconds * 0.999)[0].take(1).trials) == size


def test_the_last_trials_are_shared_among_the_workers():
    assert len(backlog_of(40, seconds=0)[0].take(workers=8).trials) == 5


def test_the_plan_is_drawn_on_a_little_at_a_time():
    _, trials = backlog_of(1000)
    source = iter(trials)
    backlog = Backlog()
    backlog.fill([Series(key=SeriesKey.of(trials[0]), trials=source, size=len(trials))])
    backlog.take(1)
    assert len(list(source)) >= 998


def test_only_a_death_alone_counts_against_a_trial():
    backlog, trials = backlog_of(3, seconds=0)
    backlog.isolate(backlog.take(1))
    suspects = [backlog.take(1) for _ in trials]
    assert [(batch.trials, batch.deaths) for batch in suspects] == [([item], 0) for item in trials]
    backlog.isolate(suspects[0])
    assert backlog.take(1).deaths == 1


@given(st.integers(1, 60), st.integers(1, 5), st.lists(st.sampled_from(["done", "half", "died"])))
def test_every_trial_is_finished_once_whatever_becomes_of_the_batches(runs, workers, fates):
    backlog, trials = backlog_of(runs, seconds=0.01)
    finished = []
    for fate in chain(fates, itertools.repeat("done")):
        assert backlog.waiting == runs - len(finished)
        batch = backlog.take(workers)
        if batch is None:
            break
        if fate == "died":
            backlog.isolate(batch)
            continue
        ran = len(batch.trials) if fate == "done" else 1 + len(batch.trials) // 2
        finished += batch.trials[:ran]
        backlog.give_back(batch.trials[ran:])
    assert Counter(finished) == Counter(trials)
