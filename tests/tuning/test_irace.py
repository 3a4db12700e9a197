import contextlib
import math
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from antbench import InputError
from antbench_tuning.irace.answers import read_aclib_answer
from antbench_tuning.irace.expressions import parse_expression
from antbench_tuning.irace.parameters_file import read_parameters
from antbench_tuning.irace.scenario import read_scenario
from antbench_tuning.irace.target_runner import RunnerCall, ScenarioInstance, TargetRunner
from antbench_tuning.model import SurrogateModel
from antbench_tuning.proposing import Proposer
from antbench_tuning.racing import Tuner
from antbench_tuning.schedule import Terms
from support import EXAMPLES, Direct


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ('variant %in% c("a", "b")', True),
        ('k > 2 & ls == "on"', True),
        ("!k == 3", False),
        ("level == 10", True),
        ("level > 9", False),
        ("as.numeric(level) > 9", True),
        ("k %in% 1:3 & !k %in% -1:2", True),
        ("!(gone %in% c(1, 2))", True),
        ("TRUE | FALSE & FALSE", True),
        ("-k^2 == -9", True),
        ("k %% 2 == 1 && !(variant != 'a')", True),
        ("gone > 1", False),
        ("!(gone > 1)", False),
        ("gone > 1 | k == 3L", True),
        ("is.na(gone)", True),
        ("as.numeric(level) / 2 >= max(k, 5)", True),
        ("!variant %in% c('a')", False),
    ],
)
def test_conditions_follow_r(text, holds):
    assert (
        parse_expression(text).holds({"variant": "a", "k": 3, "ls": "on", "level": "10"}) is holds
    )


def _logic(children):
    both = st.builds(lambda a, b: (f"({a[0]}) & ({b[0]})", a[1] and b[1]), children, children)
    either = st.builds(lambda a, b: (f"{a[0]} || {b[0]}", a[1] or b[1]), children, children)
    return both | either | children.map(lambda a: (f"!({a[0]})", not a[1]))


@given(st.recursive(st.integers(0, 6).map(lambda n: (f"k <= {n}", n >= 3)), _logic, max_leaves=8))
def test_any_logic_evaluates_as_python_does(tree):
    assert parse_expression(tree[0]).holds({"k": 3}) == tree[1]


@given(st.text("kc01.e!&|%in=<>()\"', -^*`", max_size=20))
def test_any_text_is_an_expression_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert parse_expression(text).holds({"k": 3}) in (True, False)


@given(
    st.lists(
        st.sampled_from(
            [
                "a ",
                "b ",
                '"-a" ',
                "i ",
                "c ",
                "o",
                "r,log ",
                "(1, 5)",
                "(x)",
                "()",
                "| a > 2",
                "\n",
                "#",
                "[global]",
            ]
        ),
        max_size=12,
    )
)
def test_any_parameter_file_is_read_or_refused(pieces):
    Path("p.txt").write_text('z "" c (1)\n' + "".join(pieces))
    with contextlib.suppress(InputError):
        assert read_parameters(Path("p.txt")).space.dimensions[0].name == "z"


def some_settings(space, count):
    rng = np.random.default_rng(1)
    return Proposer(SurrogateModel(space, "ranks", rng), rng).at_random(count)


