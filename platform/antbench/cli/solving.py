"""The commands that run in this process."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Exit, Option

import antbench
from antbench.cli import options as o
from antbench.console import printable, say
from antbench.errors import PlatformError
from antbench.reports.output import to_json
from antbench_suites.errors import InputError

ProblemName = Annotated[str, Argument(help="suite/name, or a problem file.")]


@contextmanager
def _users_code() -> Iterator[None]:
    """What it prints stays off stdout, and what it raises is told in one line."""
    from antbench_suites.files.user_code import describe_error

    try:
        with redirect_stdout(sys.stderr):
            yield
    except (InputError, PlatformError):
        raise
    except Exception as error:
        say(f"Error: the run failed: {describe_error(error)}")
        raise Exit(1) from None


def _describe(problem: "antbench.Problem", solution: "antbench.Solution") -> Iterator[str]:
    yield f"{problem.name}: {solution.message}."
    yield f"best f       {solution.fun:.12g}"
    if not math.isnan(solution.error):
        yield f"error        {solution.error:.3g} (best known: {problem.optimum:.10g})"
    feasible = f", of which {solution.feasible_evaluations:,} feasible" if problem.constraints else ""
    yield f"evaluations  {solution.nfev:,}{feasible}"
    sections = {
        "objectives": [(f"f{index}", value) for index, value in enumerate(solution.objectives, 1)],
        "variables": list(solution.variables.items()),
        "slack of each constraint (negative: violated)": solution.slack,
    }
    for title, rows in sections.items():
        yield from [title] if rows else []
        for name, value in rows:
            yield (
                f"  {name:{max(len(label) for label, _ in rows)}}  "
                f"{value if isinstance(value, str) else format(value, '.10g')}"
            )
    yield from [f"Note: {problem.note}"] if problem.note else []


def solve(
    problem: ProblemName,
    solver: Annotated[str, Option(metavar="SPEC", help="name, or name:key=value,...")] = "auto",
    dim: Annotated[int | None, Option(help="Dimension of a scalable problem.")] = None,
    instance: Annotated[int | None, Option(help="Instance of a scalable problem.")] = None,
    budget: o.Budget = None,
    seed: Annotated[int, Option()] = 0,
    as_json: o.Json = False,
) -> None:
    """Run one solver once on one problem, without Ray."""
    with _users_code():
        found = antbench.get_problem(problem, dim=dim, instance=instance)
        solution = antbench.solve(found, solver=solver, budget=budget, seed=seed)
    if as_json:
        fields = asdict(solution)
        fields |= {
            "x": list(solution.variables.values()),
            "best_f": fields.pop("fun"),
            "evaluations": fields.pop("nfev"),
        }
        print(to_json({"problem": found.name, "solver": solver, "seed": seed, **fields, "note": found.note}))
    else:
        print(printable("\n".join(_describe(found, solution))))


def check(solver: Annotated[str, Argument(metavar="SPEC", help="A solver, such as my.py:name.")]) -> None:
    """Run the conformance checks on a solver."""
    with _users_code():
        results = antbench.check(solver)
    for result in results:
        print(printable(f"ok      {result.name}" if result.passed else f"FAILED  {result.name}: {result.detail}"))
    raise Exit(0 if all(result.passed for result in results) else 1)


def satisfice(
    problem: ProblemName,
    levels: Annotated[
        list[str] | None,
        Option(metavar="1,1,1", help="Reference levels: run without prompts. Repeats, one round each."),
    ] = None,
    solver: Annotated[str | None, Option(metavar="SPEC", help="Default: morpso.")] = None,
    budget: o.Budget = None,
    seed: Annotated[int, Option()] = 0,
    name: o.Name = None,
    as_json: o.Json = False,
    store: o.Store = None,
    tracking_uri: o.TrackingUri = None,
) -> None:
    """Find a compromise between several objectives, in a dialogue."""
    from antbench.satisficing import prompts

    with _users_code():
        dialogue = antbench.Satisficing(
            problem, solver=solver, budget=budget, seed=seed, name=name, store=store, tracking_uri=tracking_uri
        )
        given = [prompts.parse_levels(text, dialogue) for text in levels or ()]
        with dialogue:
            for reference in given:
                dialogue.solve(reference)
            if not given:
                prompts.converse(dialogue)
    last = dialogue.rounds[-1]
    print(to_json(asdict(last)) if as_json else prompts.conclusion(dialogue))
    say(o.dashboard_hint(dialogue.name, store, tracking_uri))
