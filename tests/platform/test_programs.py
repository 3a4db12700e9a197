"""Solvers that are programs, and that talk to the evaluator in lines."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench as api
from antbench_core.errors import ProgramError
from antbench_core.processes.command_text import command_text, command_words, split_command
from antbench_solvers.numerics.parsing import read_numbers
from antbench_solvers.registry import is_program
from support import EXAMPLES, antbench, edit, marked_processes, start, tool, wait_for

QUIET = {"workers": 0, "quiet": True, "tracking": "none"}
SPHERE = {"problems": "sphere.toml", "budget": 200, "runs": 2, "name": "s", **QUIET}
OPENING = """
import os, subprocess, sys, time
dim, budget, seed = map(int, input().split())
lower, upper = input(), input()
def ask(*x):
    print(*x, flush=True)
    return input()
"""


@pytest.fixture(autouse=True)
def sphere():
    text = 'minimize = "x1^2 + x2^2"\nbounds = [[-5, 9], [-5, 9]]\noptimum = 0'
    Path("sphere.toml").write_text(text)


def script(body, name="solver.py"):
    Path(name).write_text(OPENING + body)
    return {"command": [sys.executable, "-S", "-E", name]}


def compile_de():
    subprocess.run([tool("cc"), "-O1", "-o", "de", "de.c"], check=True)


@pytest.fixture
def de():
    shutil.copy(EXAMPLES / "programs/de.c", ".")
    compile_de()


def solve(solver, **options):
    return api.solve("sphere.toml", solver=solver, **{"budget": 20} | options)


def test_the_examples_pass_the_checks_and_solve_a_sphere(de):
    source = EXAMPLES / "programs/one_plus_one.f90"
    subprocess.run([tool("gfortran"), "-o", "es", source], check=True)
    for program in ("./de", "./es"):
        assert [check.detail for check in api.check(program) if not check.passed] == []
        assert solve(program, budget=4000).error < 1e-6


def test_a_program_gets_the_trace_that_the_same_points_give_in_python():
    points = [[3.0, 1.0], [1e9, -1e9], [0.1, 1 / 3], [2.0, 2.0]]
    program = script(f"for x in {points}: ask(*x)")

    def in_python(evaluate, rng):
        evaluate.many(points)

    assert solve(program).history.equals(solve(in_python).history)
    assert solve(program).nfev == 4


def test_the_lines_that_a_program_reads():
    body = """
