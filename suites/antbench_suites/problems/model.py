"""How a problem computes its outputs: objectives first, then constraints g <= 0."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from antbench_core import stops
from antbench_core.arrays import Vector
from antbench_core.compiling import Entry, lean_entry, step
from antbench_core.errors import InputError
from antbench_core.python_calls import call_python
from antbench_core.released_names import KeepsReleasedState
from antbench_core.user_code.audit import hook
from antbench_core.user_code.code import Code
from antbench_core.user_code.randomness import Randomness, randomness_in
from antbench_core.user_code.returned import as_number, as_numbers

# kernel(x, data, work, out). A noisy problem finds a standard normal draw in work[-1].
Kernel = Entry[[Vector, Vector, Vector, Vector], None]


class Binding(NamedTuple):
    """Holds a model that is ready for one run, with scratch space of its own."""

    kernel: Kernel
    data: Vector
    constraint_data: Vector  # in place of `data` when the objectives are not wanted
    work: Vector
    out: Vector
    alive: tuple[object, ...] = ()  # what `data` points at
    named: Mapping[str, float] = {}  # what a simulation gave for the last point


class Model(Protocol):
    """Computes the objectives and the constraints of a problem, and declares what that involves.

    A model must be picklable. It keeps nothing of a run: that belongs to the run's `Binding`.
    """

    @property
    def key_inputs(self) -> Mapping[str, str]:
        """Names all that the outputs depend on, besides the revision of the suite."""

    @property
    def codes(self) -> Sequence[Code]:
        """Lists the user's code that the model runs, whose inputs a trial must record."""

    @property
    def randomness(self) -> Randomness:
        """Says whether the user's code could give two values at one point."""

    @property
    def is_simulated(self) -> bool:
        """Says whether one costly call gives all outputs, so that no design should be repeated."""

    @property
    def has_own_process(self) -> bool:
        """Says whether each evaluation has its own process, folder and time limit."""

    def for_trials(self) -> "Model":
        """Returns the model with a copy of the user's code as that is at this moment."""

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        """Makes the model ready for one run."""


class BasicModel(KeepsReleasedState):
    """Declares for a `Model` that it carries no code of a user's and is no simulation."""

    is_simulated = False
    has_own_process = False

    @property
    def codes(self) -> Sequence[Code]:
        return ()

    @property
    def randomness(self) -> Randomness:
        return Randomness.NONE

    def for_trials(self) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class CompiledModel(BasicModel):
    """Computes the outputs with a compiled kernel, from the numbers in `data`."""

    kernel: Kernel
    data: Vector = field(default_factory=lambda: np.zeros(0))
    work: Vector = field(default_factory=lambda: np.zeros(0))
    constraint_data: Vector | None = None
    key_inputs: Mapping[str, str] = field(default_factory=dict)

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


@step
def ask_python(x: Vector, data: Vector, work: Vector) -> None:
    """`data` begins with the id of a function, which finds the point in `work`."""
    for index in range(x.size):
        work[index] = x[index]
    call_python(int(data[0]))


@lean_entry
def call_back(x: Vector, data: Vector, work: Vector, out: Vector) -> None:
    ask_python(x, data, work)


def _constraint_values(value: Any, width: int, source: str) -> Vector | float:
    """Where there is room for one number, that is the largest."""
    values = as_numbers(value, source)
    if width == 1:
        return float(values.max(initial=-np.inf))
    if values.size != width:
        raise InputError(f"{source} returned {values.size} numbers, and {width} before.")
    return values


class OneOfSeveral:
    """An objective that one call computes together with the others.

    It is no ABC, because a metaclass would change the keys of stored trials.
    """

    def joined(self, objectives: Sequence[object]) -> Callable[[Any], Vector] | None:
        """Returns a function for all those objectives, if they are exactly the ones of its call."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class PythonModel(BasicModel):
    """Computes the outputs with Python functions.

    Each call gets a copy of x, which it may change.
    """

    functions: Sequence[Callable[[Vector], object]]
    key_inputs: Mapping[str, str] = field(default_factory=dict)
    widths: Sequence[int] = ()  # the outputs of each function; by default, one

    @cached_property
    def randomness(self) -> Randomness:
        return randomness_in(self.functions)

    def callers(self) -> Sequence[Callable[[Vector], object]]:
        return self.functions

    def bind(self, dim: int, objectives: int, constraints: int) -> Binding:
        work = np.zeros(dim + 1)
        out = np.zeros(objectives + constraints)
        point = work[:dim]
        widths = self.widths or [1] * len(self.functions)
        places = list(zip(self.functions, accumulate(widths, initial=0), widths, strict=False))
        part = self.functions[0] if self.functions and objectives > 1 else None
        if isinstance(part, OneOfSeveral) and (joined := part.joined(self.functions[:objectives])):
            places[:objectives] = [(joined, 0, objectives)]

        def caller(first: int) -> Callable[[], None]:
            wanted = [place for place in places if place[1] >= first]

            def call() -> None:
                if stops.pending:  # a user's solver may have swallowed it
                    stops.raise_pending()
                for function, index, width in wanted:
                    value: Any = function(point.copy())
                    if stops.pending:
                        stops.raise_pending()
                    if isinstance(value, float) and width == 1:
                        out[index] = value
                    elif index < objectives and width > 1:
                        out[index : index + width] = value
                    elif index < objectives:
                        out[index] = as_number(value, "the objective")
                    else:
                        source = f"constraint {index - objectives + 1}"
                        out[index : index + width] = _constraint_values(value, width, source)
                if hook.sandbox.holds_locks:
                    hook.sandbox.after_evaluation()

            return call

        everything = caller(0)
        constraints_only = caller(objectives)
        return Binding(
            kernel=call_back,
            data=pack(id(everything)),
            constraint_data=pack(id(constraints_only)),
            work=work,
            out=out,
            alive=(everything, constraints_only),
        )
