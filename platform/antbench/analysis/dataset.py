"""Results in the one shape that the statistics work on, wherever they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from antbench.console import plural
from antbench.storage.reading import reading
from antbench.storage.store import Store
from antbench.sweeps.results import load_trials
from antbench_suites.errors import InputError

_COLUMNS = [
    "status",
    "best_f",
    "error",
    "violation",
    "evaluations",
    "feasible_evaluations",
    "seconds",
    "budget",
    "trace",
]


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

    def __post_init__(self) -> None:
        trials, cases = self.trials, self.cases.values()
        threshold, known, sign = (
            trials["case"].map({case.name: getattr(case, name) for case in cases}).to_numpy(float)
            for name in ("threshold", "has_optimum", "sign")
        )
        error = trials["error"].mask(trials["error"].abs() <= threshold, 0.0)
        usable = (trials["status"] == "ok") & ~(trials["violation"] > 0) & trials["best_f"].notna()
        trials["usable"] = usable
        trials["score"] = np.where(usable, np.where(known, error, sign * trials["best_f"]), np.inf)

    @property
    def solvers(self) -> list[str]:
        return list(self.trials["solver"].unique())

    @property
    def has_traces(self) -> bool:
        return "trace" in self.trials


def _describe(store: Store, name: str, facts: dict[int, dict[str, Any]], finished: int) -> tuple[list[str], str]:
    with reading(store) as reader:
        sweep = reader.sweep(name)
    if sweep.kind != "sweep":
        raise InputError(
            f"{name!r} is a {sweep.kind}, not a sweep. See `antbench status`, "
            f"or the files in {store.report_folder(name)}."
        )
    notes = list(sweep.definition["skipped"])
    if finished < sweep.planned:
        notes.append(f"{name} is unfinished: {finished:,} of {plural(sweep.planned, 'trial')} have run.")
    remarks: dict[str, dict[str, None]] = {}
    for problem in facts.values():
        remarks.setdefault(problem["note"], {})[problem["name"]] = None
    for remark, names in remarks.items():
        listed = ", ".join(list(names)[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        notes += [f"{listed}: {remark}"] if remark else []
    return notes, sweep.definition["command"]


def from_sweep(store: Store, name: str) -> Dataset:
    trials, facts = load_trials(store, name, [*_COLUMNS, "seed"])
    notes, command = _describe(store, name, facts, len(trials))
    if trials.empty:
        raise InputError(f"no trial of {name!r} has finished yet.")
    cases, labels = {}, {}
    for key in trials["facts"].unique():
        problem = facts[key]
        labels[key] = label = f"{problem['name']} D={problem['dim']}"
        cases[label] = Case(
            label, problem["threshold"], problem["optimum"] is not None, problem["sign"], problem["properties"]
        )
    trials["case"] = trials["facts"].map(labels)
    trials["bias"] = trials["facts"].map({key: item["bias"] for key, item in facts.items()})
    optimum = trials["facts"].map({key: item["optimum"] for key, item in facts.items()}).astype(float)
    trials["least_cost"] = trials["facts"].map({key: item["sign"] for key, item in facts.items()}) * (
        optimum - trials["bias"]
    )
    trials["variant"] = trials["facts"].map({key: item["fingerprint"] for key, item in facts.items()})
    return Dataset(name, trials.drop(columns=["facts", "problem"]), cases, notes, [command])


def combine(datasets: Sequence[Dataset]) -> Dataset:
    """A solver that has different results for one run in two sources is labelled with each source's name."""
    if len(datasets) == 1:
        return datasets[0]
    identity = ["solver", "case", "instance", "run"]
    shared = set.intersection(*(set(dataset.trials) for dataset in datasets))
    frames = [dataset.trials[sorted(shared)].assign(source=dataset.title) for dataset in datasets]
    trials = pd.concat(frames, ignore_index=True)
    trials = trials.drop_duplicates([*identity, "best_f", *({"seed", "budget", "variant"} & shared)])
    clashing = trials["solver"].isin(trials.loc[trials.duplicated(identity), "solver"])
    if clashing.any():  # relabel from the sources, so that runs they agree on stay with both
        ambiguous = pd.concat(frames).loc[lambda frame: frame["solver"].isin(trials.loc[clashing, "solver"])]
        renamed = ambiguous.assign(solver=ambiguous["solver"] + " [" + ambiguous["source"] + "]")
        trials = pd.concat([trials[~clashing], renamed])
    cases: dict[str, Case] = {}
    for dataset in datasets:
        for name, case in dataset.cases.items():
            agrees = cases.setdefault(name, case).has_optimum == case.has_optimum
            cases[name] = cases[name] if agrees else Case(name, sign=case.sign)
    notes = list(dict.fromkeys(note for dataset in datasets for note in dataset.notes))
    for column, what in (("budget", "budgets"), ("variant", "definitions")):
        if column in shared and (trials.groupby(["case", "instance"])[column].nunique() > 1).any():
            notes.append(
                f"Warning: these sweeps have different {what} for the same problem, so they are not like for like."
            )
    paired = "seed" in shared and not (trials.groupby(identity[1:])["seed"].nunique() > 1).any()
    commands = [command for dataset in datasets for command in dataset.commands]
    return Dataset(
        " + ".join(dataset.title for dataset in datasets), trials.reset_index(drop=True), cases, notes, commands, paired
    )
