"""The space that a tuner searches."""

import graphlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

from optuna import distributions

from antbench_core.errors import InputError
from antbench_solvers.interface.parameter import Setting

Values = dict[str, Setting]
Condition = Callable[[Mapping[str, Setting]], bool]
Bounds = Callable[[Mapping[str, Setting]], tuple[float, float]]


class EmptyRange(Exception):
    """With these values of other parameters, a parameter's lower bound is above its upper one."""


@dataclass(frozen=True, eq=False)
class Dimension:
    """Describes one parameter that is tuned.

    The position of a value is its place in [0, 1] between the bounds, or the number of its choice.
    """

    name: str
    distribution: Any
    active: Condition | None = None  # of the values before it
    digits: str = ".4g"  # real values are rounded, so that what is printed is what ran
    ordered: Sequence[Setting] = ()  # if given, the distribution is over indices into these
    bounds: Bounds | None = None  # by the values before it; the distribution covers them all
    step: float | None = None  # between its values, which start at the lower bound
    objects: Mapping[str, object] = field(default_factory=dict)  # if its choices are their labels

    @cached_property
    def choices(self) -> Sequence[Setting]:
        """Empty unless it is categorical."""
        return getattr(self.distribution, "choices", ())

    @cached_property
    def _is_whole(self) -> bool:
        return isinstance(self.distribution, distributions.IntDistribution)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """On the scale of positions. Each whole number gets an equal share."""
        margin = (self.step or self._is_whole) / 2
        low = self.distribution.low - margin
        high = self.distribution.high + margin
        return (math.log(low), math.log(high)) if self.distribution.log else (low, high)

    def range_given(self, values: Mapping[str, Setting]) -> tuple[float, float]:
        if self.bounds is None:
            return self.distribution.low, self.distribution.high
        low, high = self.bounds(values)
        if self._is_whole and low <= high:
            low = math.ceil(low)
            high = math.floor(high)
        if not low <= high:
            raise EmptyRange
        return low, high

    def _rounded(self, number: float, values: Mapping[str, Setting]) -> Setting:
        low, high = self.range_given(values)
        if self.step and not (self._is_whole and self.step == 1):
            steps = min(max(round((number - low) / self.step), 0), round((high - low) / self.step))
            value = low + steps * self.step
            return int(value) if self._is_whole else min(float(f"{value:.12g}"), high)
        if self._is_whole:
            whole = int(min(max(round(number), low), high))
            return self.ordered[whole] if self.ordered else whole
        rounded = float(format(number, self.digits))
        is_narrow = self.digits.endswith("g") and abs(rounded - number) > 1e-3 * (high - low)
        return float(min(max(number if is_narrow else rounded, low), high))

    def value_at(self, position: float, values: Mapping[str, Setting]) -> Setting:
        if self.choices:
            return self.choices[int(position)]
        low, high = self._ends
        number = low + position * (high - low)
        return self._rounded(math.exp(number) if self.distribution.log else number, values)

    def position_of(self, value: Setting) -> float:
        """A default may lie outside the range, and then gets the nearest place."""
        if self.choices:
            return self.choices.index(value) if value in self.choices else -1
        number = float(self.ordered.index(value) if self.ordered else value)
        number = min(max(number, self.distribution.low), self.distribution.high)
        low, high = self._ends
        return ((math.log(number) if self.distribution.log else number) - low) / (high - low or 1)

    def suggest(self, trial: Any, values: Mapping[str, Setting]) -> Setting:
        shape = self.distribution
        if self.choices:
            return trial.suggest_categorical(self.name, self.choices)  # type: ignore[no-any-return]
        suggest = trial.suggest_int if self._is_whole else trial.suggest_float
        number = suggest(self.name, shape.low, shape.high, step=shape.step, log=shape.log)
        return self._rounded(number, values)

    def for_optuna(self, value: Setting) -> Setting | None:
        """None for a value outside the range, as a default may be."""
        if self.ordered:
            return self.ordered.index(value)
        if self.choices:
            return value if value in self.choices else None
        return value if self.distribution.low <= value <= self.distribution.high else None

    def distribution_of(self, values: Sequence[Any]) -> Any:
        """Returns a distribution over the values themselves, which also holds all of these."""
        if self.choices:
            outside = [value for value in dict.fromkeys(values) if value not in self.choices]
            return distributions.CategoricalDistribution([*self.choices, *outside])
        if self.ordered:
            return _distribution_of_levels(self.ordered)
        shape = self.distribution
        low, high = min([shape.low, *values]), max([shape.high, *values])
        if (low, high) == (shape.low, shape.high):
            return shape
        return type(shape)(low, high, log=shape.log and low > 0)


