"""The options of a tuning job."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from antbench.discovery import module_names
from antbench.options.option import Form, Option, read_string
from antbench.options.workload import Workload
from antbench_core.files.numbers import parse_count, parse_real
from antbench_core.files.toml import as_list

if TYPE_CHECKING:
    from antbench_solvers.registry import SolverLike

GOALS_PACKAGE = "antbench.tuning_jobs.goals"


def _read_params(value: object) -> dict[str, object]:
    """Each parameter's name, with its range as it was given."""
    if isinstance(value, Mapping):
        return {str(name): given for name, given in value.items()}
    pairs = (read_string(text).partition("=") for text in as_list(value))
    return {name: given for name, _, given in pairs}


@dataclass(kw_only=True, eq=False)
class TuningRequest(Workload):
    solver: Option[SolverLike | None, SolverLike | None] = Option(
        "The solver to tune. What its SPEC sets stays fixed, unless named as a parameter to tune.",
        metavar="SPEC",
        in_file=True,
        holds_paths=True,
    )
    params: Option[Sequence[str] | Mapping[str, Any] | None, Mapping[str, object] | None] = Option(
        "The parameters to tune: NAME, NAME=LOW:HIGH, NAME=LOW:HIGH:log or NAME=A,B,C. In a file "
        "or in Python, also a table of ranges by name. Default: all that declare a range.",
        read=_read_params,
        form=Form.REPEATED,
        flag="--param",
        in_file=True,
        synonyms=("param", "parameters"),
    )
    max_runs: Option[int | None, int | None] = Option(
        "A hard cap on training runs. Required, unless a scenario has one.",
        read=parse_count,
        metavar="N",
        in_file=True,
    )
    goal: Option[str | None, str] = Option(
        f"What to minimise: {', '.join(module_names(GOALS_PACKAGE))}. Default: error.",
        read=read_string,
        default="error",
        in_file=True,
    )
    target: Option[float | None, float | None] = Option(
        "The error to reach, for the goal evaluations. Default: the problem's threshold.",
        read=parse_real,
        metavar="ERROR",
        in_file=True,
    )
    sampler: Option[str | None, str] = Option(
        "How Optuna proposes candidates: tpe, random or qmc. Default: tpe.",
        read=read_string,
        default="tpe",
        in_file=True,
    )
    test_suites: Option[Sequence[str | Path] | str | Path | None, Sequence[str | Path]] = Option(
        "Judge the winner on these suites. Default: on instances or problems held out.",
        read=as_list,
        default=(),
        form=Form.REPEATED,
        flag="--test-suite",
        in_file=True,
        synonyms=("test-suite",),
        holds_paths=True,
    )
    test_runs: Option[int | None, int] = Option(
        "Held-out runs of the winner, and as many of the defaults, outside the cap. Default: 100.",
        read=parse_count,
        default=100,
        metavar="N",
        in_file=True,
    )
    batch: Option[int | None, int] = Option(
        "The fewest trials that a race step starts at once. It changes the result. Default: 8.",
        read=parse_count,
        default=8,
        metavar="N",
        in_file=True,
    )
    scenario: Option[str | Path | None, Path | None] = Option(
        "An irace scenario file, to tune an external program instead of a solver.",
        read=Path,
        metavar="FILE",
    )
