"""Tuning users' functions and irace's programs, for cost or for running time."""

import shutil
import time
from itertools import takewhile
from pathlib import Path

import numpy as np
import psutil
import pytest

import antbench as api
from support import EXAMPLES, antbench, edit, is_alive, start, trials_done, wait_for

SPACE = {"x": (0.0, 1.0), "idle": (1, 9), "kind": ["a", "b", None]}
DEFAULTS = {"x": 0.9, "idle": 5, "kind": "a"}


@pytest.fixture(autouse=True)
def _without_plots(without_tracking, monkeypatch):
    monkeypatch.setattr("antbench.tuning.job.render", lambda *arguments: b"")


def tune(**options):
    return api.tune(**{"workers": 0, "test_runs": 20, "quiet": True} | options)


def bowl(settings, instance, seed):
    instance["visits"] += 1
    noise = np.random.default_rng([seed, settings["idle"]]).normal(0, 0.01)
    miss = 4 * (settings["x"] - 0.3) ** 2 + 0.2 * (settings["kind"] is not None)
    return instance["scale"] * instance["visits"] * (1 + miss + noise)


def test_a_function_with_any_instances_and_what_mattered():
    instances = [{"scale": 10.0**power, "visits": 0} for power in range(3)]
    job = {"runner": bowl, "space": SPACE, "instances": instances, "defaults": DEFAULTS}
    result = tune(**job, test_instances=[{"scale": 5, "visits": 0}], max_runs=300, ablate=True)
    assert (result.improved, result.settings["kind"]) == (True, None)
    assert result.settings["x"] == pytest.approx(0.3, abs=0.05)
    assert [step["change"][:4] for step in result.ablation[:3]] == ["defa", "x: 0", "kind"]
    assert [step["cost"] for step in result.ablation[:3]] == pytest.approx([13.2, 6, 5], abs=0.1)
    assert result.ablation[-1]["settings"] == result.best == result.elites[0]["spec"]
    assert len(result.elites) == 3
    assert "kind: a to None" in str(result)


def test_workers_change_nothing_and_a_stored_job_runs_nothing(shared_ray):
    job = {
        "runner": bowl,
        "space": SPACE,
        "instances": [{"scale": 1, "visits": 0}],
        "max_runs": 150,
    }
    here = tune(**job, store="here")
    assert tune(**job, store="there", workers=2).elites == here.elites
    stored = trials_done("here")
    assert tune(**job, store="here").elites == here.elites
    assert trials_done("here") == stored


def test_the_width_is_stored_with_the_job():
    job = {"runner": lambda s, i, seed: s["x"], "space": {"x": (0.0, 1.0)}, "max_runs": 60}
    assert tune(**job, batch=3).width == tune(**job).width == 3
    assert tune(**job, name="other").width == 8


@pytest.mark.parametrize("through", ["file", "environment"])
def test_a_changed_runner_is_run_again(through, monkeypatch):
    Path("aim.txt").write_text("0.2")
    monkeypatch.setenv("AIM", "0.2")
    read = "open('aim.txt').read()" if through == "file" else "os.popen('echo $AIM').read()"
    Path("mine.py").write_text(
        f"import os\ndef f(s, i, seed):\n    return abs(s['x'] - float({read}))"
    )
    Path("space.txt").write_text('x "" r (0, 1)')
    job = {"runner": "mine.py:f", "space": "space.txt", "instances": "1-3", "max_runs": 80}
    assert tune(**job).settings["x"] == pytest.approx(0.2, abs=0.1)
    edit("aim.txt", "0.2", "0.8")
    monkeypatch.setenv("AIM", "0.8")
    assert tune(**job).settings["x"] == pytest.approx(0.8, abs=0.1)


def test_a_capped_run_is_never_reused_as_a_finished_one():
    def timed(settings, instance, seed, cutoff):
        return min(instance * 30 ** abs(settings["x"] - 0.3), cutoff)

    job = {"runner": timed, "space": {"x": (0.0, 2.0)}, "instances": [1, 2], "cutoff": 50}
    capped = tune(**job, max_time=600)
    frame = api.Results(capped.name).frame
    assert 500 < frame.query("run > 0")["seconds"].sum() < 660
    assert capped.settings["x"] == pytest.approx(0.3, abs=0.1)

    def cut_short(frame):
        x = frame["solver"].str[2:].astype(float)
        return frame["best_f"] < np.minimum(frame["instance"] * 30 ** abs(x - 0.3), 50) - 1e-9

    assert cut_short(frame).sum() > 5
    assert not cut_short(api.Results(tune(**job, max_time=600, capping=False).name).frame).any()


