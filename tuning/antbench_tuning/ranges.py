"""What to tune a solver's parameter over, and the space that several such ranges make."""

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, cast

import numpy as np
from optuna import distributions

from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_real, printed_number
from antbench_core.names import fold, match_name
from antbench_solvers.interface.parameter import Parameter, Placeholder, Setting, tuned_choices
from antbench_solvers.interface.solver import Configuration, Settings
from antbench_suites.problems.variables import are_the_same, grid, plain
from antbench_tuning.space import Dimension, Space, in_dependency_order, numeric_distribution

_LOGARITHMIC = ("log", "loguniform", "logarithmic", "reciprocal", "log10")
_LINEAR = ("uniform", "linear")
# log2 is a choice in scikit-learn, so it is not among these.
_PRIOR = re.compile(
    r".*(?:uniform|normal).*|log(?:10|arithmic|-?scale)?|lin(?:ear)?|reciprocal|int(?:eger)?|float|real"
)
_STORABLE = (str, int, float, bool, type(None), np.float64)
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Interval:
    low: object  # the ends are checked by the parameter that they are for
    high: object
    log: bool = False


@dataclass(frozen=True)
class Choices:
    values: tuple[object, ...]
    are_ordered: bool = False


def _from_text(text: str, parameter: Parameter) -> Interval | Choices:
    if "," in text or isinstance(parameter.default, str | bool):
        return Choices(tuple(text.split(",")))
    parts = [part.strip().lower() for part in text.split(":")]
    if len(parts) < 2 or parts[2:] not in ([], ["log"]):
        raise _no_range()
    return Interval(parts[0], parts[1], log=len(parts) == 3)


def _is_number(item: object) -> bool:
    return isinstance(item, numbers.Real | Decimal) and not isinstance(item, bool)


def _unclear(items: Sequence[object], why: str) -> InputError:
    return InputError(
        f'{tuple(items)!r:.80} looks like a range {why}. Write (low, high), (low, high, "log"), '
        "a range(...), or a list of choices in ascending order."
    )


def _with_a_prior(items: Sequence[Any]) -> Interval:
    """For scikit-optimize's (low, high, prior), which may be followed by a logarithm's base."""
    low, high, prior, *base = items
    name = fold(prior).replace("-", "")
    if name not in (*_LOGARITHMIC, *_LINEAR) or not all(map(_is_number, base)) or base[1:]:
        raise _unclear(items, "with a prior that is not supported")
    low, high = (parse_real(end) if isinstance(end, str) else end for end in (low, high))
    return Interval(low, high, log=name in _LOGARITHMIC)


def _from_list(items: Sequence[Any]) -> Interval | Choices:
    """Two numbers are an interval, perhaps followed by a prior. Any other list is of choices."""
    if any(map(_is_a_distribution, items)):
        raise InputError("a distribution cannot be one of several choices. Give it alone.")
    ends = [item if _is_number(item) else printed_number(str(item)) for item in items[:2]]
    if len(ends) < 2 or None in ends or ends[0] == ends[1]:
        return Choices(tuple(items))
    if items[2:] and isinstance(items[2], str) and _PRIOR.fullmatch(fold(items[2])):
        return _with_a_prior(items)
    if not all(map(_is_number, items[:2])):
        return Choices(tuple(items))
    low, high, *rest = items
    if not rest:
        return Interval(low, high)
    if len(rest) == 1 and isinstance(items, tuple) and isinstance(rest[0], bool):
        raise _unclear(items, "with a flag for logarithms")
    if len(rest) == 1 and _is_number(rest[0]) and rest[0] > 0:
        steps = float((high - low) / rest[0])
        is_stepped = (
            steps > 1 if isinstance(items, tuple) else steps > 3 and round(steps, 6) % 1 == 0
        )
        if is_stepped and rest[0] < high:
            raise _unclear(items, "with a step")
    return Choices(tuple(items))


def _is_a_distribution(given: object) -> bool:
    return isinstance(given, distributions.BaseDistribution | slice) or hasattr(given, "rvs")


