"""Results in the one shape that the statistics work on, wherever they came from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from antbench_core.compiling import Vector
from antbench_core.user_code.inputs import UNSTEADY, shown


@dataclass(frozen=True)
class Case:
    """One problem at one dimension. Its instances count as further runs."""

    name: str
    threshold: float = 0.0
    has_optimum: bool = False
    sign: float = 1.0
    properties: dict[str, bool] = field(default_factory=dict)


@dataclass
class Dataset:
    """`trials` has the columns solver, case, instance, run, status, best_f, error and violation.

    Results from a ledger also have budget, trace, least_cost, bias and the counts of evaluations.
    """

    title: str
    trials: pd.DataFrame
    cases: dict[str, Case]
    notes: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    paired: bool = True  # runs with the same number had the same seed
    warnings: list[str] = field(default_factory=list)  # to be read before the verdict
    renamed_variants: dict[str, str] = field(default_factory=dict)  # from format 1 to today's
    inputs: dict[tuple[str, str], set[str]] = field(default_factory=dict)  # as in `Provenance`

    def __post_init__(self) -> None:
        trials = self.trials

        def of_case(attribute: str) -> Vector:
            values = {name: getattr(case, attribute) for name, case in self.cases.items()}
            return np.asarray(trials["case"].map(values), dtype=float)

        error = trials["error"].mask(trials["error"].abs() <= of_case("threshold"), 0.0)
        value = np.where(of_case("has_optimum"), error, of_case("sign") * trials["best_f"])
        feasible = ~(trials["violation"] > 0)
        trials["usable"] = (trials["status"] == "ok") & feasible & trials["best_f"].notna()
        trials["score"] = np.where(trials["usable"], value, np.inf)

    def mixed_inputs(self) -> list[str]:
        """A warning for each solver or problem whose trials did not all rest on the same."""
        mixed = {
            subject: f"the trials of {subject} did not all have the same {shown(name)}, so they "
            "are not like for like."
            for (subject, name), states in self.inputs.items()
            if len(states) > 1 or UNSTEADY in states
        }
        return list(mixed.values())

    @property
    def solvers(self) -> list[str]:
        return list(self.trials["solver"].unique())

    @property
    def has_traces(self) -> bool:
        return "trace" in self.trials
