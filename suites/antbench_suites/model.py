"""How a problem computes its outputs: objectives first, then constraints g <= 0."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from antbench_suites.compiling import Entry, Vector, lean_entry
from antbench_suites.errors import InputError
from antbench_suites.fingerprint import digest, source_digest
from antbench_suites.python_calls import call_python

# kernel(x, data, work, out). A noisy problem finds a standard normal draw in work[-1].
Kernel = Entry[[Vector, Vector, Vector, Vector], None]


class Binding(NamedTuple):
    """A model made ready for one run, with scratch space of its own."""

    kernel: Kernel
    data: Vector
    constraint_data: Vector  # in place of `data` when the objectives are not wanted
    work: Vector
    out: Vector
    alive: tuple[object, ...] = ()


class Model(Protocol):
    @property
    def fingerprint(self) -> str: ...

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding: ...


@dataclass(frozen=True, eq=False)
class CompiledModel:
    kernel: Kernel
    data: Vector = field(default_factory=lambda: np.zeros(0))
    work: Vector = field(default_factory=lambda: np.zeros(0))
    constraint_data: Vector | None = None

    @property
    def fingerprint(self) -> str:
        function = self.kernel.function
        return digest(source_digest(function.__module__), function.__name__, self.data, self.work)

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        constraint_data = self.data if self.constraint_data is None else self.constraint_data
        work = np.concatenate([self.work, [0.0]])
        return Binding(self.kernel, self.data, constraint_data, work, np.zeros(objectives + constraints))


def pack(*parts: Any) -> Vector:
    """Numbers and arrays, end to end, as the data of a kernel."""
    return np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in parts])


@lean_entry
def _call_back(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    for index in range(x.size):
        work[index] = x[index]
    call_python(int(data[0]))


def as_number(value: object, source: str) -> float:
    """What a user's function returned, as a float. An array of one element counts as that element."""
    if isinstance(value, np.ndarray | list | tuple) and np.size(value) == 1:
        value = np.ravel(value)[0]
    if isinstance(value, bool | np.bool_ | str | bytes | np.complexfloating):
        pass
    elif isinstance(value, numbers.Real) or (hasattr(value, "__float__") and np.ndim(value) == 0):  # type: ignore[arg-type]
        return float(value)
    shown = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)[:60]
    raise InputError(f"{source} returned {shown}. It must return one real number.")


@dataclass(frozen=True, eq=False)
class PythonModel:
    """One Python callable for each output. Each call gets a copy of x, which it may change."""

    functions: Sequence[Callable[[Vector], object]]
    fingerprint: str
    modules: frozenset[str] = frozenset()  # the user's own, which must travel with the functions

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        x, out = np.zeros(dim + 1), np.zeros(objectives + constraints)
        point = x[:dim]
        labels = ["the objective"] * objectives + [f"constraint {index + 1}" for index in range(constraints)]
        outputs = list(enumerate(self.functions))

        def caller(first: int) -> Callable[[], None]:
            wanted = outputs[first:]

            def call() -> None:
                for index, function in wanted:
                    value = function(point.copy())
                    out[index] = value if isinstance(value, float) else as_number(value, labels[index])

            return call

        everything, constraints_only = caller(0), caller(objectives)
        return Binding(
            _call_back, pack(id(everything)), pack(id(constraints_only)), x, out, (everything, constraints_only)
        )
