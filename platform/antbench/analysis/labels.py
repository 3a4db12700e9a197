"""Solvers' labels: what they say of settings, and choosing and renaming solvers by them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from antbench.analysis.dataset import Dataset
from antbench_core.errors import InputError
from antbench_core.names import match_name

_WITH_SETTINGS = re.compile(r"(.+?):(\w+=.*)", re.DOTALL)


def name_and_settings(label: str) -> tuple[str, dict[str, str]]:
    found = _WITH_SETTINGS.fullmatch(label)
    if not found:
        return label, {}
    pairs = (pair.split("=", 1) for pair in re.split(r",(?=\w+=)", found[2]))
    return found[1], dict(pairs)


def _names(labels: Sequence[str]) -> dict[str, None]:
    """The labels, and the same without their settings."""
    return dict.fromkeys([*labels, *(name_and_settings(label)[0] for label in labels)])


def _named(name: str, labels: Sequence[str]) -> list[str]:
    """The solver of that label, or else all configurations of the solver of that name."""
    found = match_name(name, _names(labels), "solver")
    if found in labels:
        return [found]
    return [label for label in labels if name_and_settings(label)[0] == found]


def _old_and_new(pair: str | tuple[str, str], known: Iterable[str]) -> tuple[str, str]:
    """Either side of OLD=NEW may hold an = of its own."""
    if isinstance(pair, tuple):
        return match_name(pair[0], known, "solver"), pair[1]
    for sign in reversed(list(re.finditer("=", pair))):
        with suppress(InputError):
            return match_name(pair[: sign.start()], known, "solver"), pair[sign.end() :]
    old, _, new = pair.rpartition("=")
    return match_name(old, known, "solver"), new


def new_labels(labels: Sequence[str], pairs: Sequence[str | tuple[str, str]]) -> dict[str, str]:
    """For each label. A solver's new name also goes to its configurations."""
    wanted: dict[str, str] = {}
    for pair in pairs:
        old, new = _old_and_new(pair, _names(labels))
        if not new.strip() or old in wanted:
            raise InputError(f"give {old} exactly one new name, as OLD=NEW.")
        wanted[old] = new.strip()
    renamed: dict[str, str] = {}
    for label in labels:
        name, _ = name_and_settings(label)
        new = wanted.get(label, wanted.get(name, name) + label[len(name) :])
        if new in renamed:
            raise InputError(
                f"{renamed[new]} and {label} would both be {new!r}, and their runs be pooled."
            )
        renamed[new] = label
    return {old: new for new, old in renamed.items()}


def find_solvers(name: str, renamed: dict[str, str]) -> list[str]:
    """Their new labels. The name may be an old one, or a new one, which comes first."""
    old_labels = list(renamed)
    new_labels = list(renamed.values())
    if name in _names(new_labels) or name not in _names(old_labels):
        with suppress(InputError):
            return _named(name, new_labels)
    return [renamed[old] for old in _named(name, old_labels)]


def relabelled(dataset: Dataset, renamed: dict[str, str], kept: Sequence[str]) -> Dataset:
    """With the `kept` solvers alone, in their order."""
    trials = dataset.trials.assign(solver=dataset.trials["solver"].map(renamed))
    trials = trials[trials["solver"].isin(kept)].reset_index(drop=True)
    return replace(
        dataset,
        trials=trials,
        cases={name: dataset.cases[name] for name in trials["case"].unique()},
        order=list(kept),
        given_labels={new: old for old, new in renamed.items()},
    )
