"""What a solver is."""

import importlib
import shlex
import warnings
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import metadata
from typing import Any, SupportsIndex

from antbench_core.compiling import Entry, entries_of, import_member
from antbench_core.errors import InputError, located
from antbench_core.extras import EXTRA_OF, extra_version
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.released_names import KeepsReleasedState
from antbench_core.sources import imported_modules
from antbench_core.user_code.code import Code
from antbench_core.user_code.contents import Contents
from antbench_core.user_code.live import LiveCode
from antbench_solvers.evaluation import evaluator, scoring
from antbench_solvers.interface.parameter import (
    AddedParameter,
    Parameter,
    Placeholder,
    Setting,
    format_setting,
)
from antbench_suites.problems.problem import Problem

GENERAL = frozenset({"constraints", "discrete"})
FEATURES = {"fre": "an FRE system", "constraints": "constraints", "discrete": "discrete variables"}

Settings = Mapping[str, Setting]


def _search_of(member: Any) -> Any:
    return member.search if isinstance(member, Solver) else member


@dataclass(frozen=True)
class CodeSearch:
    """Calls the search function of a user's code, inside the scope of that code."""

    code: Code

    @property
    def codes(self) -> list[Code]:
        return [self.code]

    def __call__(self, *arguments: object, **settings: object) -> object:
        return self.code.function(0, _search_of)(*arguments, **settings)


@dataclass(frozen=True, eq=False, kw_only=True)
class Solver(KeepsReleasedState):
    """Describes a search algorithm: its function, its parameters and the problems that it takes.

    A built-in solver is known by its name and revision, and a user's by a hash of its code.
    """

    name: str
    search: Callable[..., object]  # search(evaluate, rng, **settings)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    takes: frozenset[str] = GENERAL
    needs_fre: bool = False
    refuses: Callable[[Problem, Settings], str | None] | None = None
    summary: str = ""
    revision: int | None = None  # of a built-in solver
    origin: str = ""  # of one from a file or a package: a hash of that
    libraries: tuple[str, ...] = ()
    uses_globals: bool = False  # whether its library draws from the global generators
    check_settings: Callable[[Settings], None] | None = None  # beyond what each parameter checks
    adapts_to_workers: bool = False  # whether it runs otherwise once any number of them is named
    part_for: Callable[[Problem], Callable[..., object]] | None = None  # if it runs only one part

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if self.built_in:
            return import_member, (self.search.__module__, self.search.__name__)
        return super().__reduce_ex__(protocol)

    @property
    def built_in(self) -> bool:
        return self.revision is not None and not self.origin

    @property
    def may_draw_from_globals(self) -> bool:
        return self.uses_globals or not self.built_in

    @property
    def codes(self) -> Sequence[Code]:
        """The user's code that it runs."""
        return self.search.codes if isinstance(self.search, CodeSearch) else []

    @property
    def is_a_program(self) -> bool:
        return any(not code.needs_scope for code in self.codes[:1])

    def for_trials(self) -> "Solver":
        """Returns the solver as a command takes it: a live function is copied as it is now."""
        if self.built_in or self.origin or self.codes:
            return self
        return replace(self, search=CodeSearch(LiveCode([self.search])))

    @cached_property
    def key_inputs(self) -> dict[str, str]:
        """All that a stored result rests on, by name, so that a rerun can say what changed."""
        if self.built_in:
            key_inputs = {"revision": str(self.revision)}
        else:
            code = self.codes[0].fingerprint if self.codes else self.origin
            key_inputs = {"code or data": code or Contents([self.search]).digest}
        key_inputs["evaluator revision"] = str(scoring.REVISION)
        for library in self.libraries:
            key_inputs[f"{library} version"] = metadata.version(library)
        return key_inputs

    def fingerprint_with(self, settings: Settings) -> str:
        name = "" if self.origin else self.name  # a file is the same file by any path
        return digest(name, sorted(self.key_inputs.items()), sorted(settings.items()))

    def entries(self, problem: Problem) -> list[Entry[..., Any]]:
        """The compiled functions that it may call on that problem."""
        if not self.built_in:
            return entries_of([evaluator.__name__])
        search = self.part_for(problem) if self.part_for else self.search
        modules = set(imported_modules(search.__module__)) - {evaluator.__name__}
        return entries_of(sorted(name for name in modules if name.startswith("antbench_solvers.")))

    def load_libraries(self) -> None:
        for library in self.libraries:
            with warnings.catch_warnings(action="ignore"):
                importlib.import_module("scipy.optimize" if library == "scipy" else library)

    def configure(self, given: Mapping[str, object] | None = None) -> "Configuration":
        for library in EXTRA_OF.keys() & set(self.libraries):
            extra_version(library, f"the solver {self.name}")
        chosen: dict[str, Setting] = {}
        with located(self.name):
            for key, value in (given or {}).items():
                name = match_name(key, self.parameters, "parameter")
                if name in chosen:
                    raise InputError(f"{name} is given twice.")
                with located(name):
                    chosen[name] = self.parameters[name].parse(value)
            if self.check_settings:
                self.check_settings(chosen)
        return Configuration(self, chosen)


@dataclass(frozen=True, eq=False)
class Configuration:
    """Joins a solver and checked settings. Its `fingerprint` goes into the keys of its trials."""

    solver: Solver
    chosen: Settings

    @property
    def all_settings(self) -> dict[str, Setting]:
        parameters = self.solver.parameters
        return {name: self.chosen.get(name, parameters[name].default) for name in parameters}

    @cached_property
    def settings(self) -> dict[str, Setting]:
        """Leaves out each `AddedParameter` that is at its default."""
        settings = self.all_settings
        for name, parameter in self.solver.parameters.items():
            if isinstance(parameter, AddedParameter) and settings[name] == parameter.default:
                del settings[name]
        return settings

    @cached_property
    def spec(self) -> str:
        named = [name for name in self.all_settings if name in self.chosen]
        pairs = [f"{name}={format_setting(self.chosen[name])}" for name in named]
        return self.solver.name + (":" + ",".join(pairs) if pairs else "")

    @cached_property
    def fingerprint(self) -> str:
        return self.solver.fingerprint_with(self.settings)

    def for_trials(self) -> "Configuration":
        return Configuration(self.solver.for_trials(), self.chosen)

    def refusal(self, problem: Problem) -> str | None:
        """Says why this solver cannot run on the problem, or returns None if it can."""
        if self.solver.needs_fre and problem.fre is None:
            return "it needs an FRE system"
        if unhandled := sorted(problem.features - self.solver.takes):
            return f"it does not take problems with {FEATURES[unhandled[0]]}"
        return self.solver.refuses(problem, self.settings) if self.solver.refuses else None

    def check_is_complete(self, but_for: Container[str] = ()) -> None:
        """Raises `InputError` if a placeholder in the command of a program has no value."""
        for name, parameter in self.solver.parameters.items():
            is_needed = isinstance(parameter, Placeholder) and parameter.is_required
            if is_needed and self.settings[name] == "" and name not in but_for:
                raise InputError(
                    f"{self.spec}: {{{name}}} has no value. Give one as a key beside the command, "
                    f"or as in {shlex.quote(f'{self.solver.name}:{name}=1')}."
                )

    def check_runs_on(self, problem: Problem) -> None:
        if reason := self.refusal(problem):
            raise InputError(f"{self.spec} cannot run on {problem.name}: {reason}.")
