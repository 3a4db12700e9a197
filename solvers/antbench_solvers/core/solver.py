"""What a solver is."""

import importlib
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from typing import Any, SupportsIndex

from antbench_solvers.core.parameter import Parameter, Setting, format_setting
from antbench_suites.compiling import Entry, import_member
from antbench_suites.errors import InputError, located, match_name
from antbench_suites.fingerprint import digest, imported_modules, source_digest
from antbench_suites.fre.system import FreSystem
from antbench_suites.function_hash import FunctionHash
from antbench_suites.problem import Problem

GENERAL = ("constraints", "discrete")
_FEATURES = {"fre": "an FRE system", "constraints": "constraints", "discrete": "discrete variables"}

Settings = Mapping[str, Setting]


@dataclass(frozen=True, eq=False, kw_only=True)
class Solver:
    name: str
    search: Callable[..., object]  # search(evaluate, rng, **settings)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    takes: frozenset[str] = frozenset(GENERAL)
    needs_fre: bool = False
    refuses: Callable[[FreSystem, Settings], str | None] | None = None
    summary: str = ""
    origin: str = ""  # for code that is not ours: a hash of its file, or its package's version
    libraries: tuple[str, ...] = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if self.built_in:
            return import_member, (self.module, self.search.__name__)
        return super().__reduce_ex__(protocol)

    @property
    def module(self) -> str:
        return getattr(self.search, "__module__", None) or ""

    @property
    def built_in(self) -> bool:
        return self.module.startswith("antbench_solvers.") and not self.origin

    @property
    def user_modules(self) -> frozenset[str]:
        """The user's own modules that a live function needs, which must travel with it."""
        return frozenset() if self.built_in or self.origin else self._code_hash[1]

    @cached_property
    def _code_hash(self) -> tuple[str, frozenset[str]]:
        hashed = FunctionHash(self.search)
        return hashed.value, frozenset(hashed.modules)

    @cached_property
    def fingerprint(self) -> str:
        code = (
            (self.name, source_digest(self.module)) if self.built_in else self.origin or (self.name, self._code_hash[0])
        )
        versions = [metadata.version(library) for library in self.libraries]
        return digest(code, source_digest("antbench_solvers.core.trial"), versions)

    def load(self) -> None:
        """Compiles the solver's code or reads it from disk, so that no trial is timed with that."""
        for module in imported_modules(self.module) if self.built_in else ():
            if module.startswith("antbench_solvers."):
                for value in vars(sys.modules[module]).values():
                    if isinstance(value, Entry):
                        _ = value.dispatcher
        for library in self.libraries:
            with warnings.catch_warnings(action="ignore"):
                importlib.import_module("scipy.optimize" if library == "scipy" else library)

    def configure(self, given: Mapping[str, object] | None = None) -> "Configuration":
        chosen: dict[str, Setting] = {}
        with located(self.name):
            for key, value in (given or {}).items():
                name = match_name(key, self.parameters, "parameter")
                if name in chosen:
                    raise InputError(f"{name} is given twice.")
                with located(name):
                    chosen[name] = self.parameters[name].parse(value)
        return Configuration(self, chosen)


@dataclass(frozen=True, eq=False)
class Configuration:
    """A solver with checked settings."""

    solver: Solver
    chosen: Settings

    @cached_property
    def settings(self) -> dict[str, Setting]:
        return {name: self.chosen.get(name, parameter.default) for name, parameter in self.solver.parameters.items()}

    @cached_property
    def spec(self) -> str:
        pairs = [f"{name}={format_setting(self.chosen[name])}" for name in self.settings if name in self.chosen]
        return self.solver.name + (":" + ",".join(pairs) if pairs else "")

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.solver.fingerprint, self.settings)

    def refusal(self, problem: Problem) -> str | None:
        """Why this solver cannot run on the problem, if it cannot."""
        if self.solver.needs_fre and problem.fre is None:
            return "it needs an FRE system"
        if unhandled := sorted(problem.features - self.solver.takes):
            return f"it does not take problems with {_FEATURES[unhandled[0]]}"
        return self.solver.refuses(problem.fre, self.settings) if self.solver.refuses and problem.fre else None


def from_function(
    function: Callable[..., object], declared: Mapping[str, Parameter] | None = None, **fields: object
) -> Solver:
    """Keyword defaults of the function become parameters too."""
    name = getattr(function, "__name__", type(function).__name__)
    signature = inspect.signature(function)
    parameters = dict(declared or {})
    for argument in list(signature.parameters.values())[2:]:
        if argument.name not in parameters and isinstance(argument.default, Parameter):
            parameters[argument.name] = argument.default
        elif argument.name not in parameters and isinstance(argument.default, Setting):
            parameters[argument.name] = Parameter(argument.default)
    try:
        signature.bind(None, None, **parameters)
    except TypeError as error:
        raise InputError(f"{name} must take (evaluate, rng) and then its parameters: {error}.") from None
    for parameter in parameters.values():
        for other in parameter.when:
            match_name(other, parameters, f"parameter in a condition of {name}")
    summary = (inspect.getdoc(function) or "").split("\n")[0]
    return Solver(**{"name": name, "summary": summary, **fields}, search=function, parameters=parameters)  # type: ignore[arg-type]


def solver(
    *, name: str | None = None, takes: Iterable[str] = GENERAL, parameters: Mapping[str, Parameter] | None = None
) -> Callable[[Callable[..., object]], Solver]:
    """Declares `function(evaluate, rng, **parameters)` a solver.

    `takes` lists what it can handle besides bounds: "constraints", "discrete", "fre".
    """
    features = frozenset(match_name(feature, _FEATURES, "kind of problem") for feature in takes)
    return lambda function: from_function(function, parameters, takes=features, **({"name": name} if name else {}))


def built_in(
    name: str, parameters: Mapping[str, Parameter], **fields: object
) -> Callable[[Callable[..., None]], Solver]:
    return lambda function: from_function(function, parameters, name=name, **fields)
