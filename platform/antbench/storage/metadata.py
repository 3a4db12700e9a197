"""What the store keeps of a solver and of a problem, once for all their trials."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from antbench.errors import PlatformError
from antbench.storage.legacy.format_1 import format_1_fingerprint
from antbench.storage.store import file_name
from antbench_core.hashing import digest
from antbench_core.user_code.code import Code
from antbench_solvers.interface.solver import Configuration, Settings, Solver
from antbench_suites.problems.problem import Problem


def solver_metadata(configuration: Configuration) -> dict[str, Any]:
    return {
        "name": configuration.solver.name,
        "settings": configuration.settings,
        "fingerprint": configuration.fingerprint,
        "basis": configuration.solver.key_inputs,
    }


def front_metadata(problem: Problem) -> dict[str, Any]:
    """Has all that is needed to measure the problem's fronts, and to show their designs."""
    variables = {item.name: item.for_the_record() for item in problem.variables}
    return {
        "objectives": problem.objective_names,
        "maximize": list(problem.maximize),
        "scale": problem.scale and asdict(problem.scale),
        "variables": list(variables),
        "labels": {name: list(item.values) for name, item in variables.items() if item.labelled},
        "whole": [
            name
            for name, item in variables.items()
            if item.values and all(type(value) is int for value in item.values)
        ],
        "on_fre": problem.fre is not None,
    }


def problem_metadata(problem: Problem) -> dict[str, Any]:
    names = [variable.name for variable in problem.variables]
    are_numbered = names == [f"x{index + 1}" for index in range(problem.dim)]
    rules = {"competition": asdict(problem.competition)} if problem.competition else {}
    return {
        "name": problem.name,
        "dim": problem.dim,
        "instance": problem.instance,
        "optimum": problem.optimum,
        "bias": problem.bias,
        "sign": problem.sign,
        "threshold": problem.threshold,
        "note": problem.note,
        "properties": problem.properties,
        "constraints": problem.constraints,
        "fingerprint": problem.fingerprint,
        "variables": [] if are_numbered else names,
        "basis": problem.key_inputs,
        # By this a report joins the sweep with one of format 1, which may be in another store.
        "formerly": format_1_fingerprint(problem),
        **rules,
        # The result of such a trial is its hypervolume, of which more is better.
        **({"sign": -1.0, "front": front_metadata(problem)} if problem.keeps_front else {}),
    }


def stored_fingerprints(
    subject: Problem | Solver, settings: Settings | None = None, *, has_format_1: bool
) -> set[str | None]:
    """Returns the fingerprints that a problem, or a solver with settings, may have in a ledger."""
    found: set[str | None] = {format_1_fingerprint(subject, settings)} if has_format_1 else set()
    if isinstance(subject, Problem):
        return found | {subject.fingerprint}
    return found | {subject.fingerprint_with(settings or {})}


def keep_sources(
    store_folder: Path, name: str, codes: Iterable[Code], definition: Mapping[str, str]
) -> str | None:
    """Returns their folder within the store. Each version has its own."""
    files = dict(definition)
    for number, code in enumerate(codes, 1):
        sources = code.sources()
        prefix = f"{number}/" if sources.keys() & files.keys() else ""
        files |= {prefix + path: text for path, text in sources.items()}
    if not files:
        return None
    folder = f"sources/{file_name(name)}/{digest(sorted(files.items()))[:10]}"
    try:
        for path, text in files.items():
            target = store_folder / folder / path
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise PlatformError(f"cannot write {store_folder / folder}: {error.strerror}.") from None
    return folder
