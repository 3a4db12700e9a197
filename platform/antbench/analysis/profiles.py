"""Performance profiles (Dolan and Moré 2002) and data profiles (Moré and Wild 2009).

They need no known optimum: a run has solved its problem once it has made all but a share tau of
the progress from a common start to the best value that any run found.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from antbench.analysis.anytime import Traces, traces_until
from antbench.analysis.dataset import Dataset
from antbench_core.compiling import Matrix, Vector

TAUS = (1e-1, 1e-3, 1e-5)
_RUN = ["case", "instance", "run"]


@dataclass(frozen=True, kw_only=True)
class Profiles:
    """Matrices have a row for each run that all solvers made, and a column for each solver."""

    solvers: list[str]
    times: dict[float, Matrix]  # by tau: the evaluations to solve it, or infinity
    weights: Vector  # of the rows, such that each problem counts the same
    dims: Vector
    problems: int

    def ratios(self, tau: float) -> Matrix:
        """To the fastest solver's evaluations."""
        times = self.times[tau]
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(times), times / times.min(axis=1, keepdims=True), np.inf)

    def gradients(self, tau: float) -> Matrix:
        """The evaluations in simplex gradients, which take D + 1 each."""
        return self.times[tau] / (self.dims[:, None] + 1)

    def share_within(self, costs: Vector, limits: Vector) -> Vector:
        order = np.argsort(costs)
        shares = np.concatenate([[0.0], np.cumsum(self.weights[order])])
        return shares[np.searchsorted(costs[order], limits, "right")]


def _costs(trials: pd.DataFrame) -> list[bytes]:
    """A failed run has solved nothing."""
    limits = trials.get("common_budget", trials["budget"])
    return traces_until(trials, limits.where(trials["status"] == "ok", 0))


def _targets(trials: pd.DataFrame, traces: Traces) -> dict[float, Vector]:
    """Solvers start from different points, so the common start is the median first value."""
    has_points = traces.lengths > 0
    values = np.append(np.where(np.isfinite(traces.values), traces.values, np.nan), np.nan)
    first = values[np.where(has_points, traces.starts, -1)]
    last = values[np.where(has_points, traces.starts + traces.lengths - 1, -1)]
    instances = [trials["case"].to_numpy(), trials["instance"].to_numpy()]
    best = pd.Series(last).groupby(instances).transform("min").to_numpy()
    start = pd.Series(first).groupby(instances).transform("median").to_numpy()
    progress = np.nan_to_num(start - best)
    return {tau: np.nan_to_num(best + tau * progress, nan=0.0) for tau in TAUS}


def profiles_of(dataset: Dataset) -> Profiles | None:
    solvers = dataset.solvers
    trials = dataset.trials
    trials = trials[trials.groupby(_RUN)["solver"].transform("size") == len(solvers)]
    if trials.empty:
        return None

    def of_case(attribute: str) -> Vector:
        return dataset.of_case(trials, attribute)

    has_optimum = of_case("has_optimum") > 0
    # A trace holds f without its bias, which may differ between sources.
    offsets = np.where(has_optimum, trials["least_cost"], -of_case("sign") * trials["bias"])
    traces = Traces(_costs(trials), offsets)
    rows = trials.groupby(_RUN, sort=False).ngroup().to_numpy()
    columns = pd.Index(solvers).get_indexer(trials["solver"])
    thresholds = of_case("threshold")
    times = {}
    for tau, targets in _targets(trials, traces).items():
        targets = np.where(has_optimum, np.maximum(targets, thresholds), targets)
        times[tau] = np.full((rows.max() + 1, len(solvers)), np.inf)
        times[tau][rows, columns] = traces.time_to_own(targets)
    cases = trials["case"][~pd.Index(rows).duplicated()]
    return Profiles(
        solvers=solvers,
        times=times,
        weights=1 / (cases.nunique() * cases.map(cases.value_counts()).to_numpy(float)),
        dims=np.array([dataset.cases[name].dim or 1 for name in cases], dtype=float),
        problems=cases.nunique(),
    )
