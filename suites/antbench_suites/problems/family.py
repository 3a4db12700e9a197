"""One problem, at every dimension and instance that it has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from antbench_core.errors import InputError
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import ANY_INSTANCE, DEFAULT_RUNS


def in_words(numbers: Sequence[int]) -> str:
    """Such as "from 2 to 500", or "10 or 20"."""
    if numbers[-1] == ANY_INSTANCE[-1]:
        return f"from {numbers[0]} up"
    if len(numbers) > 2 and len(numbers) == numbers[-1] - numbers[0] + 1:
        return f"from {numbers[0]} to {numbers[-1]:,}"
    *first, last = map(str, numbers if len(numbers) <= 12 else [*numbers[:3], "...", numbers[-1]])
    return f"of {', '.join(first)} or {last}" if first else f"of {last}"


@dataclass(frozen=True)
class Family:
    """Builds one problem at any of its dimensions and instances.

    `get` refuses those that it lacks.
    """

    name: str
    build: Callable[..., Problem]
    dims: Sequence[int] | None = None
    default_dim: int = 0
    instances: Sequence[int] = (0,)
    default_instances: Sequence[int] = (0,)
    runs: int = DEFAULT_RUNS
    reference: str = ""  # how a command names it, if one can

    @property
    def has_instances(self) -> bool:
        return len(self.instances) > 1

    @property
    def is_fixed(self) -> bool:
        return self.dims is None and list(self.instances[:2]) == [0]

    def get(self, dim: int | None = None, instance: int | None = None) -> Problem:
        """A fixed problem ignores both, and one of fixed size the dimension."""
        if self.is_fixed:
            return self.build()
        instance = self.default_instances[0] if instance is None else instance
        if instance not in self.instances and not self.has_instances:
            raise InputError(
                f"{self.name} has only the instance {self.instances[0]}: name no other."
            )
        if instance not in self.instances:
            raise InputError(
                f"{self.name} takes an instance {in_words(self.instances)}, not {instance:,}."
            )
        if self.dims is None:
            return self.build(instance=instance)
        dim = self.default_dim if dim is None else dim
        if dim not in self.dims:
            raise InputError(f"{self.name} takes a dimension {in_words(self.dims)}, not {dim:,}.")
        return self.build(dim=dim, instance=instance)


def fixed_family(problem: Problem) -> Family:
    return Family(problem.name, lambda: problem)
