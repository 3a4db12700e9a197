"""What to tune a solver's parameter over, and the space that several such ranges make."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from optuna import distributions

from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_real
from antbench_core.names import match_name
from antbench_solvers.interface.parameter import Parameter, Setting
from antbench_solvers.interface.solver import Configuration, Settings
from antbench_tuning.space import Dimension, Space, in_dependency_order, numeric_distribution


@dataclass(frozen=True)
class Interval:
    low: object  # the ends are checked by the parameter that they are for
    high: object
    log: bool = False


@dataclass(frozen=True)
class Choices:
    values: tuple[object, ...]


def _from_text(text: str, parameter: Parameter) -> Interval | Choices:
    if "," in text or isinstance(parameter.default, str | bool):
        return Choices(tuple(text.split(",")))
    parts = [part.strip().lower() for part in text.split(":")]
    if len(parts) < 2 or parts[2:] not in ([], ["log"]):
        raise _no_range()
    return Interval(parts[0], parts[1], log=len(parts) == 3)


def _from_list(items: Sequence[object]) -> Interval | Choices:
    """Two numbers, perhaps followed by "log", are an interval. Any other list is of choices."""
    ends = [
        item for item in items[:2] if isinstance(item, numbers.Real) and not isinstance(item, bool)
    ]
    if len(ends) == 2 and list(items[2:]) in ([], ["log"]):
        return Interval(ends[0], ends[1], log=len(items) == 3)
    return Choices(tuple(items))


def _declared(parameter: Parameter) -> Interval | Choices:
    if parameter.choices:
        return Choices(tuple(parameter.choices))
    if not isinstance(parameter.tune, tuple):
        raise _no_range()
    return Interval(*parameter.tune, log=parameter.log)


def _no_range() -> InputError:
    return InputError("give its range as NAME=LOW:HIGH, NAME=LOW:HIGH:log or NAME=A,B,C.")


def read_range(given: object, parameter: Parameter) -> Interval | Choices:
    """From text, a list or a Python range; from the declaration if `given` is True or empty."""
    if isinstance(given, range) and given.step == 1:
        return Interval(given.start, given.stop - 1)
    if isinstance(given, range):
        limits.check_limit(len(given), limits.LEVELS, "the number of choices")
        return Choices(tuple(given))
    if isinstance(given, list | tuple):
        return _from_list(given) if given else _declared(parameter)
    text = "" if given is True else str(given).strip()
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


def _holds(when: Mapping[str, Sequence[Setting]], fixed: Settings, values: Settings) -> bool:
    settings = {**fixed, **values}
    return all(settings.get(name) in wanted for name, wanted in when.items())


def solver_space(configuration: Configuration, ranges: Mapping[str, object]) -> Space:
    """The parameters named or, with none, all that declare a range and that the SPEC leaves open.

    A named parameter that the SPEC sets starts from that value.
    """
    parameters = configuration.solver.parameters
    what = f"parameter of {configuration.solver.name}"
    tuned = {match_name(name, parameters, what): given for name, given in ranges.items()}
    if not tuned:
        tunable = [name for name, parameter in parameters.items() if parameter.tune]
        tuned = {name: True for name in tunable if name not in configuration.chosen}
    fixed = {name: value for name, value in configuration.settings.items() if name not in tuned}
    conditions = {name: parameters[name].when for name in parameters if name in tuned}
    dimensions = []
    for name in in_dependency_order(conditions):
        when = conditions[name]
        if any(other in fixed and fixed[other] not in wanted for other, wanted in when.items()):
            continue
        with located(f"parameter {name}"):
            shape = _distribution(read_range(tuned[name], parameters[name]), parameters[name])
        dimensions.append(Dimension(name, shape, active=partial(_holds, when, fixed)))
    if not dimensions:
        raise InputError(
            f"{configuration.spec} has nothing to tune. "
            "Name a parameter, as in --param NAME=LOW:HIGH."
        )
    return Space(dimensions)


def _dimension_of(name: str, given: object) -> Dimension:
    wanted: Interval | Choices
    if isinstance(given, range) and given.step == 1:
        wanted = Interval(given.start, given.stop - 1)
    elif isinstance(given, range) and len(given):
        limits.check_limit(len(given), limits.LEVELS, "the number of choices")
        return Dimension(name, distributions.IntDistribution(0, len(given) - 1), ordered=given)
    elif isinstance(given, tuple | list) and given:
        wanted = _from_list(list(given))
    else:
        raise InputError('give (low, high), (low, high, "log"), a range or a list of choices.')
    if isinstance(wanted, Interval):
        is_whole = all(isinstance(end, numbers.Integral) for end in (wanted.low, wanted.high))
        low, high = map(parse_real, (wanted.low, wanted.high))
        return Dimension(name, numeric_distribution(low, high, integer=is_whole, log=wanted.log))
    if not all(isinstance(value, str | int | float | None) for value in wanted.values):
        raise InputError("a choice must be text, a number, a bool or None.")
    choices: list[Any] = list(dict.fromkeys(wanted.values))
    return Dimension(name, distributions.CategoricalDistribution(choices))


def table_space(ranges: Mapping[str, object]) -> Space:
    """For any function. Two whole numbers are a range of whole numbers."""
    if not ranges:
        raise InputError("there is no parameter to tune.")
    dimensions = []
    for name, given in ranges.items():
        with located(name):
            dimensions.append(_dimension_of(str(name), given))
    return Space(dimensions)
