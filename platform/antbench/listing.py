"""What antbench has to offer."""

from dataclasses import asdict
from typing import Any

from antbench_solvers.registry import get_solver, solver_names
from antbench_suites.catalog import SUITES, find_suite


def list_solvers(name: str | None = None) -> list[dict[str, Any]]:
    """Every solver, or the one named, with the problems that it takes and its parameters."""
    solvers = [get_solver(known) for known in ([name] if name else solver_names())]
    return [
        {
            "name": solver.name,
            "summary": solver.summary,
            "takes": ["fre"] if solver.needs_fre else ["continuous", *sorted(solver.takes)],
            "parameters": {key: asdict(parameter) for key, parameter in solver.parameters.items()},
        }
        for solver in solvers
    ]


def list_suites() -> list[dict[str, Any]]:
    """`dims` is the least and greatest dimension, or None if the problems have fixed sizes."""
    return [
        {"name": suite.name, "summary": suite.summary, "problems": len(suite.problems),
         "dims": (suite.dims[0], suite.dims[-1]) if suite.dims else None}
        for suite in SUITES.values()
    ]  # fmt: skip


def list_problems(suite: str | None = None) -> list[dict[str, Any]]:
    """The problems of one suite, or of all that need no optional package, at their default dimension."""
    names = [suite] if suite else [name for name in SUITES if name != "bbob"]
    return [
        {"name": problem.name, "dim": problem.dim, "budget": problem.budget, "optimum": problem.optimum,
         "objectives": len(problem.maximize), "constraints": len(problem.constraints), "source": problem.source,
         "note": problem.note}
        for problem in (family.get() for name in names for family in find_suite(name))
    ]  # fmt: skip