def test_the_example_respects_conditions_forbidden_combinations_and_digits():
    scenario = read_scenario(EXAMPLES / "irace" / "scenario.txt")
    assert (scenario.max_runs, scenario.starts) == (
        200,
        [{"method": "greedy", "step": 0.005, "moves": 1}],
    )
    for values in some_settings(scenario.space, 300):
        assert ("cooling" in values) == (values["method"] == "annealing")
        assert not (values["moves"] > 3 and values["step"] > 1)
        assert values["step"] == round(values["step"], 3)
    assert scenario.runner.arguments(scenario.starts[0]) == [
        "--method",
        "greedy",
        "--step=0.005",
        "--moves",
        "1",
    ]


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("scenario.txt", "batchmode = 'sge'", "line 1: the option batchmode is not supported"),
        ("scenario.txt", "capping = 1", "needs boundMax"),
        ("scenario.txt", "blockSize = 7", "does not divide"),
        ("scenario.txt", "targetCmdline = '{sed}'", "Did you mean 'seed'"),
        ("scenario.txt", "maxExperimnts = 100", "Did you mean 'maxExperiments'"),
        ("scenario.txt", 'seed = system("touch ran")', r"system\(\) is not supported"),
        ("scenario.txt", 'source("other.R")', "not run as R"),
        ("parameters.txt", 'a "" i (1, "movs")', "line 1.*Did you mean 'moves'"),
        ("parameters.txt", 'a "" i (1, 3) | method == c("x", "y")', "use %in%"),
        ("parameters.txt", 'a "" i (1, 3) | metod == 1', "Did you mean 'method'"),
        ("parameters.txt", 'a "" i (1, 3) | a == 1', "depend on each other"),
        ("parameters.txt", 'a "" i (1, 3) | ' + "(" * 10_000, "nesting"),
    ],
    ids=lambda item: item[:20],
)
def test_refusals(file, line, message):
    shutil.copytree(EXAMPLES / "irace", "job")
    Path("job", file).write_text(f"{line}\n{Path('job', file).read_text()}")
    with pytest.raises(InputError, match=message):
        read_scenario(Path("job/scenario.txt"))


def test_options_without_effect_are_named():
    shutil.copytree(EXAMPLES / "irace", "job")
    Path("job/scenario.txt").write_text(
        Path("job/scenario.txt").read_text() + 'logFile <- "a#b"  # c\ncapping = 0\n', "utf-16"
    )
    assert read_scenario(Path("job/scenario.txt")).passed_over == ["logFile"]


def experiment(values, **more):
    instance = ScenarioInstance("i", ("my instance",))
    return RunnerCall(
        configuration=7, instance_number=2, seed=99, instance=instance, values=values, **more
    )


def runner(script, tmp_path):
    Path("runner").write_text(f"#!/bin/sh\n{script}\n")
    Path("runner").chmod(0o755)
    return TargetRunner(tmp_path / "runner", tmp_path, {"a": "--a="})


def test_the_runner_gets_iraces_arguments_and_no_shell(tmp_path):
    run = runner('printf "%s\\n" "$@" > arguments; echo log; echo Inf', tmp_path)
    assert run(experiment({"a": "$(touch${IFS}ran);x"})).cost == math.inf
    assert Path("arguments").read_text().splitlines() == [
        "7",
        "2",
        "99",
        "my instance",
        "--a=$(touch${IFS}ran);x",
    ]
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("echo oops >&2; exit 3", "exited with 3: oops"),
        ("echo done", "printed 'done'"),
        ("echo log; echo 42; echo 0.5", "both numbers"),
    ],
)
def test_a_failing_runner(script, message, tmp_path):
    with pytest.raises(InputError, match=message):
        runner(script, tmp_path)(experiment({}))


@pytest.mark.parametrize("script", ["./solver > out", 'run(["./solver", "a"])', "# -> solver"])
def test_editing_the_tuned_program_changes_the_key(script, tmp_path):
    Path("solver").write_text("1")
    before = runner(script, tmp_path).fingerprint()
    Path("solver").write_text("2")
    assert runner(script, tmp_path).fingerprint() != before


@pytest.mark.parametrize(
    ("script", "answer"),
    [
        ("echo 42; echo 0.5", (42, 0.5)),
        ("echo ' 42  0.5 '", (42, 0.5)),
        ("echo 42 >&2", (42, None)),
        ("echo step 1; echo 42 is the cost", (42, None)),
    ],
)
def test_what_a_runner_may_print(script, answer, tmp_path):
    assert runner(script, tmp_path)(experiment({})) == answer


def test_a_runner_without_its_first_line_and_one_that_needs_retries(tmp_path):
    run = runner("", tmp_path)
    Path("runner").write_text("echo x >> tries; [ $(wc -l < tries) = 3 ] && echo 5")
    with pytest.raises(InputError, match="exited with 1"):
        run(experiment({}))
    assert replace(run, retries=1)(experiment({})).cost == 5


