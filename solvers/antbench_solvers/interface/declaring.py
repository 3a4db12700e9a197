"""From a function to a solver."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from antbench_core.errors import InputError
from antbench_core.names import match_name
from antbench_solvers.interface.parameter import Parameter, Setting
from antbench_solvers.interface.solver import FEATURES, Solver

Search = Callable[..., object]


def from_function(
    function: Search, declared: Mapping[str, Parameter] | None = None, **fields: Any
) -> Solver:
    """Keyword defaults of the function become parameters too."""
    name = getattr(function, "__name__", type(function).__name__)
    signature = inspect.signature(function)
    parameters = dict(declared or {})
    for argument in list(signature.parameters.values())[2:]:
        if argument.name in parameters:
            continue
        if isinstance(argument.default, Parameter):
            parameters[argument.name] = argument.default
        elif isinstance(argument.default, Setting):
            parameters[argument.name] = Parameter(argument.default)
    try:
        signature.bind(None, None, **parameters)
    except TypeError as error:
        raise InputError(
            f"{name} must take (evaluate, rng) and then its parameters: {error}."
        ) from None
    for parameter in parameters.values():
        for other in parameter.when:
            match_name(other, parameters, f"parameter in a condition of {name}")
    fields["name"] = fields.get("name") or name
    summary = (inspect.getdoc(function) or "").split("\n")[0]
    return Solver(search=function, parameters=parameters, summary=summary, **fields)


def solver(
    *,
    name: str | None = None,
    takes: Iterable[str] = ("constraints", "discrete"),
    parameters: Mapping[str, Parameter] | None = None,
) -> Callable[[Search], Solver]:
    """Declares `function(evaluate, rng, **parameters)` a solver. A plain function is one too.

    Args:
        name: Its name in results. Default: the function's.
        takes: What it can handle besides bounds: "constraints", "discrete" and "fre". It skips
            other problems.
        parameters: Parameters by name, in addition to the function's keyword defaults.

    >>> @antbench.solver(name="centre", takes=[])
    ... def look_once(evaluate, rng):
    ...     evaluate((evaluate.lower + evaluate.upper) / 2)
    >>> antbench.minimize(lambda x: x[0], [(0, 8)], solver=look_once).fun
    4.0
    """
    features = frozenset(match_name(feature, FEATURES, "kind of problem") for feature in takes)
    return lambda function: from_function(function, parameters, name=name, takes=features)


def built_in(
    name: str, *, revision: int, parameters: Mapping[str, Parameter], **fields: Any
) -> Callable[[Search], Solver]:
    """Stored trials are keyed on the `revision`: raise it whenever a run would change."""
    return lambda function: from_function(
        function, parameters, name=name, revision=revision, **fields
    )
