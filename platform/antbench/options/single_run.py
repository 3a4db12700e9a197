"""The options of `solve` and `satisfice`, which run in the calling process."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING

from antbench.options.common import BUDGET, NAME, SEED, STORE, TRACKING_URI, StorePath
from antbench.options.option import Form, Option, Request
from antbench_core.files.numbers import parse_count

if TYPE_CHECKING:
    from antbench.options.workload import ProblemLike
    from antbench_solvers.registry import SolverLike

_PROBLEM: Option[ProblemLike, ProblemLike] = Option(
    "suite/name, a problem file or, in Python, a Problem.", required=True, form=Form.ARGUMENT
)


@dataclass(eq=False)
class SolveRequest(Request):
    problem: Option[ProblemLike, ProblemLike] = _PROBLEM
    _: KW_ONLY
    solver: Option[SolverLike, SolverLike] = Option(
        "A SPEC: name, name:key=value,... or file.py:function. In Python, a function too. "
        "Default: auto.",
        default="auto",
        metavar="SPEC",
    )
    dim: Option[int | None, int | None] = Option(
        "The dimension of a scalable problem. Default: the suite's own.",
        read=parse_count,
        metavar="D",
    )
    instance: Option[int | None, int | None] = Option(
        "The instance of a scalable problem; 0 is the published one.",
        read=partial(parse_count, least=0),
        metavar="N",
    )
    budget: Option[int | str | None, int | str | None] = BUDGET
    seed: Option[int | None, int] = SEED


@dataclass(eq=False)
class SatisficingRequest(Request):
    problem: Option[ProblemLike, ProblemLike] = _PROBLEM
    _: KW_ONLY
    solver: Option[SolverLike | None, SolverLike | None] = Option(
        "The solver of each round. Default: morpso, or auto under an FRE system.", metavar="SPEC"
    )
    budget: Option[int | str | None, int | str | None] = BUDGET
    seed: Option[int | None, int] = SEED
    name: Option[str | None, str | None] = NAME
    store: Option[StorePath, StorePath] = STORE
    tracking_uri: Option[str | None, str | None] = TRACKING_URI
