"""`antbench solve`."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import antbench
from antbench.cli.common import (
    users_code,
)
from antbench.cli.flags import Json, with_flags
from antbench.config.solve import SolveRequest
from antbench.console import printable, redact, say
from antbench.errors import PlatformError
from antbench.reports.output import replacing, to_json
from antbench_core.errors import InputError, ProgramError
from antbench_core.files.numbers import parse_time_budget
from antbench_core.machine import processor

_OUTPUTS = (".csv", ".png", ".svg", ".pdf")

Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="Write a front as a table (.csv) or a plot (.png, .svg or .pdf)."
    ),
]


def _section(title: str, rows: Sequence[tuple[str, Any]]) -> Iterator[str]:
    if not rows:
        return
    yield title
    name_width = max(len(name) for name, _ in rows)
    for name, value in rows:
        shown = format(value, ".10g") if isinstance(value, float) else value
        yield f"  {name:{name_width}}  {shown}"


def _describe(problem: "antbench.Problem", solution: "antbench.Solution") -> Iterator[str]:
    yield f"{problem.name}: {solution.message}."
    is_a_mean = not math.isnan(solution.standard_error)
    yield f"best f       {solution.fun:.12g}" + f" +- {solution.standard_error:.2g}" * is_a_mean
    if not math.isnan(solution.error):
        yield f"error        {solution.error:.3g} (best known: {problem.optimum:.10g})"
    feasible = f", of which {solution.feasible_evaluations:,} feasible"
    yield f"evaluations  {solution.nfev:,}{feasible if problem.constraints else ''}"
    objectives = list(zip(problem.objective_names, solution.objectives, strict=False))
    yield from _section("objectives", objectives)
    yield from _section("variables", list(solution.variables.items()))
    yield from _section("outputs", list(solution.outputs.items()))
    yield from _section("slack of each constraint (negative: violated)", solution.slack)
    if solution.failures:
        yield "failed designs"
        yield from (f"  {count:,}  {reason}" for reason, count in solution.failures.items())
    if problem.note:
        yield f"Note: {problem.note}"


def _as_json(
    problem: "antbench.Problem", solution: "antbench.Solution", request: SolveRequest
) -> str:
    from antbench_suites.problems.variables import plain

    fields: dict[str, Any] = {
        "problem": problem.name,
        "solver": request.solver,
        "seed": request.seed,
    }
    fields |= asdict(solution)
    values = solution.variables.values()
    fields["x"] = [value if type(value) is float else plain(value) for value in values]
    fields["variables"] = dict(zip(solution.variables, fields["x"], strict=True))
    fields["best_f"] = fields.pop("fun")
    fields["evaluations"] = fields.pop("nfev")
    fields["note"] = problem.note
    return to_json(fields)


def _front_as_json(
    problem: "antbench.Problem", front: "antbench.ParetoFront", request: SolveRequest
) -> str:
    from antbench_suites.problems.variables import plain

    fields = {
        "problem": problem.name,
        "solver": request.solver,
        "seed": request.seed,
        **asdict(front),
    }
    fields |= {
        "x": plain(front.x),
        "objectives": fields.pop("fun"),
        "evaluations": fields.pop("nfev"),
    }
    return to_json(fields | {"note": problem.note})


def _describe_front(problem: "antbench.Problem", front: "antbench.ParetoFront") -> Iterator[str]:
    from antbench.optimize.front import short_table, summary_of

    yield f"{problem.name}: {summary_of(front)}"
    if front.success:
        yield short_table(front).text()
    if problem.note:
        yield f"Note: {problem.note}"


def _check_outputs(problem: "antbench.Problem", request: SolveRequest, outputs: list[Path]) -> None:
    if outputs and not problem.keeps_front:
        raise InputError("--output writes a front. Add --front, or print a solution with --json.")
    for path in outputs:
        if path.suffix.lower() not in _OUTPUTS:
            raise InputError(f"--output {path}: expected one of the endings {', '.join(_OUTPUTS)}.")
        if request.checkpoint and path.resolve() == request.checkpoint.resolve():
            raise InputError(f"--output {path} would overwrite the checkpoint.")
        if (
            not os.access(next(item for item in path.absolute().parents if item.exists()), os.W_OK)
            or path.is_dir()
        ):
            raise InputError(f"--output {path} cannot be written.")


def _write_front(front: "antbench.ParetoFront", path: Path) -> None:
    from antbench.reports.drawing import render
    from antbench.reports.exporting import spreadsheet_safe

    kind = path.suffix.lower()[1:]
    with replacing(path) as draft:
        if kind == "csv":
            spreadsheet_safe(front.frame).to_csv(draft, index=False)
        else:
            draft.write_bytes(render(front.figure(), kind))
    say(f"Wrote {path}.")


@with_flags(SolveRequest)
def solve(request: SolveRequest, output: Outputs = None, as_json: Json = False) -> None:
    """Run one solver once on one problem."""
    from antbench.optimize.run import problem_of, solve_problem

    stdout = sys.stdout

    def show(solution: "antbench.Solution | antbench.ParetoFront") -> None:
        if isinstance(solution, antbench.Solution):
            lines, as_data = _describe(problem, solution), partial(_as_json, problem, solution)
        else:
            lines, as_data = (
                _describe_front(problem, solution),
                partial(_front_as_json, problem, solution),
            )
        print(as_data(request) if as_json else printable(redact("\n".join(lines))), file=stdout)
        if isinstance(solution, antbench.ParetoFront):
            for path in output or ():
                _write_front(solution, path)
            if solution.success and not (output or as_json or request.quiet):
                say("--output front.csv writes all the points, and --output front.png draws them.")

    with users_code():
        problem = problem_of(request)
        _check_outputs(problem, request, output or [])
        try:
            solution = solve_problem(problem, request)
        except BaseException as error:
            if best_so_far := vars(error).get("solution"):
                show(best_so_far)
                say(_advice(request, problem, error))
            raise
    show(solution)
    if parse_time_budget(request.budget) and not request.quiet:
        say(f"Note: The budget is CPU time on {processor()}, so this run does not repeat.")


def _advice(request: SolveRequest, problem: "antbench.Problem", error: BaseException) -> str:
    advice = "With --checkpoint FILE, a run can be resumed."
    if request.checkpoint:
        advice = f"The same command goes on from {request.checkpoint}."
    is_of_a_design = isinstance(error, Exception) and not isinstance(
        error, PlatformError | ProgramError
    )
    if is_of_a_design and not problem.skips_failures:
        advice += " With --on-error skip, it goes past a design that fails."
    return advice
