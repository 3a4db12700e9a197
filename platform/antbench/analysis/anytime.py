"""How fast solvers get there: running times, their distributions, and convergence curves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.trial_scores import quantiles, within_threshold_as_zero
from antbench.storage.traces import BYTES_A_POINT, Traces
from antbench_core.arrays import Matrix, Vector
from antbench_solvers.evaluation.trace import (
    TARGETS_PER_DECADE,
    WINDOWS_PER_DECADE,
)

EASIEST_TARGET = 1e2
CONFIDENCE_OF_EFFORT = 0.99
_RESAMPLES = 400
_MANY_RUNS = 1000
_TIMES_IN_A_DECADE = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def window_end(window: Any) -> Any:
    """The last evaluation of each of these windows of a trace, which are counted from 0."""
    return np.floor(10.0 ** (window / WINDOWS_PER_DECADE) + 1e-6)


def offsets_of(case: Case, trials: pd.DataFrame) -> Vector:
    """What turns their traces into errors, or else into f with its bias, to be minimised."""
    offsets = trials["least_cost"] if case.has_optimum else -case.sign * trials["bias"]
    return np.asarray(offsets, dtype=float)


def traces_until(trials: pd.DataFrame, limits: pd.Series) -> list[bytes]:
    blobs = trials["trace"].tolist()
    kept = Traces(blobs, np.zeros(len(blobs))).entries_by(limits.to_numpy(float))
    return [blob[:end] for blob, end in zip(blobs, (BYTES_A_POINT * kept).tolist(), strict=True)]


def expected_running_time(spent: Vector, reached: Any) -> tuple[float, float, float]:
    """Evaluations for each success, were failed runs restarted (Hansen et al. 2021).

    It comes with the ends of a 95% bootstrap interval.
    """
    if not reached.any():
        return math.inf, math.inf, math.inf
    rng = np.random.default_rng(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        if spent.size < _MANY_RUNS:
            picks = rng.integers(0, spent.size, (_RESAMPLES, spent.size))
            ratios = spent[picks].sum(axis=1) / reached[picks].sum(axis=1)
        else:  # it is enough to draw how often each distinct result is picked
            distinct, counts = np.unique(np.where(reached, spent, -spent), return_counts=True)
            picks = rng.multinomial(spent.size, counts / spent.size, _RESAMPLES)
            ratios = (picks * abs(distinct)).sum(axis=1) / picks[:, distinct > 0].sum(axis=1)
    resampled = np.nan_to_num(ratios, nan=np.inf, posinf=np.inf)
    low, high = np.quantile(resampled, [0.025, 0.975], method="inverted_cdf")
    return float(spent.sum() / reached.sum()), float(low), float(high)


def best_cutoff(times: Vector) -> tuple[float, float]:
    """The restart cut-off, and the evaluations to succeed with 99% (Liao 2011, Eq. 4.5).

    At least one whole run is counted, which the formula would not do once the success rate passes
    99%.
    """
    cutoffs, counts = np.unique(times[np.isfinite(times)], return_counts=True)
    if not cutoffs.size:
        return math.nan, math.nan
    with np.errstate(divide="ignore"):
        success = np.cumsum(counts) / times.size
        runs = math.log(1 - CONFIDENCE_OF_EFFORT) / np.log1p(-success)
    efforts = cutoffs * np.maximum(1, runs)
    return float(cutoffs[efforts.argmin()]), float(efforts.min())


@dataclass(frozen=True)
class Speed:
    """Holds one solver's running times on one problem.

    They are measured to the problem's threshold.
    """

    problem: str
    solver: str
    ert: float
    ert_low: float
    ert_high: float
    cutoff: float
    effort: float
    area: float


@dataclass
class Anytime:
    """Holds how each solver does on each problem along one shared grid of budgets."""

    grid: Vector  # evaluations or seconds
    speeds: list[Speed]
    quartiles: dict[tuple[str, str], Matrix]  # of error or f along the grid, by problem and solver
    solved: dict[tuple[str, str], Vector]  # share of runs at the threshold along the grid
    targets: dict[tuple[str, str], Vector]  # share of (run, target) pairs reached along the grid
    erts: dict[tuple[str, str], dict[float, float]]  # by target: powers of ten, and the threshold
    in_seconds: bool
    unit: str

    def on_problem(self, name: str) -> "Anytime":
        def part(values: dict[tuple[str, str], Any]) -> dict[tuple[str, str], Any]:
            return {key: value for key, value in values.items() if key[0] == name}

        speeds = [speed for speed in self.speeds if speed.problem == name]
        tables = part(self.quartiles), part(self.solved), part(self.targets), part(self.erts)
        return Anytime(self.grid, speeds, *tables, self.in_seconds, self.unit)

    def problems_with_targets(self, solvers: list[str]) -> list[str]:
        """Those with a known optimum that all these solvers ran."""
        names = dict.fromkeys(name for name, _ in self.solved)
        return [name for name in names if all((name, label) in self.solved for label in solvers)]


def _share_by(times: Vector, grid: Vector) -> Vector:
    return np.searchsorted(np.sort(times), grid, "right") / times.size


def _add(anytime: Anytime, case: Case, solver: str, trials: pd.DataFrame) -> None:
    traces = Traces(trials["trace"].tolist(), offsets_of(case, trials))
    key = (case.name, solver)
    budgets = trials["budget"].to_numpy(float)
    grid = anytime.grid[anytime.grid <= budgets.max()]
    curves = traces.values_at(grid).T
    if case.has_optimum:
        curves = within_threshold_as_zero(curves, case.threshold)
    quartiles = quantiles(curves, (0.25, 0.5, 0.75))
    anytime.quartiles[key] = case.shown_sign * quartiles
    if not case.has_optimum or case.is_instance:
        return
    rungs = np.arange(TARGETS_PER_DECADE * math.log10(EASIEST_TARGET), -71, -1)  # down to 1e-14
    ladder = 10.0 ** (rungs / TARGETS_PER_DECADE)
    ladder = np.append(ladder[ladder > 1.01 * case.threshold], case.threshold)
    to_targets = traces.times_to(ladder)
    times = to_targets[-1]
    reached = np.isfinite(times)
    spent = trials.get("spent", trials["evaluations"])
    unsuccessful = np.where(trials["status"] == "ok", spent, budgets)
    horizons = trials["horizon"].to_numpy(float)
    ert, low, high = expected_running_time(np.where(reached, times, unsuccessful), reached)
    cutoff, effort = best_cutoff(times)
    speed = Speed(
        problem=case.name,
        solver=solver,
        ert=ert,
        ert_low=low,
        ert_high=high,
        cutoff=cutoff,
        effort=effort,
        area=math.nan
        if anytime.in_seconds
        else float(traces.area(horizons, case.threshold).mean()),
    )
    anytime.speeds.append(speed)
    anytime.solved[key] = _share_by(times, anytime.grid)
    anytime.targets[key] = _share_by(to_targets.ravel(), anytime.grid)
    decades = [*range(0, ladder.size - 1, TARGETS_PER_DECADE), -1]
    successes = np.isfinite(to_targets[decades])
    with np.errstate(divide="ignore", invalid="ignore"):
        erts = np.where(successes, to_targets[decades], unsuccessful).sum(1) / successes.sum(1)
    anytime.erts[key] = dict(zip(ladder[decades].tolist(), erts.tolist(), strict=True))


def _grid(dataset: Dataset) -> Vector:
    """Traces are exact at the ends of their windows."""
    budgets = dataset.trials["budget"].unique()
    if not dataset.in_seconds:
        windows = np.arange(0, WINDOWS_PER_DECADE * math.log10(budgets.max()), 2)
        return np.unique([*window_end(windows), *budgets])
    first = max(dataset.traces.evaluations.min(initial=budgets.max() / 10), 1e-6 * budgets.max())
    decades = 10.0 ** np.arange(math.floor(math.log10(first)), math.log10(budgets.max()))
    times = np.outer(decades, _TIMES_IN_A_DECADE).ravel()
    return np.unique([*times[times < budgets.max()], *budgets])


def analyse_anytime(dataset: Dataset) -> Anytime:
    anytime = Anytime(_grid(dataset), [], {}, {}, {}, {}, dataset.in_seconds, dataset.unit)
    # Areas on one problem are taken up to the same evaluation, or they could not be compared.
    compared_at = dataset.trials.get("common_budget", dataset.trials["budget"])
    horizon = compared_at.groupby(dataset.trials["case"]).transform("max")
    groups = dataset.trials.assign(horizon=horizon).groupby(["case", "solver"], sort=False)
    for (name, solver), trials in groups:
        _add(anytime, dataset.cases[name], solver, trials)
    return anytime
