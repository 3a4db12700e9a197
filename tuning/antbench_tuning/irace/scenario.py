"""irace's scenario.txt, and the files that it names."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_count, parse_real
from antbench_core.names import match_name
from antbench_tuning.capping import Cutoff
from antbench_tuning.irace.command_line import ACLIB, USUAL, checked_template
from antbench_tuning.irace.expressions import as_text
from antbench_tuning.irace.lines import content_lines, shell_words
from antbench_tuning.irace.options import DEFAULTS, read_options
from antbench_tuning.irace.parameters_file import read_configurations, read_parameters
from antbench_tuning.irace.target_runner import ScenarioInstance, TargetRunner
from antbench_tuning.space import Space, Values

_TEST_TYPES = {"F-test": "ranks", "friedman": "ranks", "t.none": "mean", "t.holm": "mean"}
_TEST_TYPES |= dict.fromkeys(["t-test", "t-test-holm", "t-test-bonferroni", "t.bonferroni"], "mean")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    space: Space
    starts: list[Values]
    runner: TargetRunner
    training: list[ScenarioInstance]
    testing: list[ScenarioInstance]
    shuffles: bool
    block_size: int
    max_runs: int | None
    max_seconds: float | None
    cutoff: Cutoff | None
    timeout: float | None
    compare: str
    parallel: int
    tested_elites: int
    seed: int | None
    deterministic: bool
    passed_over: list[str]


class _Options:
    def __init__(self, path: Path, values: dict[str, Any]) -> None:
        self.home = path.absolute().parent
        self.values = values

    def text(self, name: str) -> str:
        if isinstance(self.values[name], tuple):
            raise InputError(f"{name}: expected one value.")
        return as_text(self.values[name] or "")

    def path(self, name: str) -> Path:
        return self.home / Path(self.text(name)).expanduser()

    def count(self, name: str) -> int:
        with located(name):
            return parse_count(self.values[name] or 0, 0)

    def seconds(self, name: str) -> float | None:
        with located(name):
            if (seconds := parse_real(self.values[name] or 0)) < 0:
                raise InputError(f"must not be negative, but is {seconds:g}.")
        return seconds or None

    def is_on(self, name: str) -> bool:
        return as_text(self.values[name] or 0).upper() not in ("0", "FALSE", "F")

    def program(self, name: str, *, must_execute: bool = True) -> Path:
        path = self.path(name)
        if not path.is_file() and "/" not in self.text(name):
            path = Path(shutil.which(self.text(name)) or path)
        if not path.is_file() or (must_execute and not os.access(path, os.X_OK)):
            raise InputError(
                f"the {name} {path} must be {'an executable' if must_execute else 'a'} file."
            )
        return path


def _listed_instance(line: str, folder: Path, *, is_inside: bool) -> ScenarioInstance:
    first, *extra = [line] if (folder / line[:255]).exists() else shell_words(line)
    return ScenarioInstance(line, (str(folder / first) if is_inside else first, *extra))


def _instances(
    options: _Options, stem: str, vector: str, usual_folder: str = ""
) -> list[ScenarioInstance]:
    if given := options.values[vector]:
        names = map(as_text, given if isinstance(given, tuple) else [given])
        return [_listed_instance(name, options.home, is_inside=False) for name in names]
    has_folder = bool(options.text(f"{stem}Dir"))
    folder = options.path(f"{stem}Dir")
    if options.text(f"{stem}File"):
        lines = content_lines(options.path(f"{stem}File"))
        return [_listed_instance(line, folder, is_inside=has_folder) for _, line in lines]
    if not has_folder and not usual_folder:
        return []
    folder = folder if has_folder else options.home / usual_folder
    files = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    if not files:
        raise InputError(f"there are no instances in {folder}.")
    return [ScenarioInstance(str(path.relative_to(folder)), (str(path),)) for path in files]


def _template(options: _Options) -> list[str]:
    """The whole command line, with its placeholders."""
    with located("targetCmdline"):
        given = options.text("targetCmdline")
        arguments = checked_template(ACLIB if options.is_on("aclib") else given or USUAL)
    if not options.text("targetRunnerLauncher"):
        return ["{targetRunner}", *(word for word in arguments if word != "{targetRunner}")]
    launcher = str(options.program("targetRunnerLauncher"))
    if any("{targetRunner}" in word for word in arguments):
        return [launcher, *arguments]
    # In irace 3, the launcher has a template of its own, in which the arguments are all of them.
    with located("targetRunnerLauncherArgs"):
        given = options.text("targetRunnerLauncherArgs")
        outer = checked_template(given or "{targetRunner} {targetRunnerArgs}")
    expanded = (arguments if word == "{targetRunnerArgs}" else [word] for word in outer)
    return [launcher, *(word for words in expanded for word in words)]


def _runner(options: _Options, switches: dict[str, str]) -> TargetRunner:
    folder = options.path("execDir")
    if not folder.is_dir():
        raise InputError(f"the execDir {folder} is not a folder.")
    is_launched = bool(options.text("targetRunnerLauncher"))
    return TargetRunner(
        options.program("targetRunner", must_execute=not is_launched),
        folder,
        switches,
        template=_template(options),
        evaluator=options.program("targetEvaluator") if options.text("targetEvaluator") else None,
        retries=options.count("targetRunnerRetries"),
        speaks_aclib=options.is_on("aclib"),
    )


def _cutoff(options: _Options) -> Cutoff | None:
    seconds = options.seconds("boundMax")
    if seconds is None:
        if options.is_on("capping"):
            raise InputError("capping needs boundMax, the most seconds that a run may take.")
        return None
    is_unsaid = options.values["capping"] is None  # then irace 4 caps under a budget of time
    return Cutoff(
        seconds=seconds,
        penalty=options.seconds("boundPar") or 1.0,
        adapts=bool(options.seconds("maxTime")) if is_unsaid else options.is_on("capping"),
        digits=options.count("boundDigits"),
    )


def _compare(options: _Options, cutoff: Cutoff | None) -> str:
    if name := options.text("testType"):
        return _TEST_TYPES[match_name(name, _TEST_TYPES, "testType")]
    return "mean" if cutoff and cutoff.adapts else "ranks"


def read_scenario(path: Path) -> Scenario:
    values, passed_over = read_options(path)
    options = _Options(path, values)
    with located(path):
        digits = min(options.count("digits") or DEFAULTS["digits"], 15)
        forbidden = options.path("forbiddenFile") if options.text("forbiddenFile") else None
    parameters = read_parameters(options.path("parameterFile"), forbidden, digits)
    starts = []
    if options.text("configurationsFile"):
        starts = read_configurations(options.path("configurationsFile"), parameters.space)
    with located(path):
        runner = _runner(options, parameters.switches)
        training = _instances(options, "trainInstances", "instances", usual_folder="Instances")
        if not training:
            raise InputError("there are no training instances.")
        block_size = options.count("blockSize") or 1
        if len(training) % block_size:
            raise InputError(f"blockSize {block_size} does not divide {len(training)} instances.")
        cutoff = _cutoff(options)
        return Scenario(
            space=parameters.space,
            starts=starts,
            runner=runner,
            training=training,
            testing=_instances(options, "testInstances", "testInstances"),
            shuffles=options.is_on("sampleInstances"),
            block_size=block_size,
            max_runs=options.count("maxExperiments") or options.count("minExperiments") or None,
            max_seconds=options.seconds("maxTime"),
            cutoff=cutoff,
            timeout=options.seconds("targetRunnerTimeout"),
            compare=_compare(options, cutoff),
            parallel=options.count("parallel"),
            tested_elites=options.count("testNbElites") or 1,
            seed=None if values["seed"] is None else options.count("seed"),
            deterministic=options.is_on("deterministic"),
            passed_over=passed_over,
        )
