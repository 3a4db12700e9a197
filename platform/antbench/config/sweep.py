"""The options of `run` and `reproduce`, and the choice of problems that `tune` shares."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from antbench.config.common import BUDGET, NAME, SEED, ExecutionOptions, read_indicator
from antbench.config.option import Form, Option, switch
from antbench.config.paths import from_file
from antbench_core import limits
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import (
    parse_count,
    parse_duration,
    parse_instances,
    parse_seconds,
    parse_size,
)
from antbench_core.files.toml import as_list, read_toml
from antbench_core.names import match_keys

if TYPE_CHECKING:
    from antbench_suites.catalog import SuiteLike
    from antbench_suites.problems.problem import Problem

    ProblemLike = str | Path | Problem
if TYPE_CHECKING:
    from antbench_solvers.registry import SolverLike

    SolverOrGrid = SolverLike | Mapping[str, Any]

_OF_SOLVERS: tuple[str, ...] = (
    "solvers",
    "suites",
    "problems",
    "dims",
    "budget",
    "tune_each",
    "train_suites",
)
_OF_SOLVERS += ("front", "indicator")
_OF_RUNNERS = ("best_known", "cutoff", "checker", "memory_limit")


def _read_dims(value: object) -> list[int]:
    if isinstance(value, range):
        limits.check_limit(len(value), limits.PROBLEMS, "the number of dimensions")
    return [parse_count(dim) for dim in (value if isinstance(value, range) else as_list(value))]


def _read_switch(value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"expected true or false, not {repr(value)[:60]}.")
    return bool(value)


@dataclass(eq=False)
class ProblemSelection(ExecutionOptions):
    """Holds the options that sweeps and tuning jobs share.

    Those given directly override the file's.
    """

    file: Option[str | Path | None, Path | None] = Option(
        "A TOML file with the same settings as keys. What you give here overrides it.",
        read=Path,
        form=Form.ARGUMENT,
        metavar="[FILE.toml]",
    )
    _: KW_ONLY
    suites: Option[Sequence[SuiteLike] | SuiteLike | None, Sequence[SuiteLike]] = Option(
        "Suites: names, file.py:function, or folders of problem files. In Python, functions too.",
        read=as_list,
        default=(),
        form=Form.REPEATED,
        flag="--suite",
        in_file=True,
        synonyms=("suite",),
        holds_paths=True,
    )
    problems: Option[Sequence[ProblemLike] | ProblemLike | None, Sequence[ProblemLike]] = Option(
        "Single problems: suite/name, a problem file or, in Python, a Problem.",
        read=as_list,
        default=(),
        form=Form.REPEATED,
        flag="--problem",
        in_file=True,
        synonyms=("problem",),
        holds_paths=True,
    )
    dims: Option[Sequence[int] | int | None, Sequence[int]] = Option(
        "The dimensions of scalable problems. Default: the suite's own.",
        read=_read_dims,
        default=(),
        form=Form.REPEATED,
        flag="--dim",
        metavar="D",
        in_file=True,
        synonyms=("dim",),
    )
    instances: Option[Iterable[Any] | int | str | Path | None, Any] = Option(
        "The instances of scalable problems, such as 1-20 or 1,3,5. Default: the published ones. "
        "For runners: a folder, a list file, a pattern or, in Python, a list.",
        metavar="1-20|PATH",
        in_file=True,
        synonyms=("instance",),
        holds_paths=True,
    )
    budget: Option[int | str | None, int | str | None] = BUDGET
    seed: Option[int | None, int] = SEED
    name: Option[str | None, str | None] = NAME
    trial_timeout: Option[float | None, float | None] = Option(
        "Fail a trial that takes more seconds than this.", read=parse_seconds, metavar="SECONDS"
    )
    checker: Option[Callable[..., Any] | Sequence[str] | str | None, Any] = Option(
        "Recomputes the cost of each runner's solution: a function checker(instance, solution), "
        "also as FILE.py:name, or a command with {instance} and {solution}.",
        metavar="SPEC",
        in_file=True,
        holds_paths=True,
    )
    memory_limit: Option[int | str | None, int | None] = Option(
        "The memory that all processes of a runner may hold together, such as 4GB.",
        read=parse_size,
        metavar="SIZE",
        in_file=True,
    )
    front: Option[bool | None, bool] = Option(
        "On problems with several objectives, keep and compare the Pareto fronts. Default: their "
        "objectives are combined into one value, except in the suites that are made for fronts.",
        read=_read_switch,
        default=False,
        form=Form.SWITCH,
        in_file=True,
    )
    indicator: Option[str | None, str | None] = Option(
        "What measures a front. Default: hv, the hypervolume.",
        read=read_indicator,
        metavar="hv|igd+|epsilon|r2",
        in_file=True,
    )
    fresh: Option[bool, bool] = switch("Run every trial again, and reuse nothing that is stored.")

    def __post_init__(self) -> None:
        if self.file is None:
            return
        options = {name: option for name, option in self.options().items() if option.in_file}
        synonyms = {word: name for name, option in options.items() for word in option.synonyms}
        table = read_toml(self.file)
        with located(self.file):
            for name, value in {
                "name": self.file.stem,
                **match_keys(table, options, synonyms),
            }.items():
                if options[name].holds_paths:
                    value = from_file(self.file.parent, name, value)
                checked = options[name].checked(value)  # even if a flag overrides it
                vars(self).setdefault(name, checked)

    def flags(self, *names: str) -> list[str]:
        """The command-line form of these options."""
        options = self.options()
        words = []
        for name in names:
            value = _as_span(self.instances) if name == "instances" else getattr(self, name)
            for item in as_list(value) if value is not None else ():
                words += [options[name].flag, str(item)]
        return words


def _as_span(instances: list[int] | None) -> str | None:
    if instances is None:
        return None
    if len(instances) > 1 and instances == list(range(instances[0], instances[0] + len(instances))):
        return f"{instances[0]}-{instances[-1]}"
    return ",".join(map(str, instances))


@dataclass(kw_only=True, eq=False)
class SweepRequest(ProblemSelection):
    """Holds the checked options of `run`."""

    solvers: Option[Sequence[SolverOrGrid] | SolverOrGrid | None, Any] = Option(
        "Solvers as SPECs: name, name:key=value,..., file.py:function, or a program such as "
        "'./de {F}:F=0.5'. A SPEC may end in label=TEXT. In Python, functions too. "
        "In a file or in Python, a table with a name or a command may have a label, and lists of "
        "values for a grid.",
        default=(),
        form=Form.REPEATED,
        flag="--solver",
        metavar="SPEC",
        in_file=True,
        synonyms=("solver",),
        holds_paths=True,
    )
    runs: Option[int | None, int | None] = Option(
        "Runs of each solver on each instance. Default: as the suite's protocol says, or 10.",
        read=parse_count,
        metavar="N",
        in_file=True,
    )
    until_decided: Option[bool | None, bool] = Option(
        "Run in rounds, stop solvers that are beaten, and end when one is ahead. "
        "The number of runs becomes a cap.",
        read=_read_switch,
        default=False,
        form=Form.SWITCH,
        in_file=True,
    )
    tune_each: Option[int | None, int | None] = Option(
        "First tune each solver with so many runs on the training suites. The sweep then has the "
        "tuned and the default versions.",
        read=parse_count,
        metavar="RUNS",
        in_file=True,
    )
    train_suites: Option[Sequence[SuiteLike] | SuiteLike | None, Sequence[SuiteLike]] = Option(
        "The suites to tune on, with the sweep's dimensions and budget.",
        read=as_list,
        default=(),
        form=Form.REPEATED,
        flag="--train-suite",
        metavar="SUITE",
        in_file=True,
        synonyms=("train-suite",),
        holds_paths=True,
    )
    train_suite: Option[Sequence[SuiteLike] | SuiteLike | None, Sequence[SuiteLike]] = Option(
        "The same as train_suites.", read=as_list, default=(), form=Form.PYTHON_ONLY
    )
    runners: Option[Mapping[str, Any] | Sequence[Any] | str | None, Any] = Option(
        "Runners to compare instead of solvers: commands with {instance}, or FILE.py:name. In a "
        "file or in Python, a table of them by label. In Python, also functions and results "
        "of tune.",
        form=Form.REPEATED,
        flag="--runner",
        metavar="SPEC",
        in_file=True,
        synonyms=("runner",),
        holds_paths=True,
    )
    best_known: Option[str | Path | Mapping[Any, float] | None, Any] = Option(
        "A table with the name of each runner's instance and its best known cost.",
        metavar="FILE",
        in_file=True,
        holds_paths=True,
    )
    cutoff: Option[float | str | None, float | None] = Option(
        "The CPU time after which a runner is stopped.",
        read=parse_duration,
        metavar="SECONDS",
        in_file=True,
    )
    dry_run: Option[bool, bool] = switch(
        "Only print what would run, what is reused, and about how long it would take."
    )

    def __post_init__(self) -> None:
        if self.train_suite:
            self.train_suites = [*self.train_suites, *self.train_suite]
        super().__post_init__()
        if self.runners is not None:
            if extra := [name for name in _OF_SOLVERS if getattr(self, name)]:
                raise InputError(
                    f"runners have only instances and a cutoff: leave out {', '.join(extra)}."
                )
            if isinstance(self.instances, Iterator):  # it is read more than once
                self.instances = list(islice(self.instances, limits.PROBLEMS + 1))
            return
        if extra := [name for name in _OF_RUNNERS if name in self.given]:
            hint = " A solver's time is its budget, as in --budget 10s." * ("cutoff" in extra)
            raise InputError(f"{', '.join(extra)}: that is for runners, and there are none.{hint}")
        if self.instances is not None:
            with located("instances"):
                if (
                    isinstance(self.instances, str | Path)
                    and os.path.exists(self.instances)
                    and not str(self.instances).isdecimal()
                ):
                    raise InputError("files are instances of runners. Name those with --runner.")
                self.instances = parse_instances(self.instances)
        if bool(self.tune_each) != bool(self.train_suites):
            raise InputError("--tune-each RUNS and --train-suite SUITE go together: give both.")


@dataclass(eq=False)
class ReproductionRequest(ExecutionOptions):
    """Holds the checked options of `reproduce`."""

    paper: Option[str | None, str | None] = Option(
        "fre-aco, fre-ga, thesis or morpso. Default: all four.", form=Form.ARGUMENT
    )
    _: KW_ONLY
    full: Option[bool, bool] = switch("Follow the paper's own protocol, which can take hours.")
