"""Sweeps of runners on instances."""

import json
import math
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench as api
from antbench.execution.runners.attempt import Attempt, Cost, outcome_of
from antbench.execution.runners.instances import best_known_values, read_instances
from antbench_core.processes.limited import Ended, Limits
from dashboards import client_of, code_of, parts_of
from support import (
    antbench,
    edit,
    ledger_rows,
    marked_processes,
    mlflow_client,
    mlflow_runs,
    wait_for,
)

QUIET = {"workers": 0, "quiet": True, "tracking": "none", "runs": 1, "name": "s"}
OPENING = """
import os, signal, subprocess, sys, time
def burn(seconds):
    while time.process_time() < seconds:
        pass
"""
BURNER = [sys.executable, "-S", "-c", "while True: pass"]


def program(name, body, *words):
    Path(f"{name}.py").write_text(OPENING + body)
    return [sys.executable, "-S", "-E", f"{name}.py", "{instance}", *words]


@pytest.fixture
def folder():
    Path("in").mkdir()
    for name, number in {"a.txt": 100, "b.txt": 200, "c10.txt": 50, "c9.txt": 80}.items():
        Path("in", name).write_text(str(number))
    return "in"


def reads(settings, instance, seed):
    return float(Path(instance).read_text()) * settings.get("factor", 1)


def run(runners, instances=(1,), **options):
    return api.run(runners=runners, instances=instances, **QUIET | options).frame


def by_runner(frame, column):
    return dict(zip(frame["solver"], frame[column], strict=True))


def table_of(name="s", **options):
    return api.report(name, **options).tables["runners"]


def test_gaps_and_a_value_that_beats_the_best_known(folder, without_tracking):
    Path("in/best.csv").write_text("instance,best_known\na,100\nb,160\nc10,62.5\nother,1\n")
    echo = ["sh", "-c", 'echo "cost = 999"; printf "cost = %s" $(cat "$0")', "{instance}"]
    frame = run({"f": reads, "p": echo}, folder, best_known="in/best.csv")
    assert list(frame["problem"].unique()) == ["a.txt", "b.txt", "c9.txt", "c10.txt"]
    np.testing.assert_allclose(frame["gap"], np.repeat([0, 25, math.nan, -20], 2))
    made = api.report("s")
    assert made.tables["runners"]["gap (%)"]["p"] == pytest.approx(5 / 3)
    assert made.tables["instances"]["gap (%)"]["c10.txt", "f"] == -20
    assert "beats the best known value of c10.txt (f: 50 against 62.5)" in made.text()
    assert "No best known value is given for c9.txt" in made.text()
    panel = next(axes for axes in made.figure("convergence").axes if axes.get_title() == "c10.txt")
    assert panel.get_ylim()[0] < -20


def test_instances_are_known_by_their_content(folder, without_tracking):
    first = run({"f": reads}, folder, runs=2)
    Path("in/a.txt").rename("in/renamed.txt")
    Path("in/b.txt").write_text("7")
    Path("in").rename("moved")
    again = run({"f": reads}, "moved", runs=2, best_known={"renamed": 50})
    assert len(again) == 8
    kept = again[again["problem"] == "renamed.txt"]
    assert list(kept["seconds"]) == list(first["seconds"][:2])
    assert list(kept["gap"]) == [100, 100]
    assert list(again["best_f"][:2]) == [7, 7]
    assert len(set(again["seconds"]) - set(first["seconds"])) == 2

    corrected = run({"f": reads}, "moved", runs=2, best_known={"renamed": 80})
    assert corrected["seconds"].equals(again["seconds"])
    assert list(corrected["gap"][-2:]) == [25, 25]


def stated(settings, instance, seed):
    seconds = settings["times"][instance]
    if seconds is None:
        raise ValueError("no luck")
    return 0.0, seconds


def test_the_share_solved_par10_and_the_cactus_plot(without_tracking):
    times = {"a": (1.0, 2.0, 50.0, None), "b": (3.0, 0.5, 4.0, 99.0)}
    runners = {name: {"runner": stated, "times": times[name]} for name in times}
    frame = run(runners, range(4), cutoff=10)
    assert list(frame["ending"][4:]) == ["timeout", "finished", "crash", "timeout"]
    api.export("s", "s.csv")
    for table in (table_of(), table_of("s.csv")):
        assert table["solved"].to_dict() == {"a": 0.5, "b": 0.75, "virtual best": 0.75}
        assert table["PAR10"].to_dict() == {"a": 203 / 4, "b": 107.5 / 4, "virtual best": 105.5 / 4}
    assert api.report("s.csv").verdict == api.report("s").verdict
    assert api.report("s").mean_ranks == {"b": 1.375, "a": 1.625}
    assert table_of(budget="2.5s")["PAR10"]["a"] == 53 / 4
    best = api.report("s").figure("cactus").axes[0].lines[0]
    assert list(best.get_xydata()[1:4].ravel()) == [0.5, 1, 1, 2, 4, 3]


