"""The keys of a problem file, which `antbench.problem` takes as arguments too."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from antbench_core import limits
from antbench_core.compiling import Vector
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_budget
from antbench_core.files.toml import read_toml
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.user_code.files import REFERENCE, UserFile, UserFunction
from antbench_core.user_code.function_hash import FunctionHash
from antbench_suites.formula import machine
from antbench_suites.formula.parser import EQUALITY_TOLERANCE, compile_formulas
from antbench_suites.problem_files.calls import FormulaCall, FunctionCall
from antbench_suites.problem_files.keys import Keys, Real, Several
from antbench_suites.problem_files.matrices import load_system
from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.model import Model, PythonModel
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import Goal
from antbench_suites.problems.t_norms import T_NORMS, TNorm
from antbench_suites.problems.variables import Variable, discrete, grid, real

_INTERPRETER = {"formula revision": str(machine.REVISION)}


class _VariableKeys(Keys):
    low: Real | None = None
    high: Real | None = None
    step: Real | None = None
    values: list[Any] | None = None
    choices: list[Any] | None = None

    def build(self, name: str) -> Variable:
        given = sorted(self.model_fields_set)
        if self.low is not None and self.high is not None and set(given) <= {"low", "high", "step"}:
            if self.step is None:
                return real(name, self.low, self.high)
            return grid(name, self.low, self.high, self.step)
        listed = self.values or self.choices or []
        if len(given) != 1 or not listed:
            raise InputError(
                "give low and high (and perhaps step), or values, or choices; "
                f"found {given or 'nothing'}."
            )
        if not all(
            isinstance(value, str) or (isinstance(value, int | float) and np.isfinite(value))
            for value in listed
        ):
            raise InputError("values must be finite numbers or text.")
        return discrete(name, "ordered" if self.values else "categorical", tuple(listed))


class _FreKeys(Keys):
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


class _GoalKeys(Keys):
    worst: Real
    best: Real


class _ProblemKeys(Keys):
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
        limits.check_limit(
            len(getattr(bounds, "lb", bounds)), limits.DIMENSION, "the number of variables"
        )
        if hasattr(bounds, "lb"):
            bounds = np.column_stack([bounds.lb, bounds.ub])
        pairs = np.array(bounds, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError):
        pairs = np.zeros(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError("bounds must be a list of (low, high) pairs, one for each variable.")
    return tuple(real(f"x{index + 1}", low, high) for index, (low, high) in enumerate(pairs))


def _named_variables(table: dict[str, Any]) -> tuple[Variable, ...]:
    limits.check_limit(len(table), limits.DIMENSION, "the number of variables")
    variables = []
    levels = 0
    for name, keys in table.items():
        with located(f"variables.{name}"):
            if isinstance(keys, list | tuple) and len(keys) == 2:
                keys = {"low": keys[0], "high": keys[1]}
            variables.append(_VariableKeys.checked(keys).build(name))
        levels += len(variables[-1].values)
        limits.check_limit(levels, limits.LEVELS, "the number of values of all discrete variables")
    return tuple(variables)


def _resolve(output: object, folder: Path) -> Any:
    if isinstance(output, str) and (match := REFERENCE.fullmatch(output.strip()[:4096])):
        return UserFunction(UserFile.collect(folder / match["file"]), match["name"])
    if not (isinstance(output, str) or callable(output)):
        raise InputError(f"expected a formula in quotes or a function, not {output!r}.")
    return output


def _formula_model(keys: _ProblemKeys, variables: tuple[Variable, ...]) -> Model:
    objectives = [*keys.minimize, *keys.maximize]
    model = compile_formulas(variables, objectives, keys.constraints, keys.equality_tolerance)
    # The program is hashed, not the text, so spacing and spelling do not matter.
    return replace(model, basis={"formulas": digest(model.data, model.work), **_INTERPRETER})


def _model(
    keys: _ProblemKeys, variables: tuple[Variable, ...], folder: Path, reusable: bool
) -> Model:
    objectives = [*keys.minimize, *keys.maximize]
    outputs = [_resolve(output, folder) for output in (*objectives, *keys.constraints)]
    is_formula = [isinstance(output, str) for output in outputs]
    if all(is_formula):
        return _formula_model(keys, variables)
    functions: list[Callable[[Vector], object]] = []
    for index, output in enumerate(outputs):
        if is_formula[index]:
            formulas = ([output], []) if index < len(objectives) else ([], [output])
            model = compile_formulas(variables, *formulas, keys.equality_tolerance)
            functions.append(FormulaCall(model))
        elif reusable:
            functions.append(FunctionCall.checked(output, variables))
        else:
            functions.append(output)
    if not reusable:
        return PythonModel(functions)
    hashed = FunctionHash(*outputs, keys.equality_tolerance)
    basis = {"code or data": hashed.value, **(_INTERPRETER if any(is_formula) else {})}
    return PythonModel(functions, basis, frozenset(hashed.modules))


def define_problem(given: dict[str, Any], folder: Path, *, reusable: bool = True) -> Problem:
    """Unless `reusable`, it serves one run: its functions get an array, and are not hashed."""
    keys = _ProblemKeys.checked(given)
    senses = (False,) * len(keys.minimize) + (True,) * len(keys.maximize)
    if not senses:
        raise InputError("give an objective, as minimize or maximize.")
    if sum(source is not None for source in (keys.variables or None, keys.bounds, keys.fre)) != 1:
        raise InputError("give exactly one of variables, bounds and fre.")
    if len(keys.goals) not in (0, len(senses)):
        raise InputError(
            f"goals: give one for each of the {len(senses)} objectives, not {len(keys.goals)}."
        )
    with located("fre"):
        system = keys.fre.build(folder) if keys.fre else None
    if system:
        limits.check_limit(system.upper.size, limits.DIMENSION, "the number of variables")
        variables = system.variables()
    else:
        variables = (
            _named_variables(keys.variables) if keys.variables else bounded_variables(keys.bounds)
        )
    with located("budget"):
        budget = parse_budget(keys.budget, len(variables))
    with located("goals"):
        goals = tuple(Goal(goal.worst, goal.best) for goal in keys.goals)
        if any(
            (goal.best > goal.worst) != maximize
            for goal, maximize in zip(goals, senses, strict=False)
        ):
            raise InputError(
                "best must be below worst for a minimised objective, "
                "and above it for a maximised one."
            )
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
