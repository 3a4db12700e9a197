"""Results in the one shape that the statistics work on, wherever they came from."""

import copy
from collections import defaultdict
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from antbench.analysis.significance import SamplingDesign
from antbench.analysis.trial_scores import is_usable, trial_scores
from antbench.console import listed, plural
from antbench.storage.frames import LOOKS
from antbench.storage.fronts import FrontMeasure
from antbench.storage.store import Store
from antbench.storage.traces import Traces
from antbench_core.arrays import Indices, Matrix
from antbench_core.user_code.inputs import UNSTEADY, shown
from antbench_suites.problems.competition import Competition

RUN_COLUMNS = ["case", "instance", "run"]
TRACE_COLUMNS = ["trace", "least_cost", "bias", "is_thinned"]


@dataclass(frozen=True)
class Case:
    """Describes one problem at one dimension. Its instances count as further runs."""

    name: str
    threshold: float = 0.0
    has_optimum: bool = False  # so its scores are errors
    sign: float = 1.0
    properties: dict[str, bool] = field(default_factory=dict)
    _: KW_ONLY
    function: str = ""  # the name without the dimension
    dim: int | None = None
    competition: Competition | None = None
    scored_as: str = ""  # the name of a competition, for results from elsewhere
    best_known: float | None = None  # of a runner's instance
    # If its runs are judged by their fronts: the names and the directions of its objectives.
    objectives: tuple[str, ...] = ()
    maximize: tuple[bool, ...] = ()
    indicator: str = ""  # the title of what measures them, once they are measured

    @property
    def has_fronts(self) -> bool:
        return bool(self.objectives)

    @property
    def quantity(self) -> str:
        """Names what tables and figures show of its runs."""
        return self.indicator or ("error" if self.has_optimum else "f")

    @property
    def is_instance(self) -> bool:
        """Whether runners solve it, so that it has no variables and no evaluations."""
        return self.dim == 0

    @property
    def shown_sign(self) -> float:
        """Turns a score into what users see: an error, or f with their own sign."""
        return 1.0 if self.has_optimum else self.sign

    @property
    def family(self) -> str:
        """Cases of one family are not independent evidence."""
        return self.function or self.name


