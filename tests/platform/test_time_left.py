"""The time left, against the true one of a simulated sweep."""

import heapq
from types import SimpleNamespace

import numpy as np
import pytest

from antbench.execution import progress
from antbench.execution.scheduler import SeriesOrder
from antbench.trial import FinishedTrial, Series, SeriesKey
from antbench_solvers.interface.running import Outcome


def simulated(monkeypatch, *, runs, workers, warm_up, seed):
    """Returns when the meter gave each estimate, what it said, and when the sweep ended."""
    rng = np.random.default_rng(seed)
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    series = []
    for label, speed in (("quick", 0.002), ("slow", 0.05)):
        for number, dim in np.ndindex(10, 3):
            problem = SimpleNamespace(name=f"f{number}", dim=4 ** (dim + 1))
            trial = SimpleNamespace(label=label, problem=problem, seconds=speed * problem.dim)
            trial.seconds *= rng.uniform(0.7, 1.4)
            trials = iter([trial] * runs)
            series.append(
                Series(key=SeriesKey.of(trial), trials=trials, size=runs, weight=problem.dim)
            )
    meter = progress.ProgressMeter(series)
    free = [(3.0 + 4 * worker, worker) for worker in range(workers)]
    warm, ends = set(), []
    for place, trial in enumerate(iter(SeriesOrder(series).draw, None)):
        start, worker = heapq.heappop(free)
        seconds = trial.seconds * rng.uniform(0.8, 1.2)
        seconds += warm_up * ((worker, trial.label) not in warm)
        warm.add((worker, trial.label))
        heapq.heappush(free, (start + seconds, worker))
        ends.append((start + seconds, place, FinishedTrial(trial, Outcome(seconds=seconds), "")))
    estimates = []
    for clock.now, _, finished in sorted(ends):
        meter.count([finished])
        if (left := meter.pace().seconds_left) is not None:
            estimates.append((clock.now, left))
    return *np.transpose(estimates), clock.now


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("runs", "workers", "warm_up"), [(30, 2, 15), (30, 4, 0), (200, 1, 30)])
def test_it_comes_early_and_is_never_far_off(monkeypatch, runs, workers, warm_up, seed):
    times, said, end = simulated(
        monkeypatch, runs=runs, workers=workers, warm_up=warm_up, seed=seed
    )
    assert times[0] < 0.2 * end
    ratios = (said / (end - times + 1e-9))[times < 0.9 * end]
    assert 0.67 < ratios.min() <= ratios.max() < 1.5