def test_the_primal_integral_follows_the_times_of_unflushed_lines(without_tracking):
    body = "print('cost = 150'); burn(0.2); print('cost = 105'); burn(0.6); print('cost = 99')"
    frame = run({"p": program("p", body + "; burn(999)")}, best_known={1: 100}, cutoff=1)
    assert (frame["ending"][0], frame["best_f"][0]) == ("cutoff", 99)
    _, second, third = api.Results("s").traces["seconds"]
    assert 0.2 <= second < third and third >= 0.6
    expected = 10 * second + 5 * (third - second) - 1 * (1 - third)
    assert table_of()["primal integral"]["p"] == pytest.approx(expected)
    assert table_of()["PAR10"]["p"] == pytest.approx(third)


def test_endings_are_told_apart_and_only_crashes_run_again(without_tracking, monkeypatch):
    monkeypatch.setenv("ANTBENCH_TEST_MARK", mark := str(Path.cwd() / "mark"))
    hog = [sys.executable, "-S", "-c", "import time; x = b'1' * 60_000_000; time.sleep(99)"]
    bodies = {
        "children": f"[subprocess.Popen({BURNER}) for _ in range(2)]; time.sleep(999)",
        "daemon": f"subprocess.run(['setsid', '-f', *{BURNER}]); time.sleep(999)",
        "deaf": "signal.signal(15, signal.SIG_IGN); burn(999)",
        "hogs": f"[subprocess.Popen({hog}) for _ in range(3)]; time.sleep(999)",
        "segfault": "print('cost = 1'); os.kill(os.getpid(), 11)",
        "silent": "print('hello')",
        "garbled": "print('cost = 1,5')",
        "sat": "sys.exit(10)",
        "unsat": "print('s UNSATISFIABLE'); sys.exit(20)",
        "graceful": "signal.signal(15, lambda *_: sys.exit(print('cost = 3'))); burn(999)",
    }
    runners = {name: program(name, body) for name, body in bodies.items()}
    frame = run(runners, cutoff=0.8, memory_limit="150MB")
    assert by_runner(frame, "ending") == {
        **dict.fromkeys(["children", "daemon", "deaf"], "timeout"),
        **dict.fromkeys(["segfault", "silent", "garbled"], "crash"),
        **{"hogs": "out of memory", "sat": "satisfiable", "unsat": "unsatisfiable"},
        "graceful": "cutoff",
    }
    assert "'hello'" in by_runner(frame, "message")["silent"]
    assert by_runner(frame, "best_f")["graceful"] == 3
    assert by_runner(frame, "cpu_seconds")["children"] >= 0.8
    wait_for(lambda: not [item for item in marked_processes(mark) if "-S" in item.cmdline()])
    assert "runs disagree on whether 1 can be satisfied" in api.report("s").text()

    again = run(runners, cutoff=0.8, memory_limit="150MB")
    assert set(again["ending"][again["seconds"] != frame["seconds"]]) == {"crash"}


@pytest.mark.system
def test_sleep_is_not_cpu_time_but_a_program_that_only_waits_is_ended(without_tracking):
    runners = {
        "nap": program("nap", "time.sleep(1); print('cost = 1')"),
        "stuck": ["sleep", "{instance}"],
    }
    frame = run(runners, [999], cutoff=0.5)
    assert by_runner(frame, "ending") == {"nap": "finished", "stuck": "timeout"}


def test_a_function_is_held_to_the_same_limits(without_tracking):
    def in_compiled_code(settings, instance, seed):
        return sum(range(10**13))

    def hog(settings, instance, seed):
        kept = b"1" * 300_000_000
        time.sleep(99)
        return len(kept)

    def told(settings, instance, seed, cutoff):
        while time.process_time() < cutoff + 0.05:
            pass
        return 4

    def crashes(settings, instance, seed):
        os._exit(7)

    frame = run([in_compiled_code, hog, told, crashes], cutoff=1, memory_limit=100)
    assert list(frame["ending"]) == ["timeout", "out of memory", "cutoff", "crash"]
    assert by_runner(frame, "best_f")["told"] == 4


