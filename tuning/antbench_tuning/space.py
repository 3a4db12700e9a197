"""The space that a tuner searches."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from optuna import distributions

from antbench_solvers.core.parameter import Parameter, Setting
from antbench_solvers.core.solver import Configuration
from antbench_suites.errors import InputError, located, match_name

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
        narrow = self.digits.endswith("g") and abs(rounded - value) > 1e-3 * (shape.high - shape.low)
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


def _distribution(parameter: Parameter, text: str) -> Any:
    """From LOW:HIGH, LOW:HIGH:log or A,B,C; from the declaration if the text is empty."""
    if "," in text or (text and isinstance(parameter.default, str | bool)):
        return distributions.CategoricalDistribution(list(dict.fromkeys(map(parameter.parse, text.split(",")))))
    if not text and parameter.choices:
        return distributions.CategoricalDistribution(list(parameter.choices))
    parts = [part.strip().lower() for part in text.split(":")]
    if not text and isinstance(parameter.tune, tuple):
        parts = [*map(str, parameter.tune), *["log"] * parameter.log]
    if len(parts) < 2 or parts[2:] not in ([], ["log"]):
        raise InputError("give its range as NAME=LOW:HIGH, NAME=LOW:HIGH:log or NAME=A,B,C.")
    low, high = (float(parameter.parse(part)) for part in parts[:2])
    return numeric_distribution(low, high, integer=isinstance(parameter.default, int), log=len(parts) == 3)


def _holds(when: Mapping[str, Sequence[Setting]], fixed: Mapping[str, Setting], values: Mapping[str, Setting]) -> bool:
    return all({**fixed, **values}.get(name) in wanted for name, wanted in when.items())


def in_dependency_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    ordered: list[str] = []
    while len(ordered) < len(needs):
        ready = [
            name
            for name in needs
            if name not in ordered and all(other in ordered or other not in needs for other in needs[name])
        ]
        if not ready:
            raise InputError(f"the conditions of {', '.join(sorted(set(needs) - set(ordered)))} depend on each other.")
        ordered += ready
    return ordered


def solver_space(configuration: Configuration, requests: Sequence[str]) -> Space:
    """The requested parameters or, with none, all that declare a range and that the SPEC does not fix.

    A requested parameter that the SPEC sets starts from that value.
    """
    parameters, texts = configuration.solver.parameters, {}
    for request in requests:
        name, _, text = request.partition("=")
        texts[match_name(name, parameters, f"parameter of {configuration.solver.name}")] = text.strip()
    texts = texts or {name: "" for name, item in parameters.items() if item.tune and name not in configuration.chosen}
    fixed = {name: value for name, value in configuration.settings.items() if name not in texts}
    dimensions = []
    for name in in_dependency_order({name: item.when for name, item in parameters.items() if name in texts}):
        when = parameters[name].when
        if all(other in texts or fixed[other] in wanted for other, wanted in when.items()):
            with located(f"parameter {name}"):
                dimensions.append(
                    Dimension(name, _distribution(parameters[name], texts[name]), partial(_holds, when, fixed))
                )
    if not dimensions:
        raise InputError(f"{configuration.spec} has nothing to tune. Name a parameter, as in --param NAME=LOW:HIGH.")
    return Space(dimensions)
