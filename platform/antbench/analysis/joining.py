"""Several datasets as one."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from antbench.analysis.dataset import RUN_COLUMNS, Case, Dataset, Reading, runs_are_paired, varies
from antbench.analysis.matching import shared_cases, with_shared_names
from antbench.storage.frames import SPEED

_TRIAL = ["solver", *RUN_COLUMNS]
_IDENTIFYING = ("seed", "budget", "variant")


def _stacked(datasets: Sequence[Dataset]) -> pd.DataFrame:
    frames = [dataset.trials.assign(source=dataset.title) for dataset in datasets]
    trials = pd.concat(frames, ignore_index=True)
    if "variant" in trials:
        renamed = ChainMap(*(dataset.renamed_variants for dataset in datasets))
        trials["variant"] = trials["variant"].replace(dict(renamed))
    return trials


def _without_repeats(stacked: pd.DataFrame, *, by_speed: bool) -> pd.DataFrame:
    """A solver with different results for one run in two sources is labelled with each source."""
    compared = [name for name in _IDENTIFYING if name in stacked and stacked[name].notna().all()]
    compared += ["status", "best_f", *[SPEED] * by_speed, *["front"] * ("front" in stacked)]
    distinct = stacked.drop_duplicates([*_TRIAL, *compared])
    is_clash = distinct.duplicated(_TRIAL)
    if "seed" in stacked:  # our runs are never pooled with what someone else calls the same
        has_seed = distinct["seed"].notna().groupby([distinct["solver"], distinct["case"]])
        is_clash |= has_seed.transform("nunique") > 1
    clashing = distinct.loc[is_clash, "solver"]
    ambiguous = stacked[stacked["solver"].isin(clashing)]  # runs that agree stay with both
    labelled = ambiguous.assign(solver=ambiguous["solver"] + " [" + ambiguous["source"] + "]")
    return pd.concat([distinct[~distinct["solver"].isin(clashing)], labelled], ignore_index=True)


def _readings(dataset: Dataset, cases: dict[str, Case]) -> list[Reading]:
    follows = any(cases[name].sign != case.sign for name, case in dataset.cases.items())
    return [replace(reading, follows_problems=follows) for reading in dataset.readings]


def combine(datasets: Sequence[Dataset]) -> Dataset:
    if len(datasets) == 1:
        return datasets[0]
    datasets = with_shared_names(datasets)
    cases = shared_cases(datasets)
    by_speed = all(SPEED in dataset.trials for dataset in datasets)
    trials = _without_repeats(_stacked(datasets), by_speed=by_speed)
    warnings = [warning for dataset in datasets for warning in dataset.warnings]
    if varies(trials, "variant", within=["case", "instance"]):
        warnings.append(
            "these sweeps have different definitions for the same problem, "
            "so they are not like for like."
        )
    inputs: dict[tuple[str, str], set[str]] = {}
    for dataset in datasets:
        for key, states in dataset.inputs.items():
            inputs.setdefault(key, set()).update(states)
    indicators = {dataset.indicator or "hv" for dataset in datasets if not dataset.readings}
    return Dataset(
        indicator=indicators.pop() if len(indicators) == 1 else "",
        inputs=inputs,
        stores={name: store for dataset in datasets for name, store in dataset.stores.items()},
        title=" + ".join(dataset.title for dataset in datasets),
        trials=trials,
        cases=cases,
        notes=list(dict.fromkeys(note for dataset in datasets for note in dataset.notes)),
        commands=[command for dataset in datasets for command in dataset.commands],
        paired=runs_are_paired(trials),
        warnings=warnings,
        readings=[reading for dataset in datasets for reading in _readings(dataset, cases)],
    )