def length(instance, solution):
    return sum(map(float, solution.split()[-2:])) if isinstance(solution, str) else sum(solution)


@pytest.mark.parametrize("kind", ["function", "program"])
def test_a_checker_fails_a_wrong_answer(kind, without_tracking):
    checking = "print('cost =', sum(map(float, open(sys.argv[2]).read().split()[-2:])))"
    checker = length if kind == "function" else program("check", checking, "{solution}")
    in_a_file = "print('cost = 3'); open(sys.argv[2], 'w').write('1 2')"
    runners = {
        "rounds": program("rounds", "print('cost = 3.33'); print(3, 1 / 3)"),
        "lies": program("lies", "print('cost = 2'); print(1, 2)"),
        "writes": program("writes", in_a_file, "{solution}"),
        "returns": lambda settings, instance, seed: (3, "1 2"),
        "nothing": program("nothing", "print('cost = 0'); print('no tour')"),
    }
    frame = run(runners, checker=checker)
    assert list(frame["ending"]) == ["finished", "wrong answer", *["finished"] * 2, "wrong answer"]
    assert frame["message"][1] == "wrong answer: it gave 2, but its solution costs 3"
    assert frame["best_f"][0] == 3 + 1 / 3
    assert api.Results("s").failed == 2


def test_a_changed_helper_reruns_even_a_timeout(without_tracking):
    Path("helper.py").write_text("SECONDS = 999")
    runners = {"p": program("p", "import helper; burn(helper.SECONDS); print('cost = 1')")}
    assert run(runners, cutoff=0.5)["ending"][0] == "timeout"
    edit("helper.py", "999", "0")
    Path("burn.py").write_text("# The runner has this word, but does not import it.")
    finished = run(runners, cutoff=0.5)
    assert finished["ending"][0] == "finished"
    edit("burn.py", "#", "##")
    assert run(runners, cutoff=0.5).equals(finished)


def test_a_tuned_result_goes_straight_into_a_sweep(folder, without_tracking):
    options = {"instances": folder, "max_runs": 60, "test_runs": 4, "workers": 0, "quiet": True}
    space = {"factor": (1.0, 2.0)}
    of_function = api.tune(runner=reads, space=space, **options)
    command = ["awk", "-v", "f={factor}", '{ printf "cost = %.17g\\n", $1 * f }', "{instance}"]
    of_program = api.tune(runner=command, space=space, **options)
    runners = {"f": of_function, "p": of_program, "spec": of_program.best}
    runners["closure"] = lambda settings, *rest: reads(of_function.settings, *rest)
    frame = run(runners, ["in/a.txt"])
    factors = [job.settings["factor"] for job in (of_function, of_program, of_program, of_function)]
    assert list(frame["best_f"]) == [100 * factor for factor in factors]
    assert max(factors) < 1.3

    of_function = api.tune(runner=reads, space=space, **options)
    assert run(runners | {"f": of_function}, ["in/a.txt"]).equals(frame)


def test_a_pack_of_functions_is_verified(folder, without_tracking):
    run({"f": reads}, folder, memory_limit="2GiB", best_known={"a": 90})
    api.pack("s", output="s.zip")
    shutil.rmtree(folder)
    assert [trial["result"] for trial in api.verify("s.zip").trials] == ["identical"] * 4


def test_a_list_file_a_pattern_and_a_list_name_the_same_instances(folder):
    Path("list.txt").write_text("# mine\r\nin/a.txt\r\n\r\nin/b.txt  # hard\r\n")
    forms = ["list.txt", "in/[ab].txt", [Path("in/a.txt"), "in/b.txt"], "in/a.txt,in/b.txt"]
    found = [
        [(x.name, x.content) for x in read_instances(form, may_travel=False)] for form in forms
    ]
    assert found == [found[0]] * 4
    assert [name for name, _ in found[0]] == ["a.txt", "b.txt"]


