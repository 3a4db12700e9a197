"""Several datasets as one."""

from collections import ChainMap
from collections.abc import Sequence

import pandas as pd

from antbench.analysis.dataset import Case, Dataset

_RUN = ["case", "instance", "run"]
_TRIAL = ["solver", *_RUN]


def _stacked(datasets: Sequence[Dataset]) -> pd.DataFrame:
    """In the columns that all have."""
    shared = sorted(set.intersection(*(set(dataset.trials) for dataset in datasets)))
    frames = [dataset.trials[shared].assign(source=dataset.title) for dataset in datasets]
    trials = pd.concat(frames, ignore_index=True)
    if "variant" in trials:
        renamed = ChainMap(*(dataset.renamed_variants for dataset in datasets))
        trials["variant"] = trials["variant"].map(dict(renamed)).fillna(trials["variant"])
    return trials


def _without_repeats(stacked: pd.DataFrame) -> pd.DataFrame:
    """A solver with different results for one run in two sources is labelled with each source."""
    compared = [column for column in ("best_f", "seed", "budget", "variant") if column in stacked]
    distinct = stacked.drop_duplicates([*_TRIAL, *compared])
    clashing = distinct.loc[distinct.duplicated(_TRIAL), "solver"]
    ambiguous = stacked[stacked["solver"].isin(clashing)]  # runs that agree stay with both
    labelled = ambiguous.assign(solver=ambiguous["solver"] + " [" + ambiguous["source"] + "]")
    return pd.concat([distinct[~distinct["solver"].isin(clashing)], labelled], ignore_index=True)


def _cases(datasets: Sequence[Dataset]) -> dict[str, Case]:
    cases: dict[str, Case] = {}
    for dataset in datasets:
        for name, case in dataset.cases.items():
            if cases.setdefault(name, case).has_optimum != case.has_optimum:
                cases[name] = Case(name, sign=case.sign)
    return cases


def _varies(trials: pd.DataFrame, column: str, within: list[str]) -> bool:
    return column in trials and bool((trials.groupby(within)[column].nunique() > 1).any())


def combine(datasets: Sequence[Dataset]) -> Dataset:
    if len(datasets) == 1:
        return datasets[0]
    trials = _without_repeats(_stacked(datasets))
    notes = list(dict.fromkeys(note for dataset in datasets for note in dataset.notes))
    for column, what in (("budget", "budgets"), ("variant", "definitions")):
        if _varies(trials, column, within=["case", "instance"]):
            notes.append(
                f"Warning: these sweeps have different {what} for the same problem, "
                "so they are not like for like."
            )
    inputs: dict[tuple[str, str], set[str]] = {}
    for dataset in datasets:
        for key, states in dataset.inputs.items():
            inputs.setdefault(key, set()).update(states)
    return Dataset(
        inputs=inputs,
        title=" + ".join(dataset.title for dataset in datasets),
        trials=trials,
        cases=_cases(datasets),
        notes=notes,
        commands=[command for dataset in datasets for command in dataset.commands],
        paired="seed" in trials and not _varies(trials, "seed", within=_RUN),
        warnings=[warning for dataset in datasets for warning in dataset.warnings],
    )
