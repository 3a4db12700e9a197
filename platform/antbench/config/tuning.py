"""The options of a tuning job."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from antbench.config.option import Form, Option, read_string
from antbench.config.sweep import ProblemSelection
from antbench.discovery import module_names
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import (
    parse_count,
    parse_duration,
    parse_instances,
    parse_real,
    parse_seconds,
)
from antbench_core.files.toml import as_list
from antbench_core.names import match_name

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

    from antbench_solvers.registry import SolverLike
    from antbench_suites.catalog import SuiteLike

    SpaceLike: TypeAlias = str | Path | Mapping[str, Any] | Callable[[Any], Any]

GOALS_PACKAGE = "antbench.tuning.goals"
OF_A_SOLVER = {"solver", "params", "goal", "target", "budget", "instances"}
OF_A_SOLVER |= {"suites", "problems", "dims", "test_suites", "front", "indicator"}
OF_A_SCENARIO = {"scenario", "cutoff", "penalty"}
OF_A_RUNNER = {"runner", "space", "instances", "test_instances", "defaults", "cutoff", "penalty"}
OF_A_RUNNER |= {"checker", "memory_limit"}
_OF_THE_TARGET = OF_A_SOLVER | OF_A_SCENARIO | OF_A_RUNNER


def _read_penalty(value: object) -> float:
    if (penalty := parse_real(value)) < 1:
        raise InputError(f"must be at least 1, not {value}.")
    return penalty


def _read_params(value: object) -> dict[str, object]:
    """Each parameter's name, with its range as it was given."""
    if isinstance(value, Mapping):
        return {str(name): given for name, given in value.items()}
    ranges: dict[str, object] = {}
    for text in as_list(value):
        name, _, given = read_string(text).partition("=")
        if ranges.setdefault(name, given) != given:
            raise InputError(f"{name} is given twice. List its values as {name}=A,B.")
    return ranges


@dataclass(kw_only=True, eq=False)
class TuningRequest(ProblemSelection):
    """Holds the checked options of `tune`. Each target refuses the options of the other targets."""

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
        "A hard cap on training runs. Give this or max_time, unless a scenario has one.",
        read=parse_count,
        metavar="N",
        in_file=True,
    )
    max_time: Option[float | None, float | None] = Option(
        "The seconds that all training runs may take together.",
        read=parse_seconds,
        metavar="SECONDS",
        in_file=True,
    )
    compare: Option[str | None, str | None] = Option(
        "ranks, for which no problem's scale matters, or mean. Default: ranks, but mean with a "
        "cut-off.",
        read=lambda value: match_name(read_string(value), ("ranks", "mean"), "comparison"),
        metavar="ranks|mean",
        in_file=True,
    )
    ablate: Option[bool | None, bool] = Option(
        "Also go from the defaults to the winner one parameter at a time, to show which mattered.",
        read=bool,
        default=False,
        form=Form.SWITCH,
    )
    goal: Option[str | None, str] = Option(
        f"What to minimise: {', '.join(module_names(GOALS_PACKAGE))}. Default: error. For a "
        "runner: cost, or time. Default: time if it has a cut-off.",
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
    sampler: Option[str | BaseSampler | None, str | BaseSampler] = Option(
        "What proposes candidates: our model, or Optuna's tpe, cmaes, gp, nsgaii, nsgaiii, qmc, "
        "random or bruteforce. In Python, also any Optuna sampler. Default: model.",
        default="model",
        in_file=True,
    )
    test_suites: Option[Sequence[SuiteLike] | SuiteLike | None, Sequence[SuiteLike]] = Option(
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
        "Held-out runs of the winner, and as many of the defaults, outside the cap. With 0, "
        "nothing is held out. Default: 100.",
        read=partial(parse_count, least=0),
        default=100,
        metavar="N",
        in_file=True,
    )
    batch: Option[int | None, int | None] = Option(
        "The width: how many workers to keep busy. It changes the result. Default: the job's "
        "last; for a new one 8, or the size of a larger cluster.",
        read=partial(parse_count, most=100_000),
        metavar="N",
        in_file=True,
    )
    scenario: Option[str | Path | None, Path | None] = Option(
        "An irace scenario file, to tune an external program instead of a solver.",
        read=Path,
        metavar="FILE",
    )
    runner: Option[Callable[..., Any] | Sequence[str] | str | None, Any] = Option(
        "Any function to tune instead of a solver, or FILE.py:name. It is called as "
        "runner(settings, instance, seed), and returns the cost or (cost, seconds). Or a command "
        "with {instance}, and a placeholder for each parameter.",
        metavar="SPEC",
    )
    space: Option[SpaceLike | None, SpaceLike | None] = Option(
        "The runner's parameters: a file like irace's parameters.txt, ranges by name, or a "
        "function of an Optuna trial, also as FILE.py:name.",
        metavar="FILE",
    )
    instances: Option[Iterable[Any] | int | str | None, Any] = Option(
        "The instances of scalable problems, such as 1-20 or 1,3,5. For a runner: a folder, a list "
        "file or any objects.",
        metavar="1-20",
        in_file=True,
        synonyms=("instance",),
    )
    test_instances: Option[Iterable[Any] | str | None, Any] = Option(
        "The instances on which to judge a runner's winner. Default: new seeds on the same.",
        metavar="21-40",
    )
    defaults: Option[Mapping[str, Any] | None, Mapping[str, Any] | None] = Option(
        "A runner's usual settings, to start from and to compare with.", form=Form.PYTHON_ONLY
    )
    cutoff: Option[float | None, float | None] = Option(
        "The cost of a runner or scenario is its running time, and a run stops after this long.",
        read=parse_duration,
        metavar="SECONDS",
    )
    penalty: Option[float | None, float | None] = Option(
        "A run that reaches the cut-off costs this many times as much. Default: 10, or the "
        "scenario's boundPar.",
        read=_read_penalty,
        metavar="FACTOR",
    )
    capping: Option[bool, bool] = Option(
        "With a cut-off, stop a run sooner once it is far slower than the elites'.",
        read=bool,
        default=True,
        form=Form.SWITCH,
        flag="--capping/--no-capping",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.test_runs and (
            self.ablate or self.test_suites or "test_instances" in self.given
        ):
            raise InputError(
                "ablate, test_suites and test_instances need held-out runs, but test_runs is 0."
            )
        if self.runner is None and self.instances is not None:
            with located("instances"):
                self.instances = parse_instances(self.instances)

    def refuse_all_but(self, allowed: Collection[str], reason: str) -> None:
        """Raises `InputError` if an option was given that belongs to another kind of target."""
        if extra := sorted((self.given & _OF_THE_TARGET) - set(allowed)):
            raise InputError(f"{reason}: leave out {', '.join(extra)}.")
