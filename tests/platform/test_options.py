import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import antbench as api
from antbench.cli import app
from antbench.config.sweep import SweepRequest
from antbench.config.tuning import TuningRequest
from antbench.tuning.job import prepare_job
from support import ROOT, antbench, exported, trials_done

FLAGS = "--problem soco/f1 --dim 4 --instances 2-3 --solver random --runs 1 --budget 2d --seed 7"
KEYS = {
    "problems": ["soco/f1"],
    "dims": [4],
    "instances": "2-3",
    "solvers": ["random"],
    "runs": 1,
    "budget": "2d",
    "seed": 7,
}


def test_flags_a_file_and_python_arguments_make_the_same_sweep():
    antbench(f"run {FLAGS} --name flags --workers 0")
    Path("file.toml").write_text("\n".join(f"{key} = {json.dumps(KEYS[key])}" for key in KEYS))
    for request in ({"file": "file.toml"}, {"name": "python", **KEYS}):
        api.run(**request, workers=0)
    table = exported("flags")
    assert table[["dim", "instance", "budget"]].to_numpy().tolist() == [
        ["4", "2", "8"],
        ["4", "3", "8"],
    ]
    assert table.equals(exported("file"))
    assert table.equals(exported("python"))
    assert trials_done("antbench-store") == 2


@pytest.mark.parametrize("name", ["run", "tune", "solve", "report", "export", "reproduce"])
def test_each_flag_has_help_and_a_python_argument(name):
    on_the_command_line_only = {"detach", "as_json"}
    if name == "report":  # in Python, these are the arguments of a Report's methods
        on_the_command_line_only |= {"format", "output", "figure", "figures", "figure_format"}
        on_the_command_line_only |= {"problem", "width", "trial"}
    if name == "solve":  # a ParetoFront has a frame and a figure
        on_the_command_line_only.add("output")
    arguments = inspect.signature(getattr(api, name)).parameters
    for flag in typer.main.get_command(app).commands[name].params:
        assert flag.help, flag.name
        assert flag.name in arguments or flag.name in on_the_command_line_only


def test_the_manual_names_only_flags_that_exist():
    commands = typer.main.get_command(app).commands
    sections = (ROOT / "docs/reference/options.md").read_text().split("\n## ")[1:]
    assert len(sections) == 3
    for section in sections:
        flags = commands[section.split()[0]].params
        known = {word for flag in flags for word in (*flag.opts, *flag.secondary_opts)}
        assert set(re.findall(r"(?m)^\| `(--[\w-]+)", section)) <= known


def test_an_unknown_argument_is_refused_under_the_functions_name():
    with pytest.raises(TypeError, match=r"run\(\) got an unexpected keyword argument 'solver'"):
        api.run(solver="acor")


def test_none_leaves_the_file_in_force_and_a_default_overrides_it():
    Path("s.toml").write_text("runs = 3\nseed = 5")
    request = SweepRequest("s.toml", runs=None, seed=0)
    assert (request.runs, request.seed, request.name) == (3, 0, "s")


def ranges(solver, params):
    request = TuningRequest(solver=solver, suites="classic", dims=2, params=params, max_runs=99)
    return [dimension.distribution for dimension in prepare_job(request).tuner.space.dimensions]


@pytest.mark.parametrize("given", [(5, 9), [5, 9], range(5, 10), np.int64([5, 9]), "5:9"])
def test_a_python_range_is_a_range(given):
    given = tuple(given) if isinstance(given, np.ndarray) else given
    assert ranges("acor", {"ants": given}) == ranges("acor", ["ants=5:9"])


def test_choices_from_python_never_pass_through_text():
    def search(evaluate, rng, shape="a"):
        pass

    (distribution,) = ranges(search, {"shape": ["3,3", "1:2"]})
    assert distribution.choices == ("3,3", "1:2")
    assert ranges("acor", {"ants": [7]})[0].choices == (7,)


def test_no_command_drops_a_repeated_flag(capsys):
    for name, command in typer.main.get_command(app).commands.items():
        for flag in command.params:
            if flag.param_type_name != "option" or flag.multiple:
                continue
            words = [flag.opts[0], "1", f"{flag.opts[0]}=2"]
            if flag.is_flag:
                words = [*flag.opts, *flag.secondary_opts]
            if len(words) > 1:
                try:
                    command.make_context(name, words, resilient_parsing=True)
                    told = capsys.readouterr().err
                except api.InputError as error:
                    told = str(error)
                assert f"takes one {flag.opts[0]}" in told
    assert "--tune-each" in antbench("tune --solver pso --solver l-shade", code=2).stderr
    with pytest.raises(api.InputError, match="c1 is given twice"):
        api.tune(solver="pso", suites="soco", params=["c1=0:1", "c1=1:2"], max_runs=50)