def _some_of(names: list[str]) -> str:
    """As many as fit in about a line."""
    return listed(names, max(1, 80 // max(map(len, names))))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Says how a source of results from elsewhere was read. Printing it gives that in words."""

    source: str
    layout: str
    columns: dict[str, list[str]]  # by what they were taken for
    solvers: int
    problems: int
    runs: tuple[int, int]  # the fewest and the most of one solver on one problem
    values: str | None  # "errors" or "f", if that is known
    maximize: bool | None  # None if nothing said which
    statistic: str | None = None  # such as "mean", if each value stands for several runs
    missing: int = 0  # values that could be failures, or runs that were not made
    follows_problems: bool = False  # another source says that some of them are maximised

    @property
    def direction(self) -> str:
        if self.follows_problems:
            return "the direction is each problem's own"
        return "higher is better" if self.maximize else "lower is better"

    def __str__(self) -> str:
        columns = [f"{role} from {_some_of(names)}" for role, names in self.columns.items()]
        fewest, most = self.runs
        runs = plural(most, "run") if fewest == most else f"{fewest:,} to {most:,} runs"
        if self.statistic:
            runs = f"the {self.statistic} of some runs"
        return (
            f"Read {self.source} as {self.layout}{': ' * bool(columns)}{'; '.join(columns)}. "
            f"{plural(self.solvers, 'solver')}, {plural(self.problems, 'problem')}, {runs} each; "
            f"{'the values are errors; ' * (self.values == 'errors')}{self.direction}."
        )


def varies(trials: pd.DataFrame, column: str, within: list[str]) -> bool:
    return column in trials and bool((trials.groupby(within)[column].nunique() > 1).any())


def runs_are_paired(trials: pd.DataFrame) -> bool:
    """By their seeds, or by being the one run on each of several instances."""
    has_seeds = "seed" in trials and trials["seed"].notna().all()
    if has_seeds and not varies(trials, "seed", within=RUN_COLUMNS):
        return True
    instances = trials.groupby(["case", "solver"])["instance"].nunique()
    one_run_each = not trials.duplicated(["case", "instance", "solver"]).any()
    return one_run_each and bool(instances.min() > 1)


@dataclass
class Dataset:
    """Holds results in the one shape that the statistics work on, wherever they came from.

    `trials` has the columns solver, case, instance, run, status, best_f, error and violation. It
    may have seed, budget, message, evaluations_to_threshold and looks, and a sweep's trials
    have their entry in its ledger. Results with a trace also
    have least_cost, bias and evaluations. A published mean may have stated_sd and stated_runs. A
    trial that keeps its front has that as bytes, and its problem's own scale or None. The
    columns usable and score are added here.
    """

    title: str
    trials: pd.DataFrame
    cases: dict[str, Case]
    notes: list[str] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    paired: bool = True  # the runs of all solvers are; `design` answers for two of them
    warnings: list[str] = field(default_factory=list)  # to be read before the verdict
    renamed_variants: dict[str, str] = field(default_factory=dict)  # from format 1 to today's
    inputs: dict[tuple[str, str], set[str]] = field(default_factory=dict)  # as in `SweepInputs`
    readings: list[Reading] = field(default_factory=list)  # none for a sweep
    unfair: str = ""  # why no winner may be named, whatever the scores
    cut_at: str = ""  # such as "1,000 evaluations", if the runs went on beyond that
    order: list[str] = field(default_factory=list)  # of the solvers, if the user gave one
    given_labels: dict[str, str] = field(default_factory=dict)  # of solvers since renamed
    stores: dict[str, Store] = field(default_factory=dict)  # of its sweeps, by their names
    in_seconds: bool = False  # see `analysis.seconds`
    indicator: str = ""  # for its fronts; see `analysis.fronts`
    measures: dict[tuple[str, Any], FrontMeasure] = field(
        default_factory=dict
    )  # by case and instance

    def __post_init__(self) -> None:
        trials = self.trials
        has_optimum, threshold, sign = self.of_cases("has_optimum", "threshold", "sign")
        trials["usable"] = is_usable(
            succeeded=trials["status"] == "ok",
            best_f=trials["best_f"],
            violation=trials["violation"],
        )
        trials["score"] = trial_scores(
            usable=trials["usable"],
            best_f=trials["best_f"],
            error=trials["error"],
            has_optimum=has_optimum,
            threshold=threshold,
            sign=sign,
        )
        self._designs: dict[frozenset[str], SamplingDesign] = {}

    def of_cases(self, *attributes: str) -> Matrix:
        """Returns a row for each attribute of `Case`, with its value for each trial."""
        codes, names = pd.factorize(self.trials["case"])
        values = [[getattr(self.cases[name], item) for name in names] for item in attributes]
        return np.array(values, dtype=float)[:, codes]

    @cached_property
    def traces(self) -> Traces:
        """Holds the costs of all trials. Each must have a trace."""
        return Traces(self.trials["trace"].tolist(), np.zeros(len(self.trials)))

    @cached_property
    def looks(self) -> dict[str, set[int]]:
        """The numbers of runs at which each solver could have stopped, if its sweep stops early."""
        found: dict[str, set[int]] = defaultdict(set)
        if LOOKS in self.trials:
            for solver, text in (
                self.trials[["solver", LOOKS]].dropna().drop_duplicates().to_numpy()
            ):
                found[solver].update(map(int, text.split()))
        return {solver: looks for solver, looks in found.items() if looks}

    @cached_property
    def _rows_of(self) -> dict[str, Indices]:
        return dict(self.trials.groupby("solver").indices)

    @cached_property
    def _rows_of_case(self) -> dict[str, Indices]:
        return dict(self.trials.groupby("case").indices)

    def on_case(self, name: str) -> "Dataset":
        """Returns the results on one problem. Its solvers are tested as they are in the whole."""
        part = copy.copy(self)
        for key, member in vars(Dataset).items():
            if isinstance(member, cached_property):
                vars(part).pop(key, None)
        part.trials = self.trials.take(self._rows_of_case[name]).reset_index(drop=True)
        part.cases = {name: self.cases[name]}
        vars(part)["design"] = self.design
        return part

    def _are_paired(self, solvers: Collection[str]) -> bool:
        trials = self.trials
        if self.paired or not ("seed" in trials or self._has_instances):
            return self.paired
        rows = np.concatenate([self._rows_of[solver] for solver in solvers])
        needed = trials.columns.intersection(["solver", "seed", *RUN_COLUMNS])
        return runs_are_paired(trials[needed].iloc[rows])

    @cached_property
    def _has_instances(self) -> bool:
        return bool(self.trials["instance"].nunique() > 1)

    def design(self, *solvers: str) -> SamplingDesign:
        """Says how these solvers' runs may be tested. No other solver has a part in that."""
        key = frozenset(solvers)
        if key not in self._designs:
            looks = {look for solver in key for look in self.looks.get(solver, ())}
            self._designs[key] = SamplingDesign(self._are_paired(key), tuple(sorted(looks)))
        return self._designs[key]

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
        present = dict.fromkeys(self.trials["solver"].unique())
        return [solver for solver in dict.fromkeys([*self.order, *present]) if solver in present]

    @property
    def scaled_functions(self) -> dict[str, dict[int, Case]]:
        """Those that are here at several dimensions, with the least first."""
        functions: dict[str, dict[int, Case]] = defaultdict(dict)
        for case in self.cases.values():
            if case.dim:
                functions[case.family][case.dim] = case
        return {name: dict(sorted(at.items())) for name, at in functions.items() if len(at) > 1}

    @property
    def is_of_runners(self) -> bool:
        return bool(self.cases) and all(case.is_instance for case in self.cases.values())

    @property
    def unit(self) -> str:
        return "CPU seconds" if self.in_seconds else "evaluations"

    def amount(self, spent: float) -> str:
        """Returns a budget or a running time as text, without its unit."""
        return f"{spent:.3g}" if self.in_seconds and spent < 1000 else f"{spent:,.0f}"

    @property
    def has_traces(self) -> bool:
        return "trace" in self.trials