lines = [f"{dim} {budget} {seed}", lower, upper, ask(2, 1), ask("1.0D+00", 4), ask(0, 0)]
open("lines", "w").write("\\n".join([*lines, repr(sys.stdin.read())]))
"""
    keys = {"maximize": "x2 + 0 * log(x1)", "constraints": "x2 <= 3", "bounds": [(0, 2), (-1, 5)]}
    api.solve(api.problem("p", **keys), solver=script(body), budget=3, seed=7)
    *lines, rest = Path("lines").read_text().splitlines()
    first, lower, upper, feasible, infeasible, undefined = (
        list(map(float, line.split())) for line in lines
    )
    assert (first, lower, upper, rest) == ([2, 3, 7], [0, -1], [2, 5], "''")
    assert feasible == [-1, -1, -2]
    assert infeasible[0] >= 1e100 and infeasible[1:] == [-4, 1]
    assert undefined == [1e308, 1e308, -3]


def test_a_program_may_print_more_points_than_a_pipe_holds_before_it_reads():
    body = "for i in range(budget): print(1 / (i + 3), 0)\nsys.stdout.flush()\nsys.stdin.read()"
    assert solve(script(body), budget=20_000).nfev == 20_000


FAULTS = {
    "crashed after point 1: it exited with 3.*'1 2'.*'no licence'": (
        "ask(1, 2); print('no licence', file=sys.stderr); sys.exit(3)"
    ),
    "crashed before its first point: .*signal 11": "os.kill(os.getpid(), 11)",
    "not a point.*'Welcome'": "print('Welcome', flush=True); ask(1, 2)",
    "printed 3 numbers on a line, but a point has 2": "ask(1, 2, 3)",
    "did not flush.*'1 2'": "print(1, 2); os.read(0, 99)",
    "without ending the line": "print(1, 2, end='', flush=True); input()",
    "hangs: it printed no point for 3 s.*'1 2'": "ask(1, 2); time.sleep(999)",
    "hangs: it printed no point": "ask(1, 2)\nwhile True: pass",
    "ended without printing": "pass",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_and_nothing_is_left_running(message, monkeypatch):
    monkeypatch.setenv("ANTBENCH_TEST_MARK", mark := str(Path.cwd() / "mark"))
    daemon = "subprocess.run('setsid sleep 999 &', shell=True)\n"
    with pytest.raises(ProgramError, match=message):
        solve(script(daemon + FAULTS[message]) | {"timeout": 3})
    wait_for(lambda: not [item for item in marked_processes(mark) if item.name() == "sleep"], 30)


def test_a_program_that_ignores_the_end_of_its_input_is_ended():
    assert solve(script("while True: print(1, 2, flush=True)")).nfev == 20


def test_a_program_sees_its_end_although_the_objective_runs_in_a_fork():
    guarded = api.problem("p", minimize=lambda x: x[0], bounds=[(0, 1)] * 2, timeout=60)
    api.solve(guarded, solver=script("ask(1, 1); sys.stdin.read(); open('end', 'w')"), budget=1)
    assert Path("end").exists()


def test_a_trial_timeout_shows_the_last_output(without_tracking):
    hanging = script("print('stuck here', file=sys.stderr, flush=True); time.sleep(999)")
    frame = api.run(solvers=hanging, trial_timeout=4, **SPHERE | {"runs": 1}).frame
    assert "trial timeout" in frame["message"][0] and "stuck here" in frame["message"][0]


def test_a_grid_and_a_rebuild(de, without_tracking):
    table = {"command": ["./de", "{F}"], "label": "DE", "F": [0.3, 0.9]}
    first = api.run(solvers=[table], **SPHERE).frame
    assert list(first["solver"].unique()) == ["DE:F=0.3", "DE:F=0.9"]
    assert first["best_f"].nunique() == 4
    assert api.run(solvers=[table], **SPHERE).frame.equals(first)
    as_spec = api.run(solvers="./de {F}:F=0.9", **SPHERE).frame
    assert list(as_spec["seconds"]) == list(first["seconds"][2:])

    edit("de.c", "SIZE = 50", "SIZE = 10")
    compile_de()
    assert not set(api.run(solvers=[table], **SPHERE).frame["best_f"]) & set(first["best_f"])


@pytest.mark.parametrize("command", [["./wrapper"], ["sh", "-c", "exec ./de"]])
def test_a_rebuild_behind_a_script_reruns_the_trials(de, command, without_tracking):
    Path("wrapper").write_text("#!/bin/sh\necho started >> starts.txt\n./de\n")
    Path("wrapper").chmod(0o755)
    first = api.run(solvers={"command": command}, **SPHERE).frame
    assert api.run(solvers={"command": command}, **SPHERE).frame.equals(first)
    edit("de.c", "return 1;\n    srand48", "return 2;\n    srand48")  # no result changes
    compile_de()
    again = api.run(solvers={"command": command}, **SPHERE).frame
    assert again["best_f"].equals(first["best_f"])
    assert not set(again["seconds"]) & set(first["seconds"])


def test_a_tuned_program_goes_into_a_sweep(de, without_tracking):
    options = {"problems": "sphere.toml", "budget": 300, **QUIET}
    solver = {"command": ["./de", "{F}", "{CR}"], "CR": 0.9}
    tuning = api.tune(solver=solver, params={"F": (0.1, 2)}, max_runs=60, test_runs=4, **options)
    assert tuning.best == f"./de {{F}} {{CR}}:F={tuning.settings['F']},CR=0.9"
    assert tuning.settings["F"] < 1
    assert api.run(solvers=tuning.best, runs=1, **options).failed == 0


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("./absent", "no program './absent'"),
        ("./de.c", "not executable"),
        ("./de {F}", "{F} has no value"),
        ("./de:F=1", "parameter"),
        ({"command": []}, "list of words"),
        ({"command": ["./de", "{F}"], "G": 1}, "parameter"),
    ],
)
def test_a_bad_command_is_refused_before_any_work(de, solver, message):
    with pytest.raises(api.InputError, match=message):
        api.run(solvers=solver, **SPHERE)
    assert not Path("antbench-store").exists()


def test_a_value_reaches_the_program_as_one_word():
    text = "a b; $(touch hit) {x}"
    table = script("open('got', 'w').write(sys.argv[1]); ask(0, 0)")
    solve({"command": [*table["command"], "{x}"], "x": text})
    assert Path("got").read_text() == text
    assert not Path("hit").exists()


@given(st.lists(st.text("ab/:=,'\" {}.F\\", min_size=1, max_size=8), min_size=1, max_size=4))
def test_a_command_is_read_back_from_its_text(words):
    text = command_text(words)
    assert is_program(text)
    assert command_words(text) == words
    assert split_command(f"{text}:timeout=5") == (text, "timeout=5")


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=5), st.sampled_from(" \t"))
def test_a_line_is_read_to_the_bit(numbers, gap):
    line, read = gap.join(map(repr, numbers)).encode(), np.zeros(len(numbers))
    assert read_numbers(b" " + line + b"\r", read) and read.tolist() == numbers
    assert not any(read_numbers(text, read) for text in (line + b" 1", line + b",5", line[:0]))


@pytest.mark.system
def test_a_sweep_file_on_ray_is_packed_and_verified(de, shared_ray):
    Path("lab").mkdir()
    Path("de").rename("lab/de")
    Path("lab/s.toml").write_text(
        'problems = ["classic/cigar"]\ndims = [3]\nbudget = 200\nruns = 3\n'
        'solvers = ["random", {command = ["./de", "{F}"], label = "DE", F = [0.4, 0.8]}]\n'
    )
    assert "9 trials of 3 solvers" in antbench("run lab/s.toml").stdout
    antbench("pack s --output s.zip")
    shutil.rmtree("lab")
    assert "9 repeat to the bit" in antbench("verify s.zip").stdout


@pytest.mark.system
def test_a_killed_command_leaves_no_program():
    script("open('started', 'w'); time.sleep(999)")
    mark = str(Path.cwd() / "mark")
    line = f"solve sphere.toml --solver '{sys.executable} solver.py:timeout=900'"
    driver = start(line, env=os.environ | {"ANTBENCH_TEST_MARK": mark})
    wait_for(Path("started").exists)
    driver.kill()
    driver.communicate()
    wait_for(lambda: not marked_processes(mark))
