"""From the keys of a problem file to a problem."""

import json
from pathlib import Path
from typing import Any

from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_budget
from antbench_core.files.text import read_text
from antbench_core.files.toml import read_toml
from antbench_suites.problem_files.models import model_of
from antbench_suites.problem_files.problem_keys import ProblemKeys
from antbench_suites.problem_files.starts import start_point
from antbench_suites.problem_files.variable_keys import (
    VariableSpace,
    bounded_variables,
    named_variables,
    question_bounds,
)
from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.parts import Definition, EvaluationPolicy, Provenance, ReferenceValues
from antbench_suites.problems.problem import UNSCALED, Problem
from antbench_suites.problems.scalarizing import Goal
from antbench_suites.problems.variables import plain


def _as_text(keys: ProblemKeys) -> str:
    """For a reader: a problem that was defined in Python has no file to show."""
    shown = {name: plain(getattr(keys, name)) for name in sorted(keys.model_fields_set - {"fre"})}
    if keys.fre:
        shown["fre"] = plain(dict(keys.fre))
    return json.dumps(shown, indent=1, ensure_ascii=False) + "\n"


def _space(keys: ProblemKeys, system: FreSystem | None) -> VariableSpace:
    if system:
        limits.check_limit(system.upper.size, limits.DIMENSION, "the number of variables")
        return VariableSpace(system.variables())
    if keys.variables:
        space = named_variables(keys.variables)
    else:
        space = VariableSpace(bounded_variables(keys.bounds))
    question_bounds(keys.name, space.variables, are_pairs=not keys.variables)
    return space


def _goals(keys: ProblemKeys, senses: tuple[bool, ...]) -> tuple[Goal, ...]:
    if len(keys.goals) not in (0, len(senses)):
        raise InputError(
            f"give one for each of the {len(senses)} objectives, not {len(keys.goals)}."
        )
    goals = tuple(Goal(goal.worst, goal.best) for goal in keys.goals)
    for goal, maximize in zip(goals, senses, strict=False):
        if (goal.best > goal.worst) != maximize:
            raise InputError(
                "best must be below worst for a minimised objective, "
                "and above it for a maximised one."
            )
    return goals


def define_problem(given: dict[str, Any], folder: Path, *, reusable: bool = True) -> Problem:
    """Unless `reusable`, it serves one run: its functions get an array, and are not hashed."""
    keys = ProblemKeys.checked(given)
    senses = (False,) * len(keys.minimize) + (True,) * len(keys.maximize)
    if not senses:
        raise InputError("give an objective, as minimize or maximize.")
    if sum(source is not None for source in (keys.variables or None, keys.bounds, keys.fre)) != 1:
        raise InputError("give exactly one of variables, bounds and fre.")
    with located("goals"):
        goals = _goals(keys, senses)
    with located("fre"):
        system = keys.fre.build(folder) if keys.fre else None
    space = _space(keys, system)
    with located("start"):
        start = start_point(*space) if space.starts else ()
    with located("budget"):
        budget = parse_budget(keys.budget, len(space.variables))
    model, constraints = model_of(keys, space, folder, reusable=reusable)
    unscaled = len(senses) > 1 and not goals
    return Problem(
        name=keys.name,
        definition=Definition(
            variables=space.variables,
            logarithmic=space.logarithmic,
            start=start,
            model=model,
            maximize=senses,
            objectives=keys.objective_names,
            constraints=constraints,
            fre=system,
            goals=goals,
        ),
        reference=ReferenceValues(
            optimum=keys.optimum,
            source="" if keys.optimum is None else "given with the problem",
            threshold=keys.success_threshold,
        ),
        policy=EvaluationPolicy(
            budget=budget, has_noise=keys.noisy, on_error=keys.on_error, timeout=keys.timeout
        ),
        provenance=Provenance(
            note=UNSCALED if unscaled else "",
            files={"definition.json": _as_text(keys)} if reusable else {},
        ),
    )


def load_problem(path: Path) -> Problem:
    given = read_toml(path)
    with located(path):
        given = ProblemKeys.canonical(given)
        ProblemKeys.refuse_misplaced(given)
        problem = define_problem({"name": path.stem, **given}, path.parent)
    if not path.is_file():  # a pipe can be read only once
        return problem
    return problem.updated(files={path.name: read_text(path)})
