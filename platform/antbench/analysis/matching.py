"""Before datasets are joined: one name for each problem, and one kind of value."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from antbench.analysis.dataset import Case, Dataset
from antbench.analysis.problem_names import cec_year, suite_and_member
from antbench.console import case_name, listed, plural
from antbench_core.errors import InputError
from antbench_core.ranks import TOLERANCE, are_close

_ROUNDING = 0.01  # of a published value, at worst
_OF_THE_2017_CODE = {1, *range(3, 31)}


def _identity(case: Case) -> tuple[str, str]:
    """Returns its suite and member. COCO counts its noisy functions from 101, and we from 1."""
    suite, member = suite_and_member(case.family)
    if suite == "bbobnoisy" and re.fullmatch(r"f1\d\d", member):
        member = f"f{int(member[1:]) - 100}"
    return suite, member


class _Names:
    """The cases so far, to find the one that another source means."""

    def __init__(self) -> None:
        self.cases: dict[str, Case] = {}
        self._by_member: dict[str, list[tuple[str, Case]]] = defaultdict(list)

    def add(self, case: Case) -> None:
        if self.cases.setdefault(case.name, case) is case:
            suite, member = _identity(case)
            self._by_member[member].append((suite, case))

    def find(self, case: Case, source: str) -> Case | None:
        same_name = self.cases.get(case.name)
        if same_name and (same_name.dim == case.dim or None in (same_name.dim, case.dim)):
            return same_name
        suite, member = _identity(case)
        found = [
            other
            for other_suite, other in self._by_member[member]
            if suite == other_suite or "" in (suite, other_suite)
            if case.dim == other.dim or None in (case.dim, other.dim)
        ]
        if len(found) > 1:
            raise InputError(
                f"{source}: {case.name} could be {listed([other.name for other in found], 4)}. "
                "Give its dimension with --columns dim=N, or keep one with --where problem=NAME."
            )
        years = {cec_year(source), *(cec_year(other.name) for other in found)}
        if len(years - {None}) > 1:
            raise InputError(
                f"{source} is named after another CEC suite than {found[0].name}, so its "
                f"{case.name} is another function. If it is the same, rename the file."
            )
        return found[0] if found else None


def _renamed(dataset: Dataset, names: _Names) -> Dataset:
    cases = {}
    for old, case in dataset.cases.items():
        if found := names.find(case, dataset.title):
            case = replace(case, name=found.name, function=found.function, dim=found.dim)
        elif old in names.cases:  # at another dimension
            case = replace(case, name=f"{old} D={case.dim}")
        cases[old] = case
    new_names = {old: case.name for old, case in cases.items()}
    if len(set(new_names.values())) < len(cases):
        raise InputError(
            f"{dataset.title}: several of its problems match one problem of another source. "
            "Keep one of them with --where, or give the other's dimension with --columns dim=N."
        )
    changed = [(old, new) for old, new in new_names.items() if old != new]
    notes = [
        f"{plural(len(changed), 'problem')} of {dataset.title} matched by name, such as {old} "
        f"with {new}."
        for old, new in changed[:1]
    ]
    return replace(
        dataset,
        trials=dataset.trials.assign(case=dataset.trials["case"].map(new_names)),
        cases={case.name: case for case in cases.values()},
        notes=dataset.notes + notes,
        warnings=list(dataset.warnings),
    )


def _function_numbers(dataset: Dataset) -> dict[str, int]:
    """Returns the number of each case that may be one of CEC 2017, by its name."""
    identities = {name: _identity(case) for name, case in dataset.cases.items()}
    return {
        name: int(member[1:])
        for name, (suite, member) in identities.items()
        if suite in ("", "cec2017", "cec17") and re.fullmatch(r"f\d+", member)
    }


def _with_numbers_of_2017(dataset: Dataset, others: Sequence[Dataset]) -> Dataset:
    """CEC 2017 withdrew f2. Its code keeps the numbers 3 to 30, but its report has 2 to 29."""
    numbers = _function_numbers(dataset)
    present = set(numbers.values())
    is_ours = any(case.competition for case in dataset.cases.values())
    beside_the_code = any(
        set(_function_numbers(other).values()) == _OF_THE_2017_CODE
        or any(case.family.startswith("cec2017/") for case in other.cases.values())
        for other in others
    )
    if is_ours or not beside_the_code or 2 not in present or 30 in present:
        return dataset
    if present != set(range(1, 30)):
        warning = (
            f"{dataset.title} has an F2 and no F30, so its numbering may be that of the final "
            "report of CEC 2017, where F2 to F29 are the code's f3 to f30. It was matched as it "
            "stands. If that is wrong, add 1 to each of its numbers from F2 on."
        )
        return replace(dataset, warnings=[*dataset.warnings, warning])
    cases = dict(dataset.cases)
    for name, number in numbers.items():
        function = f"F{number + (number > 1)}"
        case = cases[name]
        cases[name] = replace(case, name=case_name(function, case.dim), function=function)
    warning = (
        f"{dataset.title} has F1 to F29, which is the numbering of the final report of CEC 2017. "
        "Its F2 to F29 were matched with the code's f3 to f30."
    )
    return replace(
        dataset,
        trials=dataset.trials.assign(case=dataset.trials["case"].map(lambda old: cases[old].name)),
        cases={case.name: case for case in cases.values()},
        warnings=[*dataset.warnings, warning],
    )


def with_shared_names(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Sweeps keep their names. After them, the sources that say the most come first."""

    def vagueness(index: int) -> tuple[bool, bool]:
        dataset = datasets[index]
        return bool(dataset.readings), any(case.dim is None for case in dataset.cases.values())

    names = _Names()
    renamed = list(datasets)
    for index in sorted(range(len(datasets)), key=vagueness):
        if datasets[index].readings:
            others = [*datasets[:index], *datasets[index + 1 :]]
            renamed[index] = _renamed(_with_numbers_of_2017(datasets[index], others), names)
        for case in renamed[index].cases.values():
            names.add(case)
    return renamed


