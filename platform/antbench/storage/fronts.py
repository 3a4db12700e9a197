"""Stored fronts: on what the fronts of one problem are measured, and their points as a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from antbench_core.arrays import Matrix
from antbench_core.indicators import HYPERVOLUME, Indicator, Scale, nondominated
from antbench_solvers.evaluation.archive import FrontHistory, spread_out
from antbench_suites.catalog import REFERENCE_POINTS, true_front

if TYPE_CHECKING:
    import pandas as pd

POOLED = "the pooled runs"
TRIAL_COLUMNS = ("solver", "problem", "dim", "instance", "run")
FOUND_AT = "evaluation"


def scale_in(problem: Mapping[str, Any]) -> Scale | None:
    """Takes the metadata of any problem."""
    stored = problem.get("front", {}).get("scale")
    return Scale.between(**stored) if stored else None


@dataclass(frozen=True, eq=False)
class FrontMeasure:
    """Measures all fronts on one instance of a problem in the same way."""

    indicator: Indicator
    scale: Scale
    reference_front: Matrix | None = None
    reference_source: str = ""

    @classmethod
    def of(
        cls,
        problem: str,
        indicator: Indicator,
        scale: Scale | None,
        fronts: Iterable[Matrix],
        source: str = POOLED,
    ) -> FrontMeasure | None:
        """What the problem does not have of its own comes from the `fronts`.

        It returns None if they are needed and have no point.
        """
        needs_a_front = indicator.needs_reference_front
        known = true_front(problem, len(scale.ideal)) if scale and needs_a_front else None
        if scale and not needs_a_front:
            return cls(indicator, scale)
        if scale and known is not None:
            return cls(indicator, scale, known, "the true front")
        if not (found := [front for front in fronts if len(front)]):
            return None
        pooled = np.unique(np.concatenate(found), axis=0)  # so the order of the runs has no effect
        scale = scale or Scale.of_points(pooled, source)
        if not needs_a_front:
            return cls(indicator, scale)
        best = pooled[nondominated(pooled)]
        return cls(indicator, scale, best[spread_out(best, REFERENCE_POINTS)], source)

    @property
    def is_pooled(self) -> bool:
        return POOLED in (self.scale.source, self.reference_source)

    def was_used_for(self, own_scale: Scale | None) -> bool:
        """Whether a trial on a problem with that scale has stored these very values."""
        return self.indicator is HYPERVOLUME and self.scale == own_scale

    def value(self, history: FrontHistory) -> float:
        return self.indicator.of(history.costs, self.scale, self.reference_front)

    def trace(self, history: FrontHistory, stored_trace: Matrix) -> Matrix:
        return history.trace(stored_trace[:, 0], self.indicator, self.scale, self.reference_front)

    def remeasured(self, front: bytes, trace: bytes) -> tuple[float, bytes]:
        """Takes a trial's stored front and trace, and returns its value and its new trace."""
        points = np.frombuffer(trace, "<f8").reshape(-1, 2)
        new = self.trace(FrontHistory.from_bytes(front), points)
        value = self.indicator.sign * new[-1, 1] if len(new) else np.nan
        return float(value), new.astype("<f8").tobytes()


def column_names(objectives: Sequence[str], variables: Sequence[str]) -> list[str]:
    """Returns a column for each objective and then each variable. A name that is taken grows."""
    names = [*TRIAL_COLUMNS, FOUND_AT]
    for kind, given in (("objective", objectives), ("variable", variables)):
        for name in given:
            while name in names:
                name = f"{kind} {name}"
            names.append(name)
    return names[len(TRIAL_COLUMNS) + 1 :]


def design_columns(front: Mapping[str, Any], designs: Matrix | None) -> dict[str, list[Any]]:
    """Returns the values of each variable. `front` is that part of a problem's metadata."""
    columns: dict[str, list[Any]] = {}
    for name, codes in zip(front["variables"], () if designs is None else designs.T, strict=False):
        columns[name] = codes.tolist()
        if name in front["labels"]:
            columns[name] = [front["labels"][name][int(code)] for code in codes]
        elif name in front["whole"]:
            columns[name] = list(map(int, codes))
    return columns


def front_frame(front: Mapping[str, Any], history: FrontHistory) -> pd.DataFrame:
    """Has a row for each point, in the order of the first objective, with the user's signs."""
    import pandas as pd

    values = history.costs * np.where(front["maximize"], -1, 1)
    designs = design_columns(front, history.designs)
    columns = [*values.T, *(designs.get(name, []) for name in front["variables"])]
    names = column_names(front["objectives"], front["variables"])
    return pd.DataFrame({**dict(zip(names, columns, strict=True)), FOUND_AT: history.found_at})
