"""Budgets in CPU seconds, and the times in traces. CPU time does not depend on other load."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import antbench as api
from antbench_core.files.numbers import parse_time_budget
from antbench_solvers.interface.running import Run
from antbench_solvers.registry import configure
from support import solver_cases

QUIET = {"workers": 0, "quiet": True, "tracking": "none"}
SPHERE = {"problems": "sphere.toml", "runs": 2, "name": "s", **QUIET}


@pytest.fixture(autouse=True)
def sphere():
    text = 'minimize = "x1^2 + x2^2"\nbounds = [[-5, 9], [-5, 9]]\noptimum = 0'
    Path("sphere.toml").write_text(text)


def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def timed(solver, problem, seconds):
    run = Run(configure(solver), problem, 0, seed=1, budget_seconds=seconds)
    run.execute()
    return run.outcome


def steady(evaluate, rng, pause=0.01):
    """Needs that much CPU time for each improvement."""
    for step in range(1, 10**6):
        burn(pause)
        evaluate([1 / step, 0])


@pytest.mark.parametrize("name", solver_cases())
def test_every_solver_uses_its_time_and_no_more(name):
    outcome = timed(name, api.get_problem("cec2005/f14", dim=10), 0.3)
    assert 0.299 <= outcome.cpu_seconds < 0.9
    assert outcome.evaluations > 1
    assert len(outcome.times) == len(outcome.trace) and (np.diff(outcome.times) >= 0).all()


@pytest.mark.parametrize("name", ["l-shade", "jso"])
def test_a_solver_that_plans_has_converged_when_its_time_ends(name):
    """With a population that never shrank, its error would be thousands of times as large."""
    points = []

    def objective(x):
        burn(2e-4)
        points.append(x.copy())
        return float(x @ x)

    problem = api.problem("p", minimize=objective, bounds=[(-5, 5)] * 10, noisy=False)
    outcome = timed(name, problem, 1.0)
    with_plan = api.solve(problem, solver=name, budget=outcome.evaluations).fun
    assert outcome.best_f < 300 * with_plan


def test_the_budget_is_a_forecast_and_a_solver_that_stops_at_it_starts_again():
    seen = []

    def counts(evaluate, rng):
        seen.append([evaluate.budget])
        for step in range(evaluate.budget):
            burn(0.004 if len(seen) == 1 else 0.001)  # it is slower in the warm-up
            evaluate([step, 0])
            seen[-1].append(evaluate.budget)

    outcome = timed(counts, api.get_problem("sphere.toml"), 0.5)
    assert seen[1][0] < outcome.evaluations / 2
    assert len(seen) > 2 and outcome.cpu_seconds >= 0.5
    assert seen[-1][-1] == pytest.approx(outcome.evaluations, rel=0.1)


def test_sleep_and_the_first_call_are_free_and_child_processes_are_not():
    def sleeps(x):
        burn(0.0 if hasattr(sleeps, "is_compiled") else 1.0)
        sleeps.is_compiled = True
        time.sleep(0.002)
        burn(0.002)
        return x[0]

    assert api.minimize(sleeps, [(0, 1)], solver="random", budget="0.2s").nfev > 20

    def starts_a_program(x):
        code = "import time\nwhile time.process_time() < 0.1: pass"
        subprocess.run([sys.executable, "-S", "-c", code])
        return x[0]

    problem = api.problem("p", minimize=starts_a_program, bounds=[(0, 1)], noisy=False)
    assert 1 < api.solve(problem, solver="random", budget="0.5s").nfev <= 5


def test_a_run_that_only_waits_ends_and_says_so():
    solution = api.minimize(lambda x: time.sleep(0.5) or x[0], [(0, 1)], budget="20ms")
    assert "mostly waited" in solution.message


def test_a_program_is_charged_for_its_children_but_not_for_its_start():
    Path("slow.py").write_text(
        "import time\n"
        "def burn(seconds):\n"
        "    end = time.process_time() + seconds\n"
        "    while time.process_time() < end: pass\n"
        "burn(0.6); input(); input(); input()\n"
        "while True: print(1, 1, flush=True); input(); burn(0.05)\n"
    )
    solver = {"command": ["sh", "-c", f"{sys.executable} -S slow.py; true"]}
    assert 5 <= api.solve("sphere.toml", solver=solver, budget="0.5s").nfev <= 11


def test_noise_is_still_found():
    noisy = api.minimize(
        lambda x: x[0] + np.random.normal(), [(0, 1)], solver="random", budget="0.1s"
    )
    assert "noisy" in noisy.message and noisy.fun > -1.5


def test_traces_have_times_in_every_sweep(without_tracking):
    results = api.run(solvers=[{"name": steady, "pause": [0.01, 0.03]}], budget=10, **SPHERE)
    traces = results.traces
    pauses = traces["solver"].str[-4:].astype(float)
    assert (traces["seconds"] >= pauses * traces["evaluations"] - 1e-3).all()
    assert api.report("s").mean_ranks == dict.fromkeys(traces["solver"].unique(), 1.5)

    made = api.report("s", budget="0.07s")
    reached = traces[traces["seconds"] <= 0.07].groupby(["solver", "run"])["error"].min()
    medians = made.tables["each-problem"]["median"]
    assert list(medians) == pytest.approx(list(reached.groupby("solver").median()))
    assert next(iter(made.mean_ranks)) == "steady:pause=0.01"
    for figure in ("convergence", "ecdf"):
        assert api.report("s", axis="seconds").figure(figure).get_supxlabel() == "CPU seconds"
        assert api.report("s").figure(figure).get_supxlabel() == "evaluations"


def test_a_sweep_in_seconds(without_tracking, capsys):
    solvers = [{"name": steady, "pause": [0.005, 0.04]}]
    frame = api.run(solvers=solvers, budget="0.2s", **SPHERE).frame
    assert set(frame["status"]) == {"ok"} and set(frame["budget_seconds"]) == {0.2}
    assert frame["evaluations"][2:].max() <= 5 < frame["evaluations"][:2].min()
    assert api.run(solvers=solvers, budget="200ms", **SPHERE).frame.equals(frame)

    made = api.report("s")
    assert list(made.mean_ranks.values()) == [1, 2]
    assert f"CPU time on {frame['processor'][0]}, so these trials do not repeat" in made.text()
    assert "Warning" not in made.text()
    assert list(api.report("s", budget=2).mean_ranks.values()) == [1.5, 1.5]
    assert api.report("s", axis="evaluations").figure("ecdf").get_supxlabel() == "evaluations"
    api.export("s", "s.csv")
    assert api.report("s.csv").verdict == made.verdict
    with pytest.raises(api.InputError, match=r"no run had more than 0\.2"):
        api.report("s", budget="1s")

    api.run(solvers="random", budget=5, **SPHERE | {"name": "counted"})
    with pytest.raises(api.InputError, match="some of these budgets are in seconds"):
        api.report("s", "counted")
    api.run(solvers="random", budget="0.1s", **SPHERE | {"name": "short"})
    assert "time limits differ (0.1 s, 0.2 s)" in api.report("s", "short").text()

    with closing(sqlite3.connect("antbench-store/ledger.db")) as ledger, ledger:
        ledger.execute("UPDATE trials SET processor = 'Other' WHERE id = 1")
    assert "mixes 2 kinds of processor" in api.report("s").text()

    api.run(solvers=solvers, budget="0.1s", **SPHERE | {"quiet": False})
    assert "the budget changed from 0.2 s to 0.1 s" in capsys.readouterr().err


def test_of_two_runs_at_the_target_the_one_that_took_less_time_is_better(without_tracking):
    def few_but_slow(evaluate, rng):
        burn(0.1)
        evaluate([0, 0])

    def many_but_quick(evaluate, rng):
        evaluate.many([[1, 1]] * 50 + [[0, 0]])

    bowl = api.problem("bowl", minimize="x1^2 + x2^2", bounds=[(-1, 1)] * 2, optimum=0)
    options = SPHERE | {"problems": bowl, "solvers": [few_but_slow, many_but_quick]}
    for budget, best in {100: "few_but_slow", "1s": "many_but_quick"}.items():
        assert next(iter(api.report(api.run(budget=budget, **options)).mean_ranks)) == best


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("10s", 10), (" 1.5 S", 1.5), ("300ms", 0.3), ("2min", 120), ("1h", 3600), ("100d", None)],
)
def test_budgets_in_seconds_as_people_type_them(text, seconds):
    assert parse_time_budget(text) == seconds


@pytest.mark.parametrize("budget", ["0s", "-1s", "2m", "1,5s", "s", "infs"])
def test_a_bad_time_is_refused(budget):
    with pytest.raises(api.InputError, match="budget"):
        api.solve("sphere.toml", budget=budget)


def test_what_needs_evaluations_refuses_seconds():
    with pytest.raises(api.InputError, match="max-time"):
        api.solve("sphere.toml", budget="1s", checkpoint="run.log")
    with pytest.raises(api.InputError, match="needs a budget in evaluations"):
        api.tune(solver="de", suites="classic", budget="1s", goal="anytime", max_runs=100)
    with pytest.raises(api.InputError, match="give evaluations"):
        api.Satisficing("morpso/example", budget="1s")