@pytest.mark.parametrize(
    "script",
    [
        'echo "$@" >> calls.txt',
        'OUT="$(dirname $0)/calls.txt"\necho 1 >> "${OUT}"',
        "echo 1 | tee -a ./calls.txt",
        "open('calls.txt', 'a').write('1')",
    ],
)
def test_a_file_that_the_runner_writes_is_no_part_of_its_key(script, tmp_path):
    run = runner(f"{script}\ncat settings.txt > /dev/null", tmp_path)
    before = run.fingerprint()
    Path("calls.txt").write_text("1")
    assert run.fingerprint() == before
    Path("settings.txt").write_text("1")
    assert run.fingerprint() != before


def scenario_with(options):
    shutil.copytree(EXAMPLES / "irace", "job")
    Path("job/scenario.txt").write_text(Path("job/scenario.txt").read_text() + options)
    return read_scenario(Path("job/scenario.txt"))


USUAL = "7 2 99 'my instance' 1.5 --moves 3"


@pytest.mark.parametrize(
    ("options", "command"),
    [
        ("cappingAfterFirstTest = 0\nseed = NA\nbatchmode = 0", f"RUNNER {USUAL}"),
        ("targetRunnerLauncher = 'sh'", f"SH RUNNER {USUAL}"),
        (
            "targetRunnerLauncher = 'sh'\n"
            "targetRunnerLauncherArgs = '-e {targetRunner} {targetRunnerArgs}'",
            f"SH -e RUNNER {USUAL}",
        ),
        (
            "targetRunnerLauncher = 'sh'\n"
            "targetCmdline = '-e {targetRunner} -s={seed} {targetRunnerArgs}'",
            "SH -e RUNNER -s=99 --moves 3",
        ),
        (".flag <- '-i'\ntargetCmdline = paste(.flag,\n '{instance}')", "RUNNER -i 'my instance'"),
        ("aclib = 1", "RUNNER --instance 'my instance' --seed 99 --cutoff 1.5 --config --moves 3"),
    ],
)
def test_command_lines(options, command):
    run = scenario_with(options).runner
    words = shlex.join(run.command(experiment({"moves": 3}, bound=1.5)))
    assert words.replace(str(run.program), "RUNNER").replace(shutil.which("sh"), "SH") == command


def test_aclibs_answer():
    text = 'log\nResult of this algorithm run: {"status": "SUCCESS", "cost": 3, "runtime": 0.5}'
    assert read_aclib_answer(text) == (3, 0.5)
    with pytest.raises(InputError, match="CRASHED"):
        read_aclib_answer(text.replace("SUCCESS", "CRASHED"))


def test_bounds_that_depend_on_other_parameters():
    Path("p.txt").write_text('c "" r (0, "min(b, 5) / 2")\nb "" i ("a", "2 * a")\na "" i (1, 9)')
    settings = some_settings(read_parameters(Path("p.txt")).space, 300)
    assert all(v["a"] <= v["b"] <= 2 * v["a"] and v["c"] <= min(v["b"], 5) / 2 for v in settings)
    assert {values["b"] for values in settings} >= set(range(1, 15))


def test_a_log_range_below_the_digits_is_not_piled_on_its_bound():
    Path("p.txt").write_text('rate "" r,log (1e-6, 1e-1)')
    with pytest.warns(UserWarning, match="does not fit 4 decimals"):
        space = read_parameters(Path("p.txt")).space
    logs = np.log10([values["rate"] for values in some_settings(space, 300)])
    assert stats.kstest(logs, stats.uniform(-6, 5).cdf).pvalue > 0.05


def test_one_infinite_cost_rejects_a_configuration():
    space = read_scenario(EXAMPLES / "irace" / "scenario.txt").space
    tuner = Tuner(space, [], Terms(max_runs=300, rejects=True))
    best = tuner.tune(Direct(lambda v, b: math.inf if v["moves"] == 1 and b == 0 else v["moves"]))
    assert math.inf not in best.costs.values()
    assert tuner.steps[0].dropped > 0
