"""Users' own problems: the keys of a problem file, which `antbench.problem` takes as arguments too."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from antbench_suites import limits
from antbench_suites.compiling import Vector
from antbench_suites.errors import InputError, located, match_name
from antbench_suites.files.matrices import load_system
from antbench_suites.files.numbers import parse_budget
from antbench_suites.files.settings import Real, Settings, Several, read_toml
from antbench_suites.files.user_code import REFERENCE, UserFile, UserFunction
from antbench_suites.formula.parser import EQUALITY_TOLERANCE, compile_formulas
from antbench_suites.fre.system import FreSystem
from antbench_suites.fre.t_norms import T_NORMS, TNorm
from antbench_suites.function_hash import FunctionHash
from antbench_suites.model import CompiledModel, Model, PythonModel
from antbench_suites.problem import Problem
from antbench_suites.scalarizing import Goal
from antbench_suites.variables import Variable, discrete, grid, real


class _VariableKeys(Settings):
    low: Real | None = None
    high: Real | None = None
    step: Real | None = None
    values: list[Any] | None = None
    choices: list[Any] | None = None

    def build(self, name: str) -> Variable:
        given = sorted(self.model_fields_set)
        if self.low is not None and self.high is not None and set(given) <= {"low", "high", "step"}:
            return real(name, self.low, self.high) if self.step is None else grid(name, self.low, self.high, self.step)
        listed = self.values or self.choices or []
        if len(given) != 1 or not listed:
            raise InputError(
                f"give low and high (and perhaps step), or values, or choices; found {given or 'nothing'}."
            )
        if not all(
            isinstance(value, str) or (isinstance(value, int | float) and np.isfinite(value)) for value in listed
        ):
            raise InputError("values must be finite numbers or text.")
        return discrete(name, "ordered" if self.values else "categorical", tuple(listed))


class _FreKeys(Settings):
    a: Any = Field(alias="A")
    b: Any
    t_norm: str = "min"
    lam: Real | None = Field(None, alias="lambda")
    synonyms: ClassVar = {"tnorm": "t_norm"}

    def build(self, folder: Path) -> FreSystem:
        name = match_name(self.t_norm, T_NORMS, "t-norm")
        if (name == "sugeno-weber") != (self.lam is not None):
            raise InputError("give lambda with the sugeno-weber t-norm, and only with it.")
        return FreSystem(*load_system(self.a, self.b, folder), TNorm(name, self.lam or 0.0))


class _GoalKeys(Settings):
    worst: Real
    best: Real


class _ProblemKeys(Settings):
    name: str = Field(min_length=1, max_length=200)
    minimize: Several[Any] = Field(default_factory=list)
    maximize: Several[Any] = Field(default_factory=list)
    constraints: Several[Any] = Field(default_factory=list)
    variables: dict[str, Any] | None = None
    bounds: Any = None
    fre: _FreKeys | None = None
    goals: Several[_GoalKeys] = Field(default_factory=list)
    budget: Any = "1000d"
    optimum: Real | None = None
    threshold: Real = 1e-8
    equality_tolerance: Real = EQUALITY_TOLERANCE
    synonyms: ClassVar = {"minimise": "minimize", "maximise": "maximize"}


def bounded_variables(bounds: Any) -> tuple[Variable, ...]:
    """x1, x2, ... from (low, high) pairs or SciPy's Bounds."""
    try:
        limits.check_limit(len(getattr(bounds, "lb", bounds)), limits.DIMENSION, "the number of variables")
        pairs = np.column_stack([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else np.array(bounds, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError("bounds must be a list of (low, high) pairs, one for each variable.")
    return tuple(real(f"x{index + 1}", low, high) for index, (low, high) in enumerate(pairs))


def _named_variables(table: dict[str, Any]) -> tuple[Variable, ...]:
    limits.check_limit(len(table), limits.DIMENSION, "the number of variables")
    variables, levels = [], 0
    for name, keys in table.items():
        with located(f"variables.{name}"):
            if isinstance(keys, list | tuple) and len(keys) == 2:
                keys = {"low": keys[0], "high": keys[1]}
            variables.append(_VariableKeys.checked(keys).build(name))
        levels += len(variables[-1].values)
        limits.check_limit(levels, limits.LEVELS, "the number of values of all discrete variables")
    return tuple(variables)


@dataclass(frozen=True)
class _Call:
    """Calls a user's function with variables by name if its arguments are named after them, else with all in one."""

    function: Callable[..., object]
    variables: tuple[Variable, ...]

    @cached_property
    def keywords(self) -> list[int]:
        try:
            parameters = inspect.signature(getattr(self.function, "target", self.function)).parameters.values()
        except (TypeError, ValueError):
            return []
        positions = {variable.name: index for index, variable in enumerate(self.variables)}
        if any(item.kind is item.VAR_KEYWORD for item in parameters) and len(parameters) == 1:
            return list(positions.values())
        required = [item.name for item in parameters if item.default is item.empty and "VAR" not in item.kind.name]
        if len(required) == 1 and required[0] not in positions:
            return []
        for name in required:
            if name not in positions:
                raise InputError(f"the function's argument {name!r} is not a variable. Known: {', '.join(positions)}.")
        return [positions[item.name] for item in parameters if item.name in positions]

    @cached_property
    def labelled(self) -> bool:
        return any(variable.labelled for variable in self.variables)

    def __call__(self, x: Vector) -> object:
        if not self.keywords and not self.labelled:
            return self.function(x)
        values = [variable.decode(code) for variable, code in zip(self.variables, x.tolist(), strict=True)]
        if self.keywords:
            return self.function(**{self.variables[index].name: values[index] for index in self.keywords})
        return self.function(values)


@dataclass(frozen=True)
class _Formula:
    """A formula beside Python functions."""

    model: CompiledModel

    def __call__(self, x: Vector) -> float:
        out = np.zeros(1)
        self.model.kernel(x, self.model.data, self.model.work, out)
        return float(out[0])


def _resolve(output: object, folder: Path) -> Any:
    if isinstance(output, str) and (match := REFERENCE.fullmatch(output.strip()[:4096])):
        return UserFunction(UserFile.collect(folder / match["file"]), match["name"])
    if not (isinstance(output, str) or callable(output)):
        raise InputError(f"expected a formula in quotes or a function, not {output!r}.")
    return output


def _model(keys: _ProblemKeys, variables: tuple[Variable, ...], folder: Path, reusable: bool) -> Model:
    count = len(keys.minimize) + len(keys.maximize)
    outputs = [_resolve(output, folder) for output in (*keys.minimize, *keys.maximize, *keys.constraints)]
    if all(isinstance(output, str) for output in outputs):
        return compile_formulas(variables, outputs[:count], outputs[count:], keys.equality_tolerance)
    functions: list[Callable[[Vector], object]] = []
    for index, output in enumerate(outputs):
        if isinstance(output, str):
            formulas = ([output], []) if index < count else ([], [output])
            functions.append(_Formula(compile_formulas(variables, *formulas, keys.equality_tolerance)))
        elif not reusable:
            functions.append(output)
        else:
            functions.append(call := _Call(output, variables))
            _ = call.keywords  # imports the function and checks its arguments now
    if not reusable:
        return PythonModel(functions, "")
    hashed = FunctionHash(*outputs, keys.equality_tolerance)
    return PythonModel(functions, hashed.value, frozenset(hashed.modules))


def define_problem(given: dict[str, Any], folder: Path, *, reusable: bool = True) -> Problem:
    """A problem that is not `reusable` serves one run: its functions get a plain array, and are not hashed."""
    keys = _ProblemKeys.checked(given)
    senses = (False,) * len(keys.minimize) + (True,) * len(keys.maximize)
    if not senses:
        raise InputError("give an objective, as minimize or maximize.")
    if sum(source is not None for source in (keys.variables or None, keys.bounds, keys.fre)) != 1:
        raise InputError("give exactly one of variables, bounds and fre.")
    if len(keys.goals) not in (0, len(senses)):
        raise InputError(f"goals: give one for each of the {len(senses)} objectives, not {len(keys.goals)}.")
    with located("fre"):
        system = keys.fre.build(folder) if keys.fre else None
    if system:
        limits.check_limit(system.upper.size, limits.DIMENSION, "the number of variables")
        variables = system.variables()
    else:
        variables = _named_variables(keys.variables) if keys.variables else bounded_variables(keys.bounds)
    with located("budget"):
        budget = parse_budget(keys.budget, len(variables))
    with located("goals"):
        goals = tuple(Goal(goal.worst, goal.best) for goal in keys.goals)
        if any((goal.best > goal.worst) != maximize for goal, maximize in zip(goals, senses, strict=False)):
            raise InputError("best must be below worst for a minimised objective, and above it for a maximised one.")
    unscaled = len(senses) > 1 and not goals
    return Problem(
        name=keys.name,
        variables=variables,
        model=_model(keys, variables, folder, reusable),
        maximize=senses,
        constraints=tuple(
            output if isinstance(output, str) else getattr(output, "__name__", "constraint")
            for output in keys.constraints
        ),
        fre=system,
        goals=goals,
        budget=budget,
        optimum=keys.optimum,
        source="" if keys.optimum is None else "given with the problem",
        threshold=keys.threshold,
        note="Without goals, the objectives are weighed as they are, unscaled." if unscaled else "",
    )


def load_problem(path: Path) -> Problem:
    given = read_toml(path)
    with located(path):
        return define_problem({"name": path.stem, **_ProblemKeys.canonical(given)}, path.parent)
