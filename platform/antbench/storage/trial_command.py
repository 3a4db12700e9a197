"""The command that repeats one stored trial."""

import shlex
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from antbench.storage.sweep_command import command_words
from antbench_core.names import fold
from antbench_core.processes.command_text import command_text, filled, placeholders_of_run
from antbench_core.processes.command_text import command_words as command_line
from antbench_core.user_code.files import REFERENCE
from antbench_solvers.interface.parameter import format_setting, placeholder_values
from antbench_solvers.registry import BUILT_IN, get_solver, is_program, name_in
from antbench_suites.catalog import SUITES

REFERENCES = "references"  # a key of a sweep's definition
INSTANCE_WORDS = "instances"  # a key within that, for runners that are programs


def references(solvers: Iterable[object], problems: Mapping[str, str]) -> dict[str, Any]:
    """Records which of the user's solvers a command can name, and its word for each problem."""
    specs = [name_in(solver) for solver in solvers if isinstance(solver, str)]
    names = [command_text(command_line(spec)) if is_program(spec) else spec for spec in specs]
    return {"solvers": list(dict.fromkeys(names)), "problems": dict(problems)}


def _guessed_references(definition: Mapping[str, Any], solver: str, problem: str) -> dict[str, Any]:
    """Earlier releases recorded none. The sweep's command settles the usual cases."""
    words = command_words(definition)
    solvers = [solver] if words or solver in BUILT_IN else []
    suite, slash, member = problem.partition("/")
    if slash and suite in SUITES:
        return references(solvers, {problem: problem})
    given = pairwise(words)
    sources = [(flag, word) for flag, word in given if flag in ("--suite", "--problem")]
    own = [(flag, word) for flag, word in sources if word.partition("/")[0] not in SUITES]
    if len(own) == 1 and own[0][0] == "--problem":
        return references(solvers, {problem: own[0][1]})
    if len(own) == 1 and REFERENCE.fullmatch(own[0][1]):
        return references(solvers, {problem: f"{own[0][1]}/{member}"})
    return references(solvers, {})


def _spec(name: str, settings: Mapping[str, Any]) -> str:
    """It is empty if a SPEC cannot hold some value. A user's solver has all its settings named."""
    parameters = get_solver(name).parameters if name in BUILT_IN else {}
    chosen = {
        key: format_setting(value)
        for key, value in settings.items()
        if key not in parameters or parameters[key].default != value
        if value != "" or not is_program(name)
    }
    if any("," in text or not text.strip() for text in chosen.values()):
        return ""
    return name + (":" + ",".join(map("=".join, chosen.items())) if chosen else "")


def trial_command(
    definition: Mapping[str, Any],
    solver: Mapping[str, Any],
    problem: Mapping[str, Any],
    *,
    budget: int,
    seconds: float | None,
    seed: int,
) -> str:
    """Takes the metadata of the solver and of the problem.

    It returns an empty string if either is a Python object, which no command can name.
    """
    name = solver["name"]
    known = definition.get(REFERENCES) or _guessed_references(definition, name, problem["name"])
    if not problem["dim"]:
        word = known.get(INSTANCE_WORDS, {}).get(problem["name"])
        if word is None or name not in known["solvers"]:
            return ""
        values = placeholder_values(solver["settings"]) | placeholders_of_run(word, seed, seconds)
        return shlex.join(
            filled(item, values | {"solution": "solution"}) for item in command_line(name)
        )
    reference = known["problems"].get(problem["name"])
    spec = _spec(name, solver["settings"])
    if not (reference and spec) or fold(name) not in map(fold, known["solvers"]):
        return ""
    flags = {"solver": spec, "dim": problem["dim"], "instance": problem["instance"]}
    flags |= {"budget": f"{seconds:.12g}s" if seconds else budget, "seed": seed}
    words = [word for flag, value in flags.items() for word in (f"--{flag}", str(value))]
    words += ["--front"] * ("front" in problem)
    words = [*words, "--", reference] if reference.startswith("-") else [reference, *words]
    return shlex.join(["antbench", "solve", *words])
