"""What a problem is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from antbench_suites.compiling import Matrix, Vector
from antbench_suites.errors import InputError
from antbench_suites.fingerprint import digest
from antbench_suites.fre.system import FreSystem
from antbench_suites.model import Binding, Model
from antbench_suites.scalarizing import Goal, minimax, scalar_value, single_objective
from antbench_suites.variables import Value, Variable

Point = Sequence[Value] | Vector


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Problem:
    """Variables, objectives and constraints, with a default budget and the best known value.

    Get one from `antbench.get_problem` or `antbench.problem`; the constructor is not public.
    """

    name: str
    variables: tuple[Variable, ...]
    model: Model
    budget: int
    maximize: tuple[bool, ...] = (False,)  # one for each objective
    constraints: tuple[str, ...] = ()
    fre: FreSystem | None = None
    goals: tuple[Goal, ...] = ()
    terms: Matrix | None = None  # how objectives become one number, where the default does not apply
    optimum: float | None = None
    source: str = ""
    bias: float = 0.0  # left out of the model, where it would round small errors away
    threshold: float = 1e-8  # an error below it is a success, and counts as zero
    stop_at_threshold: bool = False
    noisy: bool = False
    bounded: bool = True  # if not, the variables' bounds only say where to start
    instance: int = 0
    properties: dict[str, bool] = field(default_factory=dict)
    note: str = ""

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, dim={self.dim}, instance={self.instance})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_binding"}

    @property
    def dim(self) -> int:
        return len(self.variables)

    @cached_property
    def features(self) -> frozenset[str]:
        """What a solver must be able to handle."""
        present = {
            "fre": self.fre is not None,
            "constraints": bool(self.constraints),
            "discrete": any(variable.values for variable in self.variables),
        }
        return frozenset(name for name, holds in present.items() if holds)

    @cached_property
    def scalar_terms(self) -> Matrix:
        if self.terms is not None:
            return self.terms
        if len(self.maximize) == 1:
            return single_objective(0, self.maximize[0])
        unit_goals = [Goal(-1.0 if maximize else 1.0, 0.0) for maximize in self.maximize]
        return minimax(self.goals or unit_goals, [1.0] * len(self.maximize))

    @property
    def sign(self) -> float:
        """Solvers minimise sign * (f - bias)."""
        return -1.0 if self.maximize == (True,) else 1.0

    @property
    def least_cost(self) -> float:
        """What solvers would see at the optimum; NaN if it is unknown."""
        return np.nan if self.optimum is None else self.sign * (self.optimum - self.bias)

    @cached_property
    def fingerprint(self) -> str:
        system = (self.fre.upper, self.fre.thresholds) if self.fre else ()
        return digest(
            self.name, self.instance, self.variables, self.model.fingerprint, self.scalar_terms, *system,
            self.optimum, self.bias, self.threshold, self.stop_at_threshold, self.noisy, self.bounded,
        )  # fmt: skip

    def with_terms(self, name: str, terms: Matrix) -> "Problem":
        """The same model, with its objectives combined in another way."""
        return replace(self, name=name, terms=terms, optimum=None, source="", stop_at_threshold=False)

    def bind(self) -> Binding:
        return self.model.bind(self.dim, len(self.maximize), len(self.constraints))

    @cached_property
    def _binding(self) -> Binding:
        return self.bind()

    def encode(self, x: Point) -> Vector:
        if len(x) != self.dim:
            raise InputError(f"{self.name} has {self.dim} variables, but the point has {len(x)}.")
        if "discrete" not in self.features:
            return np.array(x, dtype=float)
        return np.array([variable.encode(value) for variable, value in zip(self.variables, x, strict=True)])

    def decode(self, codes: Vector) -> list[Value]:
        values: list[Any] = codes.tolist()
        if "discrete" not in self.features:
            return values
        return [variable.decode(code) for variable, code in zip(self.variables, values, strict=True)]

    def _outputs(self, x: Point) -> Vector:
        binding = self._binding
        binding.kernel(self.encode(x), binding.data, binding.work, binding.out)
        return binding.out

    def evaluate(self, x: Point) -> float:
        """f(x), with any noise off. With several objectives, their augmented minimax value."""
        return self.sign * scalar_value(self.scalar_terms, self._outputs(x)) + self.bias

    def error(self, x: Point) -> float:
        """How much worse f(x) is than the optimum, computed without the bias; NaN if the optimum is unknown."""
        return scalar_value(self.scalar_terms, self._outputs(x)) - self.least_cost

    def objective_values(self, x: Point) -> list[float]:
        return [value + self.bias for value in self._outputs(x)[: len(self.maximize)].tolist()]

    def constraint_values(self, x: Point) -> list[float]:
        """Each g(x). The constraint holds where g <= 0."""
        return list(self._outputs(x)[len(self.maximize) :].tolist())