def _distribution_of_levels(levels: Sequence[Any]) -> Any:
    if len(levels) > 1 and all(type(level) in (int, float) for level in levels):
        low, high = min(levels), max(levels)
        step = float(f"{(high - low) / (len(levels) - 1):.12g}")
        gaps = (later - earlier for earlier, later in pairwise(sorted(levels)))
        if all(math.isclose(gap, step) for gap in gaps):
            if all(type(level) is int for level in levels):
                return distributions.IntDistribution(low, high, step=round(step))
            if (Decimal(str(high)) - Decimal(str(low))) % Decimal(str(step)) == 0:  # as Optuna asks
                return distributions.FloatDistribution(low, high, step=step)
    return distributions.CategoricalDistribution(levels)


@dataclass(frozen=True)
class Space:
    """Holds the parameters that are tuned, with their conditions and forbidden combinations."""

    dimensions: Sequence[Dimension]  # each after those that its condition and bounds read
    forbidden: Sequence[Condition] = ()

    @cached_property
    def objects(self) -> dict[str, Mapping[str, object]]:
        """The choices that a store cannot hold or tell apart, by parameter and label."""
        return {item.name: item.objects for item in self.dimensions if item.objects}

    @cached_property
    def by_name(self) -> dict[str, Dimension]:
        return {dimension.name: dimension for dimension in self.dimensions}

    def settings_of(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Returns what a runner gets for those values."""
        return as_given(values, self.objects)

    def for_sampler(self, values: Values) -> tuple[dict[str, Any], dict[str, Any]]:
        """Returns the parameters of a trial and their distributions, without those out of range."""
        params = {}
        for name, value in values.items():
            dimension = self.by_name[name]
            param = dimension.for_optuna(value)
            if param is not None or value in dimension.choices:
                params[name] = param
        return params, {name: self.by_name[name].distribution for name in params}

    def distributions(self, settings: Sequence[Values]) -> dict[str, Any]:
        """Returns those for a study that shows the `settings` as they ran."""
        return {
            name: dimension.distribution_of([values[name] for values in settings if name in values])
            for name, dimension in self.by_name.items()
        }

    def fill(self, choose: Callable[[Dimension, Values], Setting]) -> Values:
        """`choose` gets each active dimension, and the values so far."""
        values: Values = {}
        for dimension in self.dimensions:
            if dimension.active is None or dimension.active(values):
                values[dimension.name] = choose(dimension, values)
        return values

    def allowed(self, choose: Callable[[Dimension, Values], Setting]) -> Values | None:
        try:
            values = self.fill(choose)
        except EmptyRange:
            return None
        return values if self.allows(values) else None

    def suggest(self, trial: Any) -> Values | None:
        return self.allowed(lambda dimension, values: dimension.suggest(trial, values))

    def at(self, positions: Sequence[float]) -> Values | None:
        by_name = dict(zip(self.by_name, positions, strict=True))
        return self.allowed(lambda item, values: item.value_at(by_name[item.name], values))

    def positions_of(self, values: Values) -> list[float]:
        """NaN for an inactive parameter."""
        return [
            item.position_of(values[item.name]) if item.name in values else math.nan
            for item in self.dimensions
        ]

    def active_part(self, values: Mapping[str, Setting]) -> Values:
        return self.fill(lambda dimension, _: values[dimension.name])

    def allows(self, values: Values) -> bool:
        return not any(condition(values) for condition in self.forbidden)


def as_given(
    values: Mapping[str, Any], objects: Mapping[str, Mapping[str, object]]
) -> dict[str, Any]:
    """Returns the settings with each label replaced by the choice that it stands for."""
    return {name: objects[name][v] if name in objects else v for name, v in values.items()}


def numeric_distribution(low: float, high: float, *, integer: bool, log: bool) -> Any:
    if not low < high:
        raise InputError(f"the range needs low < high, not {low} and {high}.")
    if log and low <= 0:
        raise InputError(f"a log range must be positive, but starts at {low}.")
    if integer:
        return distributions.IntDistribution(int(low), int(high), log=log)
    return distributions.FloatDistribution(low, high, log=log)


def in_dependency_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    """Each name after those that it needs, and otherwise in the order given."""
    sorter = graphlib.TopologicalSorter({name: set(needs[name]) & set(needs) for name in needs})
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        circle = ", ".join(sorted(set(error.args[1])))
        raise InputError(f"the conditions of {circle} depend on each other.") from None
    ordered: list[str] = []
    while ready := set(sorter.get_ready()):
        ordered += [name for name in needs if name in ready]
        sorter.done(*ready)
    return ordered
