"""The keys of a problem file, which `antbench.problem` takes as arguments too."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field

from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_budget
from antbench_core.files.text import read_text
from antbench_core.files.toml import as_list, read_toml
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.user_code.files import REFERENCE, Reference
from antbench_suites.formula.parser import EQUALITY_TOLERANCE, compile_formulas
from antbench_suites.problem_files.keys import Keys, Real, Several
from antbench_suites.problem_files.matrices import load_system
from antbench_suites.problem_files.user_model import INTERPRETER, user_model
from antbench_suites.problem_files.variable_keys import (
    bounded_variables,
    named_variables,
    question_bounds,
)
from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.model import Model, PythonModel
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import Goal
from antbench_suites.problems.t_norms import T_NORMS, TNorm
from antbench_suites.problems.variables import Variable, plain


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


class _Named(NamedTuple):
    name: str
    output: Any


def _as_objectives(given: object) -> list[Any]:
    """A table gives them names."""
    if isinstance(given, dict):
        return [_Named(str(name), output) for name, output in given.items()]
    return as_list(given)


_Objectives = Annotated[list[Any], BeforeValidator(_as_objectives)]
_LONGEST_NAME = 40


def _name_of(objective: object) -> str:
    """Empty if it has none that would fit on an axis."""
    if isinstance(objective, _Named):
        return objective.name
    if not isinstance(objective, str):
        name = str(getattr(objective, "__name__", ""))
        return name if name.isidentifier() else ""
    if reference := REFERENCE.fullmatch(objective.strip()[:4096]):
        return reference["name"]
    return " ".join(objective.split()) if len(objective) <= _LONGEST_NAME else ""


class _ProblemKeys(Keys):
    name: str = Field(min_length=1, max_length=200)
    minimize: _Objectives = Field(default_factory=list)
    maximize: _Objectives = Field(default_factory=list)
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

    @property
    def objectives(self) -> list[Any]:
        given = [*self.minimize, *self.maximize]
        return [item.output if isinstance(item, _Named) else item for item in given]


def _resolve(output: object, folder: Path) -> Any:
    if isinstance(output, str) and (match := REFERENCE.fullmatch(output.strip()[:4096])):
        return Reference((folder / match["file"]).absolute(), match["name"])
    if not (isinstance(output, str) or callable(output)):
        raise InputError(f"expected a formula in quotes or a function, not {output!r}.")
    return output


def _formula_model(keys: _ProblemKeys, variables: tuple[Variable, ...]) -> Model:
    model = compile_formulas(variables, keys.objectives, keys.constraints, keys.equality_tolerance)
    # The program is hashed, not the text, so spacing and spelling do not matter.
    return replace(model, basis={"formulas": digest(model.data, model.work), **INTERPRETER})


def _model(
    keys: _ProblemKeys, variables: tuple[Variable, ...], folder: Path, reusable: bool
) -> Model:
    objectives = keys.objectives
    outputs = [_resolve(output, folder) for output in (*objectives, *keys.constraints)]
    if all(isinstance(output, str) for output in outputs):
        return _formula_model(keys, variables)
    if not reusable and all(map(callable, outputs)):
        return PythonModel(outputs)
    return user_model(
        outputs,
        variables,
        objectives=len(objectives),
        equality_tolerance=keys.equality_tolerance,
        all_are_constrained=keys.fre is not None,
    )


def _as_text(keys: _ProblemKeys) -> str:
    """For a reader: a problem that was defined in Python has no file to show."""
    shown = {name: plain(getattr(keys, name)) for name in sorted(keys.model_fields_set - {"fre"})}
    if keys.fre:
        shown["fre"] = plain(dict(keys.fre))
    return json.dumps(shown, indent=1, ensure_ascii=False) + "\n"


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
    elif keys.variables:
        variables = named_variables(keys.variables)
    else:
        variables = bounded_variables(keys.bounds)
    if not system:
        question_bounds(keys.name, variables, are_pairs=not keys.variables)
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
        objectives=tuple(map(_name_of, [*keys.minimize, *keys.maximize])),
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
        definition={"definition.json": _as_text(keys)} if reusable else {},
    )


def load_problem(path: Path) -> Problem:
    given = read_toml(path)
    with located(path):
        problem = define_problem({"name": path.stem, **_ProblemKeys.canonical(given)}, path.parent)
    if not path.is_file():  # a pipe can be read only once
        return problem
    return replace(problem, definition={path.name: read_text(path)})