def _from_distribution(given: Any) -> Interval | Choices:
    """Takes those of Optuna, scikit-optimize and SciPy that are uniform, perhaps in logarithms."""
    name = getattr(getattr(given, "dist", None), "name", None)
    if name in ("uniform", "loguniform", "reciprocal", "randint") and not (
        name in _LOGARITHMIC and (given.args[2:] or given.kwds.get("loc"))
    ):
        low, high = map(int if name == "randint" else float, given.support())
        return Interval(low, high, log=name in _LOGARITHMIC)
    if hasattr(given, "choices") or (hasattr(given, "categories") and given.prior is None):
        return Choices(tuple(getattr(given, "choices", None) or given.categories))
    if not (hasattr(given, "low") and hasattr(given, "high")):
        raise InputError(
            f"the distribution {name or given!r:.60} is not supported. Give a uniform or a "
            'log-uniform one, or (low, high) or (low, high, "log").'
        )
    number = int if "Int" in type(given).__name__ else float
    low, high = number(given.low), number(given.high)
    if (step := getattr(given, "step", None)) and (step != 1 or number is float):
        return Choices(tuple(map(number, grid("it", low, high, step).values)), are_ordered=True)
    is_logarithmic = getattr(given, "log", False) or getattr(given, "prior", "") == "log-uniform"
    return Interval(low, high, log=is_logarithmic)


def _from_object(given: object) -> Interval | Choices | None:
    """Returns None for anything but a range, a list or a distribution."""
    if isinstance(given, range) and given.step == 1:
        return Interval(given.start, given.stop - 1)
    if isinstance(given, range) and len(given):
        limits.check_limit(len(given), limits.LEVELS, "the number of choices")
        return Choices(tuple(given), are_ordered=True)
    if isinstance(given, np.ndarray) and given.ndim == 1 and len(given) > 2:
        return Choices(tuple(given.tolist()))
    if isinstance(given, list | tuple) and given:
        return _from_list(given)
    return _from_distribution(given) if _is_a_distribution(given) else None


def _declared(parameter: Parameter) -> Interval | Choices:
    if parameter.choices:
        return Choices(tuned_choices(parameter))
    if not isinstance(parameter.tune, tuple):
        raise _no_range()
    return Interval(*parameter.tune, log=parameter.log)


def _no_range() -> InputError:
    return InputError("give its range as NAME=LOW:HIGH, NAME=LOW:HIGH:log or NAME=A,B,C.")


def read_range(given: object, parameter: Parameter) -> Interval | Choices:
    """From text, a list, a range or a distribution; if True or empty, from the declaration."""
    if wanted := _from_object(given):
        return wanted
    text = "" if given is True or isinstance(given, list | tuple) else str(given).strip()
    return _from_text(text, parameter) if text else _declared(parameter)


def _distribution(wanted: Interval | Choices, parameter: Parameter) -> Any:
    if isinstance(wanted, Choices):
        distinct = dict.fromkeys(map(parameter.parse, wanted.values))
        return distributions.CategoricalDistribution(list(distinct))
    if isinstance(parameter.default, str | bool):
        raise InputError("it is not a number, so list its values instead of a range.")
    return numeric_distribution(
        float(parameter.parse(wanted.low)),
        float(parameter.parse(wanted.high)),
        integer=isinstance(parameter.default, int),
        log=wanted.log,
    )


def _typed(parameter: Placeholder, given: object, value: Setting) -> Parameter:
    """A program's parameter is whole if its value and both ends of its range are written so."""
    wanted = read_range(given, Parameter(0.0))
    if isinstance(wanted, Choices):
        return parameter
    written = [parameter.parse(end) for end in (wanted.low, wanted.high, value or 0)]
    is_whole = all(isinstance(number, int) for number in written) and not isinstance(value, float)
    return Parameter(0 if is_whole else 0.0)


def _holds(when: Mapping[str, Sequence[Setting]], fixed: Settings, values: Settings) -> bool:
    settings = {**fixed, **values}
    return all(settings.get(name) in wanted for name, wanted in when.items())


def open_parameters(configuration: Configuration) -> list[str]:
    """Returns those that declare a range, and that the SPEC neither sets nor switches off."""
    parameters = configuration.solver.parameters
    names = [name for name in parameters if parameters[name].tune]
    names = [name for name in names if name not in configuration.chosen]
    fixed = {name: value for name, value in configuration.settings.items() if name not in names}
    return [name for name in names if not _is_off(parameters[name], fixed)]


