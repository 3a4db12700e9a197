"""irace's scenario.txt, and the instance lists that it names."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_count
from antbench_core.names import match_name
from antbench_tuning.irace.expressions import parse_expression
from antbench_tuning.irace.lines import content_lines, words
from antbench_tuning.irace.parameters_file import read_configurations, read_parameters
from antbench_tuning.irace.target_runner import Instance, TargetRunner
from antbench_tuning.space import Space, Values

_DEFAULTS: dict[str, Any] = {
    "parameterFile": "parameters.txt",
    "targetRunner": "target-runner",
    "execDir": ".",
    "trainInstancesDir": "",
    "trainInstancesFile": "",
    "testInstancesDir": "",
    "testInstancesFile": "",
    "configurationsFile": "",
    "forbiddenFile": "",
    "maxExperiments": None,
    "seed": None,
    "digits": 4,
    "deterministic": False,
}
# These steer irace's own search or its logs, so the job is the same job without them.
_PASSED_OVER = (
    "logFile",
    "debugLevel",
    "quiet",
    "parallel",
    "loadBalancing",
    "mpi",
    "batchmode",
    "nbIterations",
    "mu",
    "confidence",
    "nbExperimentsPerIteration",
    "nbConfigurations",
    "minNbSurvival",
    "testType",
    "firstTest",
    "eachTest",
    "blockSize",
    "sampleInstances",
    "softRestart",
    "softRestartThreshold",
    "elitist",
    "elitistNewInstances",
    "elitistLimit",
    "testNbElites",
    "testIterationElites",
    "postselection",
    "targetRunnerRetries",
    "budgetEstimation",
    "aclib",
    "minMeasurableTime",
    "cappingType",
    "boundType",
    "boundDigits",
    "boundPar",
    "boundAsTimeout",
    "minExperiments",
)
# These change how the program is run or judged.
_REFUSED = (
    "maxTime",
    "capping",
    "boundMax",
    "targetEvaluator",
    "targetRunnerLauncher",
    "targetRunnerLauncherArgs",
    "targetCmdline",
    "targetRunnerTimeout",
    "targetRunnerData",
    "targetRunnerParallel",
    "repairConfiguration",
    "recoveryFile",
    "initConfigurations",
    "instances",
    "testInstances",
)


@dataclass(frozen=True)
class Scenario:
    space: Space
    starts: list[Values]
    runner: TargetRunner
    training: list[Instance]
    testing: list[Instance]
    max_runs: int | None
    seed: int | None
    deterministic: bool
    passed_over: list[str]


def _assignments(path: Path) -> tuple[dict[str, Any], list[str]]:
    options = dict(_DEFAULTS)
    passed_over = []
    for place, text in content_lines(path):
        with located(place):
            assignment = re.fullmatch(r"([\w.]+)\s*(?:=|<-)(.+?);?", text)
            if not assignment:
                raise InputError(
                    'expected an assignment such as parameterFile = "parameters.txt". '
                    "The file is not run as R."
                )
            name = match_name(assignment[1], (*_DEFAULTS, *_PASSED_OVER, *_REFUSED), "option")
            expression = parse_expression(assignment[2])
            if expression.names - {"T", "F"}:
                raise InputError(f"{name} must be a number, TRUE, FALSE or text in quotes.")
            value = expression.value({"T": True, "F": False})
            if name in _REFUSED and value:
                raise InputError(
                    f"the option {name} is not supported, "
                    "and the job would not be the same without it."
                )
            if name in _PASSED_OVER:
                passed_over.append(name)
            options[name] = value
    return options, passed_over


def _instances(home: Path, folder_name: str, file_name: str) -> list[Instance]:
    folder = home / folder_name
    if not file_name:
        files = (
            sorted(path for path in folder.rglob("[!.]*") if path.is_file()) if folder_name else []
        )
        if folder_name and not files:
            raise InputError(f"there are no instances in {folder}.")
        return [Instance(str(path.relative_to(folder)), (str(path),)) for path in files]
    instances = []
    for _, text in content_lines(home / file_name):
        first, *extra = [text] if (folder / text[:255]).exists() else words(text)
        instances.append(Instance(text, (str(folder / first) if folder_name else first, *extra)))
    return instances


def read_scenario(path: Path) -> Scenario:
    options, passed_over = _assignments(path)
    home = path.absolute().parent
    text = {name: str(value or "") for name, value in options.items()}
    with located(path):
        counts = {}
        for name in ("maxExperiments", "seed", "digits"):
            with located(name):
                counts[name] = None if options[name] is None else parse_count(options[name], 0)
        program = home / text["targetRunner"]
        folder = home / text["execDir"]
        if not program.is_file() or not os.access(program, os.X_OK):
            raise InputError(f"the targetRunner {program} must be an executable file.")
        if not folder.is_dir():
            raise InputError(f"the execDir {folder} is not a folder.")
    forbidden = home / text["forbiddenFile"] if text["forbiddenFile"] else None
    parameters = read_parameters(
        home / text["parameterFile"], forbidden, min(counts["digits"] or 4, 15)
    )
    by_default = "" if text["trainInstancesFile"] else "Instances"
    training = _instances(home, text["trainInstancesDir"] or by_default, text["trainInstancesFile"])
    if not training:
        raise InputError(f"{path}: there are no training instances.")
    starts = []
    if text["configurationsFile"]:
        starts = read_configurations(home / text["configurationsFile"], parameters.space)
    return Scenario(
        space=parameters.space,
        starts=starts,
        runner=TargetRunner(program, folder, parameters.switches),
        training=training,
        testing=_instances(home, text["testInstancesDir"], text["testInstancesFile"]),
        max_runs=counts["maxExperiments"] or None,
        seed=counts["seed"],
        deterministic=bool(options["deterministic"]),
        passed_over=passed_over,
    )
