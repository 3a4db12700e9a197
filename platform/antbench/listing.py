"""What antbench has to offer."""

from dataclasses import asdict
from typing import Any

from antbench.markup import Listing
from antbench_solvers.registry import get_solver, solver_names
from antbench_suites.catalog import SUITES, find_suite


def list_solvers(name: str | None = None) -> list[dict[str, Any]]:
    """Each solver's `name`, `summary`, the problems that it `takes`, and its `parameters`.

    Args:
        name: One solver. Default: all, plug-ins included.

    >>> antbench.list_solvers("acor")[0]["parameters"]["ants"]["default"]
    10
    """
    solvers = [get_solver(known) for known in ([name] if name else solver_names())]
    return Listing(
        {
            "name": solver.name,
            "summary": solver.summary,
            "takes": ["fre"] if solver.needs_fre else ["continuous", *sorted(solver.takes)],
            "parameters": {key: asdict(parameter) for key, parameter in solver.parameters.items()},
        }
        for solver in solvers
    )


def list_suites() -> list[dict[str, Any]]:
    """Each suite's `name`, `summary`, number of `problems`, and least and greatest `dims`.

    `dims` is None if the problems have fixed sizes.

    >>> {suite["name"]: suite["dims"] for suite in antbench.list_suites()}["soco"]
    (4, 1000)
    """
    return Listing(
        {
            "name": suite.name,
            "summary": suite.summary,
            "problems": len(suite.problems),
            "dims": (suite.dims[0], suite.dims[-1]) if suite.dims else None,
        }
        for suite in SUITES.values()
    )


def list_problems(suite: str | None = None) -> list[dict[str, Any]]:
    """Each problem's name, sizes, budget and best known value, at its default dimension.

    Args:
        suite: One suite, or a folder of problem files. Default: all that need no extra package.

    >>> [problem["name"] for problem in antbench.list_problems("morpso")][:2]
    ['morpso/example', 'morpso/minimax-1']
    """
    names = [suite] if suite else [name for name in SUITES if name != "bbob"]
    problems = [family.get() for name in names for family in find_suite(name)]
    return Listing(
        {
            "name": problem.name,
            "dim": problem.dim,
            "budget": problem.budget,
            "optimum": problem.optimum,
            "objectives": len(problem.maximize),
            "constraints": len(problem.constraints),
            "source": problem.source,
            "note": problem.note,
        }
        for problem in problems
    )