def test_a_runner_that_cannot_stop_itself_is_stopped_and_penalised():
    def sleeper(settings, instance, seed):
        time.sleep(0.001 if settings["way"] == "short" else 600)

    job = {"runner": sleeper, "space": {"way": ["long", "short"]}, "defaults": {"way": "long"}}
    result = tune(**job, cutoff=0.2, penalty=5, max_runs=10, test_runs=6)
    assert (result.best, result.default_median) == ("way=short", 1.0)
    assert "mean running time" in result.verdict


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runner": lambda settings: 1}, "called as runner"),
        ({"space": {"x": 3}}, "space: x: give"),
        ({"space": None}, "parameters file"),
        ({"instances": []}, "at least one"),
        ({"defaults": {"x": 7}}, "outside its domain"),
        ({"ablate": True}, "starts from the defaults"),
        ({"suites": "soco"}, "leave out suites"),
        ({"max_runs": None}, "--max-time"),
        ({"penalty": 3}, "needs a cutoff"),
    ],
)
def test_bad_jobs_start_nothing(change, message):
    job = {"runner": bowl, "space": {"x": (0.0, 1.0)}, "max_runs": 50}
    with pytest.raises(api.InputError, match=message):
        tune(**job | change)
    assert not Path("antbench-store").exists()


def test_a_runner_that_returns_no_cost_ends_the_job():
    with pytest.raises(api.PlatformError, match="must return a cost"):
        tune(runner=lambda s, i, seed: None, space={"x": (0.0, 1.0)}, max_runs=500)


def scenario(options, **scripts):
    Path("parameters.txt").write_text('x "" i (1, 60)')
    Path("scenario.txt").write_text(f"instances = 1:2\n{options}")
    for name, script in scripts.items():
        Path(f"target-{name}").write_text(f"#!/bin/sh\n{script}\n")
        Path(f"target-{name}").chmod(0o755)
    return "scenario.txt"


@pytest.mark.system
@pytest.mark.parametrize(("options", "most"), [("", 1), ("parallel = 2", 2)])
def test_runs_share_no_scratch_file_and_parallel_limits_them(options, most, shared_ray):
    # The first run waits for company, since a busy machine may start the second worker late.
    script = f"""mkdir c$1-$2 || exit 1; ls -d c*-* | wc -l >> seen
        for _ in $(seq 3000); do sleep 0.05; grep -qx {most} seen && break; done
        rmdir c$1-$2; echo $5"""
    result = tune(scenario=scenario(options, runner=script), max_runs=40, workers=None)
    assert api.Results(result.name).failed == 0
    assert max(map(int, Path("seen").read_text().split())) == most


def test_an_evaluator_sees_every_rival_finished():
    evaluator = """id=$1; block=$2-$3; shift 5
        least=$(for other; do cat out$other-$block || kill $$; done | sort -n | head -1)
        echo $(( $(cat out$id-$block) - least ))"""
    options = "targetEvaluator = 'target-evaluator'\nmaxExperiments = 120"
    path = scenario(options, runner="echo $5 > out$1-$2-$3", evaluator=evaluator)
    result = tune(scenario=path, test_runs=2)
    frame = api.Results(result.name).frame
    assert set(frame["status"]) == {"ok"}
    x = frame["solver"].astype(int)
    assert (
        frame["best_f"] == x - x.groupby([frame["run"], frame["instance"]]).transform("min")
    ).all()
    assert int(result.best) == x.min()
    assert tune(scenario=path, test_runs=2).best == result.best
    assert trials_done("antbench-store") == len(frame)


def test_a_scenario_for_running_time():
    script = 'echo "$5" >> bounds; time=$(( $6 < $5 ? $6 : $5 )); echo $time $time'
    options = "maxTime = 900\nboundMax = 50\nboundPar = 10\ncapping = 1\ntestNbElites = 2"
    result = tune(scenario=scenario(options, runner=script), test_runs=2)
    bounds = list(map(int, Path("bounds").read_text().split()))
    assert (bounds[0], bounds[-1]) == (50, 50)
    assert np.median(bounds) < 20
    assert sum("median" in elite for elite in result.elites) == 2
    assert int(result.best) <= 3


