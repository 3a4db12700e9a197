"""What a pack needs to know of a sweep, beyond its trials: the user's files and Python objects."""

import os
import re
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from antbench.config.sweep import SweepRequest
from antbench_core.cache import cache_folder
from antbench_core.errors import InputError
from antbench_core.user_code.copying import dumps
from antbench_core.user_code.inputs import MISSING, file_state
from antbench_core.user_code.places import is_inside, is_installed, is_system, our_folders
from antbench_solvers.interface.solver import Solver
from antbench_suites.problems.problem import Problem

OBJECTS = "objects.pickle"  # among a sweep's files in the ledger

_LARGEST_OBJECTS = 64 * 2**20
_SECRET_NAME = re.compile(
    r"TOKEN|SECRET|PASSW|CREDENTIAL|(?<![A-Z])(?:API)?KEY(?![A-Z])|AUTH(?!OR)"
)
_SHORTEST_SECRET = 8


def has_a_secret(content: bytes) -> bool:
    """Whether it holds the value of an environment variable that is named like a credential."""
    secrets = (value for name, value in os.environ.items() if _SECRET_NAME.search(name.upper()))
    return any(
        os.fsencode(secret) in content
        for secret in secrets
        if len(secret) >= _SHORTEST_SECRET and not os.path.exists(secret)  # noqa: PTH110
    )


def is_users_file(path: str, working_folder: str) -> bool:
    if re.fullmatch(r"python[\d.]*", Path(path).name):  # a pack states its version instead
        return False
    ours = [*our_folders(), cache_folder(""), Path(sys.prefix, "bin")]
    if is_installed(path) or "/__pycache__/" in path or any(is_inside(path, f) for f in ours):
        return False
    return not is_system(path) or (working_folder != "/" and is_inside(path, working_folder))


def code_folders(subject: Solver | Problem) -> list[str | None]:
    """The records of a trial's inputs give paths from these folders."""
    return [code.scope.folder for code in subject.codes]


def origin_of(
    opened: Collection[str], solvers: Iterable[Solver], problems: dict[str, list[str | None]]
) -> dict[str, Any]:
    """Describes where the sweep ran, and the user's files that were `opened` to plan it."""
    folder = os.getcwd()  # noqa: PTH109
    states = {path: file_state(path) for path in sorted(opened) if is_users_file(path, folder)}
    return {
        "folder": folder,
        "files": {path: state for path, state in states.items() if state not in (None, MISSING)},
        "solver": {solver.name: code_folders(solver) for solver in solvers if solver.codes},
        "problem": problems,
    }


def pickled_objects(request: SweepRequest) -> bytes | None:
    """Returns the options of a sweep that no command can repeat. Only `verify` reads them."""
    names: tuple[str, ...] = (
        "solvers",
        "suites",
        "problems",
        "dims",
        "instances",
        "budget",
        "seed",
        "runs",
    )
    names += ("runners", "best_known", "cutoff", "memory_limit", "checker", "front")
    options = {name: getattr(request, name) for name in names}
    if request.memory_limit:  # which was read as bytes, and is given in megabytes
        options["memory_limit"] = request.memory_limit / 1e6
    with suppress(InputError):
        pickled = dumps(options)
        is_private = has_a_secret(pickled) or type(os.environ).__name__.encode() in pickled
        if len(pickled) <= _LARGEST_OBJECTS and not is_private:
            return pickled
    return None