@pytest.mark.parametrize(
    "text",
    [
        "a.txt,1.5\nb.txt,2\n",
        "Name;BKS\r\na;1,5\r\nb;2\r\nc9;-\r\n",
        "My bounds\n\ninstance,best known\na,1.5\nb,2\n",
        "a 1.5\nin/b.txt 2\n",
        "\ufeffn\tUB\tinstance\tLB\n9\t1.5\ta\t1\n9\t2\tb\t1\n",
    ],
)
def test_tables_of_best_known_values(folder, text):
    Path("best.csv").write_text(text)
    instances = read_instances(folder, may_travel=False)
    assert best_known_values("best.csv", instances) == {"a.txt": 1.5, "b.txt": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instances": "absent"}, "no folder or file"),
        ({"instances": None}, "runners need some"),
        ({"instances": ["in/a.txt", "in/typo.txt"]}, "no file 'in/typo.txt'"),
        ({"instances": "in/a.txt"}, "none of its lines is a file"),
        ({"instances": [object()], "runners": {"p": ["cat", "{instance}"]}}, "needs files"),
        ({"runners": {"p": ["cat"]}}, "needs {instance}"),
        ({"runners": {"p": ["cat", "{instance}", "{cutoff}"]}}, "give a cutoff"),
        ({"runners": {"p": ["cat", "{instance}", "{sed}"]}}, "{sed} has no value"),
        ({"runners": {"f": lambda instance: 1}}, "runner\\(settings, instance, seed\\)"),
        ({"best_known": {"z": 1}}, "none of the instances"),
        ({"best_known": {"a": math.nan}}, "finite"),
        ({"budget": "2s"}, "leave out budget"),
        ({"memory_limit": "lots"}, "such as 500MB"),
        ({"runners": None, "solvers": "de", "suites": "classic"}, "instances of runners"),
    ],
)
def test_bad_input_is_refused_before_any_work(folder, options, message):
    with pytest.raises(api.InputError, match=message):
        api.run(**{"runners": {"f": reads}, "instances": folder} | options)
    assert not Path("antbench-store").exists()


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=12))
def test_the_last_cost_is_the_result_and_the_trace_falls(values):
    costs = [Cost(float(place), value) for place, value in enumerate(values)]
    outcome = outcome_of(Attempt(ended=Ended(0, 20.0, None, False), costs=costs), Limits())
    assert outcome.best_f == outcome.trace[-1, 1] == values[-1]
    assert (np.diff(outcome.trace[:, 1]) < 0).all() and (np.diff(outcome.times) > 0).all()


@pytest.mark.system
def test_a_sweep_file_works_with_ray_mlflow_the_dashboard_and_a_pack(folder, shared_ray):
    Path("lab").mkdir()
    shutil.move(folder, "lab")
    Path("lab/in/=<b>&'x y.txt").write_text("60")
    Path("lab/best.csv").write_text("a,100\nb,100\n")
    Path("lab/p").write_text('#!/bin/sh\necho "cost = $(($(cat "$1") + $2))"\n')
    Path("lab/p").chmod(0o755)
    Path("lab/f.py").write_text("def slow(settings, instance, seed):\n    sum(range(10**13))\n")
    Path("lab/s.toml").write_text(
        'instances = "in"\nbest_known = "best.csv"\ncutoff = 0.3\nruns = 1\n[runners]\n'
        'slow = "f.py:slow"\np = {command = ["./p", "{instance}", "{extra}"], extra = [0, 1]}\n'
    )
    assert (
        "15 trials of 3 runners on 5 instances" in antbench("run lab/s.toml --store store").stdout
    )
    assert "0 to run" in antbench("run lab/s.toml --store store").stderr

    solvers = {run.info.run_name: run for run in mlflow_runs(mlflow_client("store"), "s", "solver")}
    assert solvers["slow"].data.metrics["par10"] == 3
    assert solvers["p:extra=1"].data.metrics["gap"] == 51
    trials = mlflow_runs(mlflow_client("store"), "s")
    assert {run.data.params["budget"] for run in trials} == {"0.3s"}
    assert {run.data.tags["antbench.ending"] for run in trials} == {"finished", "timeout"}

    get = client_of("store")
    assert {"table-runners", "figure-cactus"} < set(parts_of(get("results", name="s").text))
    query = "SELECT entries.id FROM entries JOIN trials ON trials.id = trial WHERE best_f = 61"
    ((entry,),) = ledger_rows("store", query)
    command = code_of(parts_of(get("trial", name="s", number=entry).text)["text-repeat"])
    assert os.popen(command).read() == "cost = 61\n"

    before = json.loads(antbench("report s --store store --format json").stdout)
    antbench("pack s --store store --output s.zip")
    shutil.rmtree("lab")
    assert "15 repeat to the bit" in antbench("verify s.zip").stdout
    antbench("unpack s.zip --store other")
    assert json.loads(antbench("report s --store other --format json").stdout) == before