def _is_off(parameter: Parameter, fixed: Settings) -> bool:
    return any(name in fixed and fixed[name] not in on for name, on in parameter.when.items())


def solver_space(configuration: Configuration, ranges: Mapping[str, object]) -> Space:
    """The parameters named or, with none, all that declare a range and that the SPEC leaves open.

    A named parameter that the SPEC sets starts from that value.
    """
    parameters = configuration.solver.parameters
    what = f"parameter of {configuration.solver.name}"
    tuned: dict[str, object] = {}
    for spelt, given in ranges.items():
        if (name := match_name(spelt, parameters, what)) in tuned:
            raise InputError(f"the parameter {name} is given twice.")
        tuned[name] = given
    if not tuned:
        tuned = dict.fromkeys(open_parameters(configuration), True)
    fixed = {name: value for name, value in configuration.settings.items() if name not in tuned}
    conditions = {name: parameters[name].when for name in parameters if name in tuned}
    dimensions = []
    for name in in_dependency_order(conditions):
        when = conditions[name]
        if _is_off(parameters[name], fixed):
            continue
        with located(f"parameter {name}"):
            parameter = parameters[name]
            if isinstance(parameter, Placeholder):
                parameter = _typed(parameter, tuned[name], configuration.all_settings[name])
            shape = _distribution(read_range(tuned[name], parameter), parameter)
        dimensions.append(Dimension(name, shape, active=partial(_holds, when, fixed)))
    if not dimensions:
        raise InputError(
            f"{configuration.spec} has nothing to tune. "
            "Name a parameter, as in --param NAME=LOW:HIGH."
        )
    return Space(dimensions)


def _labelled(choices: Sequence[object]) -> dict[str, object]:
    """Returns each distinct choice under a label that is the same in every process."""
    distinct: list[object] = []
    for choice in choices:
        if not any(are_the_same(choice, other) for other in distinct):
            distinct.append(choice)
    labels = [repr(item) if " at 0x" not in repr(item) else str(plain(item)) for item in distinct]
    labels = [" ".join(label.split())[:_LONGEST_LABEL] for label in labels]
    if len(set(labels)) < len(labels):
        labels = [f"{label} #{number}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, distinct, strict=True))


def dimension_of_choices(name: str, choices: Sequence[Any]) -> Dimension:
    """Choices stand for themselves if the store can hold them, and if no two are equal."""
    if all(type(choice) in _STORABLE and choice == choice for choice in choices):
        distinct = [choice for _, choice in dict.fromkeys((type(item), item) for item in choices)]
        if len(distinct) == len(set(distinct)) == len(set(map(str, distinct))):
            return Dimension(name, distributions.CategoricalDistribution(distinct))
    objects = _labelled(choices)
    return Dimension(name, distributions.CategoricalDistribution(list(objects)), objects=objects)


def _dimension_of(name: str, given: object) -> Dimension:
    wanted: Any = _from_object(given)
    if wanted is None:
        raise InputError(
            'give (low, high), (low, high, "log"), a range, a list of choices, or a distribution '
            "of Optuna, SciPy or scikit-optimize."
        )
    if isinstance(wanted, Interval):
        is_whole = all(isinstance(end, numbers.Integral) for end in (wanted.low, wanted.high))
        low, high = (parse_real(float(cast(float, end))) for end in (wanted.low, wanted.high))
        return Dimension(name, numeric_distribution(low, high, integer=is_whole, log=wanted.log))
    if wanted.are_ordered:
        indices = distributions.IntDistribution(0, len(wanted.values) - 1)
        return Dimension(name, indices, ordered=wanted.values)
    return dimension_of_choices(name, wanted.values)


def table_space(ranges: Mapping[str, object]) -> Space:
    """For any function. Two whole numbers are a range of whole numbers."""
    if not ranges:
        raise InputError("there is no parameter to tune.")
    dimensions = []
    for name, given in ranges.items():
        with located(name):
            dimensions.append(_dimension_of(str(name), given))
    return Space(dimensions)
