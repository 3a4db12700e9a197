"""The space that a tuner searches."""

import graphlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from optuna import distributions

from antbench_core.errors import InputError
from antbench_solvers.interface.parameter import Setting

Values = dict[str, Setting]
Condition = Callable[[Mapping[str, Setting]], bool]


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str
    distribution: Any
    active: Condition | None = None  # of the values before it
    digits: str = ".4g"  # real values are rounded, so that what is printed is what ran
    ordered: Sequence[Setting] = ()  # if given, the distribution is over indices into these

    def suggest(self, trial: Any) -> Setting:
        shape = self.distribution
        if isinstance(shape, distributions.CategoricalDistribution):
            return trial.suggest_categorical(self.name, shape.choices)  # type: ignore[no-any-return]
        if isinstance(shape, distributions.IntDistribution):
            whole: int = trial.suggest_int(self.name, shape.low, shape.high, log=shape.log)
            return self.ordered[whole] if self.ordered else whole
        value = trial.suggest_float(self.name, shape.low, shape.high, log=shape.log)
        rounded = float(format(value, self.digits))
        narrow = self.digits.endswith("g") and abs(rounded - value) > 1e-3 * (
            shape.high - shape.low
        )
        return float(min(max(value if narrow else rounded, shape.low), shape.high))

    def for_optuna(self, value: Setting) -> Setting | None:
        """None for a value outside the range, as a default may be."""
        if self.ordered:
            return self.ordered.index(value)
        if isinstance(self.distribution, distributions.CategoricalDistribution):
            return value if value in self.distribution.choices else None
        return value if self.distribution.low <= value <= self.distribution.high else None


@dataclass(frozen=True)
class Space:
    dimensions: Sequence[Dimension]  # each after those that its condition reads
    forbidden: Sequence[Condition] = ()

    def fill(self, choose: Callable[[Dimension], Setting]) -> Values:
        values: Values = {}
        for dimension in self.dimensions:
            if dimension.active is None or dimension.active(values):
                values[dimension.name] = choose(dimension)
        return values

    def suggest(self, trial: Any) -> Values:
        return self.fill(lambda dimension: dimension.suggest(trial))

    def active_part(self, values: Mapping[str, Setting]) -> Values:
        return self.fill(lambda dimension: values[dimension.name])

    def allows(self, values: Values) -> bool:
        return not any(condition(values) for condition in self.forbidden)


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