def _optima(datasets: Sequence[Dataset]) -> pd.DataFrame:
    """The distinct rows of case, instance and optimum."""
    columns = ["case", "instance", "optimum"]
    stated = [dataset.trials.reindex(columns=columns) for dataset in datasets]
    return pd.concat(stated).dropna().drop_duplicates()


def _has_f(dataset: Dataset) -> bool:
    return all(reading.values != "errors" for reading in dataset.readings)


def _as_errors(dataset: Dataset, model: Case, optima: pd.DataFrame) -> bool:
    """Gives the dataset errors on that case, from its values of f. False if that cannot be done."""
    trials = dataset.trials
    here = trials["case"] == model.name
    known = optima[optima["case"] == model.name]
    if dataset.readings[0].values is None and (known.empty or known["optimum"].any()):
        raise InputError(
            f"{dataset.title}: its values could be errors or f, which differ on {model.name}. "
            "Say which with --values errors or --values f."
        )
    if len(known) and are_close(known["optimum"].min(), known["optimum"].max(), TOLERANCE):
        optimum = pd.Series(known["optimum"].iloc[0], trials.index[here])
    else:
        optimum = trials.loc[here, "instance"].map(known.groupby("instance")["optimum"].first())
    if optimum.isna().any():
        if known.empty:
            return False
        raise InputError(
            f"{dataset.title}: the optimum of {model.name} depends on the instance, so values of "
            "f need a column `instance` with the same numbers. Errors need none."
        )
    trials.loc[here, "error"] = model.sign * (trials.loc[here, "best_f"] - optimum)
    if (trials.loc[here, "error"] < -_ROUNDING * optimum.abs() - model.threshold).any():
        dataset.warnings.append(
            f"{dataset.title} has values beyond the optimum of {model.name}. Are they errors?"
        )
    if dataset.has_traces:
        trials.loc[here, "least_cost"] = model.sign * optimum
    return True


def _shared_sign(name: str, having: Sequence[Dataset]) -> float:
    """A file that says nothing of its direction follows a sweep's problem."""
    stating = [
        dataset
        for dataset in having
        if _has_f(dataset) and all(reading.maximize is not None for reading in dataset.readings)
    ]
    signs = {dataset.cases[name].sign for dataset in stating} or {1.0}
    if len(signs) > 1:
        raise InputError(f"{name} is maximised in one source and minimised in another.")
    return signs.pop()


def _shared_front_case(name: str, having: Sequence[Dataset]) -> Case:
    """A sweep says more of a problem than a file does, so its names are kept."""
    first, *others = sorted(having, key=lambda dataset: bool(dataset.readings))
    case = first.cases[name]
    for dataset in others:
        other = dataset.cases[name]
        both = f"{first.title} and {dataset.title}"
        if case.has_fronts != other.has_fronts:
            raise InputError(f"of {both}, one has fronts of {name} and the other single values.")
        if case.maximize != other.maximize:
            raise InputError(
                f"{both} differ in the number or the directions of the objectives of {name}."
            )
    return case


def _shared_case(name: str, having: Sequence[Dataset], optima: pd.DataFrame) -> Case:
    cases = [dataset.cases[name] for dataset in having]
    if any(case.has_fronts for case in cases):
        return _shared_front_case(name, having)
    model = replace(
        max(cases, key=lambda case: len(case.properties)),
        threshold=max(case.threshold for case in cases),
        has_optimum=any(case.has_optimum for case in cases),
        sign=_shared_sign(name, having),
    )
    if not model.has_optimum:
        return model
    lacking = [dataset for dataset in having if not dataset.cases[name].has_optimum]
    if all(dataset.readings and _as_errors(dataset, model, optima) for dataset in lacking):
        return model
    if only_errors := [dataset.title for dataset in having if not _has_f(dataset)]:
        raise InputError(
            f"{only_errors[0]} has errors and {lacking[0].title} has f, and no source states the "
            f"optimum of {name}. If both have the same, give --values."
        )
    return replace(model, has_optimum=False, threshold=0.0)


def shared_cases(datasets: Sequence[Dataset]) -> dict[str, Case]:
    """Each case as all the datasets will have it. Values of f gain their errors on the way."""
    having = defaultdict(list)
    for dataset in datasets:
        for name in dataset.cases:
            having[name].append(dataset)
    optima = _optima(datasets)
    return {
        name: _shared_case(name, sources, optima) if sources[1:] else sources[0].cases[name]
        for name, sources in having.items()
    }
