"""The three kinds of variable: real, ordered and categorical."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from antbench_core import limits
from antbench_core.errors import InputError

Value = float | int | str


@dataclass(frozen=True)
class Variable:
    """Solvers see a discrete variable as an index into `values`, which `low` and `high` bound."""

    name: str
    kind: Literal["real", "ordered", "categorical"]
    low: float
    high: float
    values: tuple[Value, ...] = ()

    @property
    def labelled(self) -> bool:
        return any(isinstance(value, str) for value in self.values)

    @property
    def codes(self) -> list[float]:
        """What a compiled objective receives for each value: itself, or a label's index."""
        return [float(code) for code in (range(len(self.values)) if self.labelled else self.values)]

    def encode(self, value: Value) -> float:
        if not self.labelled:
            return float(value)
        if value not in self.values:
            raise InputError(
                f"{self.name} cannot be {value!r}. It takes {', '.join(map(repr, self.values))}."
            )
        return float(self.values.index(value))

    def decode(self, code: float) -> Value:
        if self.labelled:
            return self.values[int(code)]
        of_integers = bool(self.values) and isinstance(self.values[0], int)
        return int(code) if of_integers and code.is_integer() else code


def real(name: str, low: float, high: float) -> Variable:
    if not (math.isfinite(high - low) and low <= high):
        raise InputError(f"{name} needs finite bounds with low <= high, not {low} and {high}.")
    return Variable(name, "real", float(low), float(high))


def reals(dim: int, low: float, high: float) -> tuple[Variable, ...]:
    return tuple(real(f"x{index + 1}", low, high) for index in range(dim))


def discrete(
    name: str, kind: Literal["ordered", "categorical"], values: tuple[Value, ...]
) -> Variable:
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} needs at least one value, and none twice.")
    # Half a step beyond each end gives every index the same share of the range.
    return Variable(name, kind, -0.5, len(values) - 0.5, values)


def grid(name: str, low: float, high: float, step: float) -> Variable:
    """An ordered variable low, low + step, ... up to high.

    Decimal arithmetic keeps 0.1 + 2 * 0.1 at 0.3.
    """
    real(name, low, high)
    if not 0 < step < math.inf:
        raise InputError(f"the step of {name} must be positive, not {step}.")
    start = Decimal(str(low))
    stride = Decimal(str(step))
    count = int((Decimal(str(high)) - start) / stride) + 1
    limits.check_limit(count, limits.LEVELS, f"the number of values of {name}")
    number = int if float(low).is_integer() and float(step).is_integer() else float
    return discrete(
        name, "ordered", tuple(number(start + index * stride) for index in range(count))
    )