def test_checking_a_scenario():
    shutil.copytree(EXAMPLES / "irace", "job")
    read, answered = api.check("job/scenario.txt")
    assert "parameters 4" in read.name
    assert "--method greedy --step=0.005 --moves 1 gives cost" in answered.name
    edit("job/target-runner", "print(math", "print('cost', math")
    assert [result.passed for result in api.check(Path("job/scenario.txt"), run=False)] == [True]
    assert "must print the cost" in antbench("check job/scenario.txt", code=1).stdout


@pytest.mark.parametrize("wrapper", ["", "timeout 600"], ids=["plain", "in its own group"])
def test_a_runner_and_its_programs_end_when_the_caller_is_killed(wrapper):
    script = f"{wrapper} sh -c 'echo $$ > pid.part; mv pid.part pid; exec sleep 600' &\nwait"
    path = scenario("maxExperiments = 120", runner=script)
    with start(f"tune --scenario {path} --workers 0") as caller:
        wait_for(lambda: Path("pid").exists())
        program = psutil.Process(int(Path("pid").read_text()))
        started = [program, *takewhile(lambda item: item.pid != caller.pid, program.parents())]
        caller.kill()
    assert len(started) >= 2
    wait_for(lambda: not any(map(is_alive, started)), 60)


def test_a_runner_may_leave_a_job_for_the_evaluator():
    runner = "(sleep 0.02; echo $5 > part$1-$2-$3; mv part$1-$2-$3 out$1-$2-$3) >/dev/null 2>&1 &"
    evaluator = """for _ in $(seq 3000); do [ -e out$1-$2-$3 ] && break; sleep 0.01; done
        cat out$1-$2-$3"""
    options = "targetEvaluator = 'target-evaluator'\nmaxExperiments = 40"
    result = tune(scenario=scenario(options, runner=runner, evaluator=evaluator), test_runs=2)
    assert api.Results(result.name).failed == 0


def bold_or_safe(settings, instance, seed):
    if settings["mode"] == "bold" and seed % 8 == 0:
        raise MemoryError("too large")
    return 1.0 if settings["mode"] == "bold" else 1.01


def test_a_winner_that_fails_in_held_out_runs_is_no_gain():
    job = {"runner": bold_or_safe, "space": {"mode": ["safe", "bold"]}, "max_runs": 60}
    job["test_runs"] = 100
    result = tune(**job, defaults={"mode": "safe"})
    trials = api.Results(result.name).frame
    failed = int(((trials["run"] <= 0) & (trials["status"] != "ok")).sum())
    assert result.tuned == "mode=bold"
    assert not result.improved
    assert result.verdict.startswith("No clear gain")
    assert f"in {failed} of 100 held-out runs, and the defaults in 0" in result.verdict
    assert f"failed, or found nothing feasible, in {failed} of 100" in tune(**job).verdict


def test_the_shift_of_an_ablation_follows_its_test_where_the_median_does_not():
    """The change halves the cost on four instances, and doubles it on the one in the middle."""

    def cost(settings, instance, seed):
        return 10.0**instance * (1 if settings["way"] == "old" else 2 if instance == 2 else 0.5)

    job = {"runner": cost, "space": {"way": ["old", "new"]}, "defaults": {"way": "old"}}
    result = tune(**job, instances=range(5), max_runs=60, ablate=True)
    before, step = result.ablation
    assert (before["cost"], step["cost"], step["wins"], step["losses"]) == (100, 200, 16, 4)
    assert step["shift"] == pytest.approx(-0.5)
    assert "-50%" in str(result)


def test_without_held_out_runs_all_problems_train():
    job = {"solver": "aco-mv", "suites": "engineering", "budget": 200, "max_runs": 300}
    result = tune(**job, test_runs=0)
    trials = api.Results(result.name).frame
    assert (len(trials), trials["problem"].nunique()) == (result.runs, 9)
    assert result.verdict == "The winner was not tested: no held-out runs were asked for."
    with pytest.raises(api.InputError, match="need held-out runs"):
        tune(**job, test_runs=0, ablate=True)
