"""How the outputs of a problem with Python functions are called."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from antbench_core.compiling import Vector
from antbench_core.errors import InputError
from antbench_suites.problems.model import CompiledModel
from antbench_suites.problems.variables import Variable


@dataclass(frozen=True)
class FunctionCall:
    """Passes variables by name if the function's arguments are named after them, else as one."""

    function: Callable[..., object]
    variables: tuple[Variable, ...]

    @classmethod
    def checked(cls, function: Callable[..., object], variables: tuple[Variable, ...]) -> Self:
        """Imports the function and checks its arguments now, before any work starts."""
        call = cls(function, variables)
        _ = call.keywords
        return call

    @cached_property
    def keywords(self) -> list[int]:
        """The positions of the variables that are passed by name."""
        try:
            signature = inspect.signature(getattr(self.function, "target", self.function))
        except (TypeError, ValueError):
            return []
        arguments = signature.parameters.values()
        positions = {variable.name: index for index, variable in enumerate(self.variables)}
        if [argument.kind for argument in arguments] == [inspect.Parameter.VAR_KEYWORD]:
            return list(positions.values())
        required = [
            argument.name
            for argument in arguments
            if argument.default is argument.empty and "VAR" not in argument.kind.name
        ]
        if len(required) == 1 and required[0] not in positions:
            return []
        for name in required:
            if name not in positions:
                raise InputError(
                    f"the function's argument {name!r} is not a variable. "
                    f"Known: {', '.join(positions)}."
                )
        return [positions[argument.name] for argument in arguments if argument.name in positions]

    @cached_property
    def labelled(self) -> bool:
        return any(variable.labelled for variable in self.variables)

    def __call__(self, x: Vector) -> object:
        if not self.keywords and not self.labelled:
            return self.function(x)
        codes = zip(self.variables, x.tolist(), strict=True)
        values = [variable.decode(code) for variable, code in codes]
        if self.keywords:
            named = {self.variables[index].name: values[index] for index in self.keywords}
            return self.function(**named)
        return self.function(values)


@dataclass(frozen=True)
class FormulaCall:
    """A formula beside Python functions."""

    model: CompiledModel

    def __call__(self, x: Vector) -> float:
        out = np.zeros(1)
        self.model.kernel(x, self.model.data, self.model.work, out)
        return float(out[0])
