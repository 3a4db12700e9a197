"""A space that a function defines as it runs, by the `suggest` methods of an Optuna trial."""

import warnings
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna import distributions

from antbench_core.errors import InputError
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.parameter import Setting
from antbench_tuning.ranges import dimension_of_choices
from antbench_tuning.space import Dimension, EmptyRange, Space, Values

_QUIET_CALLS = 1000  # in a row that show nothing new, after which the space counts as known
_MOST_CALLS = 20_000
_MOST_PARAMETERS = 1000


class _Trial(optuna.trial.FixedTrial):
    """Gets its values from `choose`, which is given a dimension as this call declares it."""

    def __init__(self, choose: Callable[[Dimension, Values], Setting]) -> None:
        super().__init__({})
        self._choose = choose
        self.values: Values = {}

    def _answer(self, dimension: Dimension) -> Any:
        name = dimension.name
        if name not in self.values:
            self.values[name] = self._choose(dimension, self.values)
        return dimension.objects[str(self.values[name])] if dimension.objects else self.values[name]

    def _numeric(self, kind: Any, name: str, low: Any, high: Any, step: Any, log: bool) -> Any:
        if low > high:
            raise EmptyRange
        shape = kind(low, high, step=step, log=log)
        return self._answer(Dimension(name, shape, step=step))

    def suggest_float(
        self, name: str, low: float, high: float, *, step: float | None = None, log: bool = False
    ) -> float:
        return float(self._numeric(distributions.FloatDistribution, name, low, high, step, log))

    def suggest_int(
        self, name: str, low: int, high: int, *, step: int = 1, log: bool = False
    ) -> int:
        return int(self._numeric(distributions.IntDistribution, name, low, high, step, log))

    def suggest_categorical(self, name: str, choices: Sequence[Any]) -> Any:
        return self._answer(dimension_of_choices(name, list(choices)))

    @property
    def params(self) -> dict[str, Any]:
        return dict(self.values)


def _call(
    function: Callable[[Any], Any], choose: Callable[[Dimension, Values], Setting]
) -> tuple[Values, Any]:
    """Returns the parameters' values, and what the function returned."""
    trial = _Trial(choose)
    try:
        with warnings.catch_warnings(action="ignore"):  # Optuna's would come with every call
            returned = function(trial)
    except optuna.TrialPruned:
        raise EmptyRange from None
    except (InputError, EmptyRange):
        raise
    except Exception as error:
        where = f" for {trial.values}" if trial.values else ""
        raise InputError(f"the function failed{where}: {describe_error(error)}") from error
    if not (returned is None or isinstance(returned, Mapping)):
        raise InputError(f"the function must return a dict of settings, not {returned!r:.60}.")
    return trial.values, returned


def _joined(known: Dimension, asked: Dimension) -> Dimension:
    """Returns a dimension that covers both, which is `known` itself if that does."""
    old, new = known.distribution, asked.distribution
    if old == new:
        return known
    if known.choices or type(old) is not type(new) or old.log != new.log:
        raise InputError(
            f"{known.name} is suggested both as {old} and as {new}. Give each its own name."
        )
    wide = type(old)(min(old.low, new.low), max(old.high, new.high), log=old.log)
    return known if wide == old else Dimension(known.name, wide)


class _Explorer:
    """Finds the parameters of a function by calling it.

    Each choice of a new parameter, or both its ends, are tried with the others held. Then come
    random calls, until they show nothing new.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._rng = np.random.default_rng(0)
        self._found: dict[str, Dimension] = {}

    def _choose(self, positions: dict[str, float], asked: Dimension, values: Values) -> Setting:
        self._found[asked.name] = _joined(self._found.get(asked.name, asked), asked)
        if len(self._found) > _MOST_PARAMETERS:
            raise InputError(f"the function has over {_MOST_PARAMETERS:,} parameters.")
        # Often an end, where the ranges that depend on it are widest.
        drawn = min(max(self._rng.uniform(-0.25, 1.25), 0), 1)
        if asked.choices:
            drawn = int(self._rng.integers(len(asked.choices)))
        return asked.value_at(positions.setdefault(asked.name, drawn), values)

    def dimensions(self) -> list[Dimension]:
        planned: deque[dict[str, float]] = deque()
        quiet = allowed = 0
        for _ in range(_MOST_CALLS):
            before = dict(self._found)
            positions = planned.popleft() if planned else {}
            with suppress(EmptyRange):
                _call(self._function, partial(self._choose, positions))
                allowed += 1
            for new in list(self._found.values())[len(before) :]:
                planned += (positions | {new.name: n} for n in range(len(new.choices) or 2))
            quiet = quiet + 1 if self._found == before and not planned else 0
            if quiet >= _QUIET_CALLS and allowed:
                break
        if not allowed:
            raise InputError("the function rejects every setting that was tried.")
        return list(self._found.values())


@dataclass(frozen=True, kw_only=True)
class DefinedSpace(Space):
    """Has the parameters that the function suggests. It forbids settings by raising TrialPruned."""

    function: Callable[[Any], Any]
    unexplored: set[str] = field(default_factory=set)  # parameters that turned up too late

    def _call(self, choose: Callable[[Dimension, Values], Setting]) -> tuple[Values, Any]:
        def within_its_range(asked: Dimension, values: Values) -> Setting:
            if (known := self.by_name.get(asked.name)) is None:
                self.unexplored.add(asked.name)
                raise EmptyRange
            if known.distribution != asked.distribution and not asked.choices:
                ends = asked.distribution.low, asked.distribution.high
                known = replace(known, bounds=lambda _: ends, step=asked.step)
            return choose(known, values)

        return _call(self.function, within_its_range)

    def fill(self, choose: Callable[[Dimension, Values], Setting]) -> Values:
        return self._call(choose)[0]

    def settings_of(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Returns what the function makes of those values. It raises KeyError if one is missing."""
        _, returned = self._call(lambda dimension, _: values[dimension.name])
        return super().settings_of(values) if returned is None else dict(returned)


def defined_space(function: Callable[[Any], Any]) -> DefinedSpace:
    if not (dimensions := _Explorer(function).dimensions()):
        raise InputError("the function suggests no parameter.")
    space = DefinedSpace(dimensions, function=function)
    for share in np.linspace(0, 0.99, 10).tolist():
        positions = [share * (len(item.choices) or 1) for item in dimensions]
        if values := space.at(positions):
            first, second = (Contents([space.settings_of(values)]).digest for _ in range(2))
            if first != second:
                raise InputError(
                    f"the function gives other settings each time for {values}. Let it depend on "
                    "the trial alone, and draw random numbers in the runner."
                )
    return space
