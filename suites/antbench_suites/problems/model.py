"""How a problem computes its outputs: objectives first, then constraints g <= 0."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from antbench_core.compiling import Entry, Vector, lean_entry
from antbench_core.errors import InputError
from antbench_core.python_calls import call_python
from antbench_core.user_code.events import audience

# kernel(x, data, work, out). A noisy problem finds a standard normal draw in work[-1].
Kernel = Entry[[Vector, Vector, Vector, Vector], None]

WITNESSES = 2


class Binding(NamedTuple):
    """A model made ready for one run, with scratch space of its own."""

    kernel: Kernel
    data: Vector
    constraint_data: Vector  # in place of `data` when the objectives are not wanted
    work: Vector
    out: Vector
    alive: tuple[object, ...] = ()  # what `data` points at
    witnesses: Sequence[
        Vector
    ] = ()  # the first points that Python evaluated, each with its outputs


class Model(Protocol):
    @property
    def basis(self) -> Mapping[str, str]:
        """What the outputs depend on besides a suite's revision, by name."""

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding: ...


@dataclass(frozen=True, eq=False)
class CompiledModel:
    kernel: Kernel
    data: Vector = field(default_factory=lambda: np.zeros(0))
    work: Vector = field(default_factory=lambda: np.zeros(0))
    constraint_data: Vector | None = None
    basis: Mapping[str, str] = field(default_factory=dict)

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        return Binding(
            kernel=self.kernel,
            data=self.data,
            constraint_data=self.data if self.constraint_data is None else self.constraint_data,
            work=np.concatenate([self.work, [0.0]]),
            out=np.zeros(objectives + constraints),
        )


def pack(*parts: Any) -> Vector:
    """Numbers and arrays, end to end, as the data of a kernel."""
    return np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in parts])


@lean_entry
def _call_back(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    for index in range(x.size):
        work[index] = x[index]
    call_python(int(data[0]))


def _is_real_number(value: Any) -> bool:
    if isinstance(value, bool | np.bool_ | str | bytes | np.complexfloating):
        return False
    return isinstance(value, numbers.Real) or (hasattr(value, "__float__") and np.ndim(value) == 0)


def as_number(value: Any, source: str) -> float:
    """What a user's function returned, as a float. An array of one element is that element."""
    if isinstance(value, np.ndarray | list | tuple) and np.size(value) == 1:
        value = np.ravel(value)[0]
    if _is_real_number(value):
        return float(value)
    is_array = isinstance(value, np.ndarray)
    shown = f"an array of shape {value.shape}" if is_array else repr(value)[:60]
    raise InputError(f"{source} returned {shown}. It must return one real number.")


@dataclass(frozen=True, eq=False)
class PythonModel:
    """One Python callable for each output. Each call gets a copy of x, which it may change."""

    functions: Sequence[Callable[[Vector], object]]
    basis: Mapping[str, str] = field(default_factory=dict)

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        work = np.zeros(dim + 1)
        out = np.zeros(objectives + constraints)
        point = work[:dim]
        witnesses: list[Vector] = []
        labels = ["the objective"] * objectives
        labels += [f"constraint {index + 1}" for index in range(constraints)]

        def caller(first: int) -> Callable[[], None]:
            wanted = list(enumerate(self.functions))[first:]

            def call() -> None:
                for index, function in wanted:
                    value = function(point.copy())
                    if not isinstance(value, float):
                        value = as_number(value, labels[index])
                    out[index] = value
                if len(witnesses) < WITNESSES and not first:
                    witnesses.append(np.concatenate([point, out]))
                if audience.surroundings.holds_locks:
                    audience.surroundings.after_evaluation()

            return call

        everything = caller(0)
        constraints_only = caller(objectives)
        return Binding(
            kernel=_call_back,
            data=pack(id(everything)),
            constraint_data=pack(id(constraints_only)),
            work=work,
            out=out,
            alive=(everything, constraints_only),
            witnesses=witnesses,
        )
