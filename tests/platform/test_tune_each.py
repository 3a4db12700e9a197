"""`run --tune-each`, and the warning about solvers that were tuned on a sweep's problems."""

import re
import signal
from pathlib import Path

import pytest

import antbench as api
from support import antbench, exported, start, trials_done, wait_for

SMALL = {"dims": 4, "budget": 200, "workers": 0, "quiet": True}
MINE = """
from antbench import Parameter

def search(evaluate, rng, spread=Parameter(1.0, tune=(0.01, 1.0)), tries=3):
    middle, width = (evaluate.lower + evaluate.upper) / 2, evaluate.upper - evaluate.lower
    for _ in range(tries):
        evaluate(middle + spread * width * rng.uniform(-0.5, 0.5, middle.size))
"""


@pytest.fixture(autouse=True)
def _without_plots(without_tracking, monkeypatch):
    monkeypatch.setattr("antbench.tuning.job.render", lambda *arguments: b"")


def test_each_solver_gets_the_same_runs_and_both_versions_are_compared():
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(MINE)
    Path("lab/fair.toml").write_text(
        'solvers = ["pso:c1=1.5,label=swarm", "random", "mine.py:search:tries=5"]\n'
        'problems = ["soco/f1", "soco/f4"]\ntune-each = 60\ntrain-suite = "engineering"\nruns = 2'
    )
    frame = api.run("lab/fair.toml", **SMALL | {"dims": 10}).frame
    labels = list(dict.fromkeys(frame["solver"]))
    assert len(labels) == 5
    assert {"swarm", "swarm (tuned)", "random"} < set(labels)
    jobs = [row for row in api.status() if row["kind"] == "tuning job"]
    assert [row["done"] for row in jobs] == [60, 60]
    assert all(api.Results(row["name"]).frame["problem"].str.match("engi").all() for row in jobs)
    report = str(api.report("fair"))
    assert "random has no parameter to tune" in report
    assert "c1=1.5" in report.partition("swarm (tuned) is ")[2].splitlines()[0]
    assert "Warning" not in report
    assert api.verify(api.pack("fair", output="fair.zip"), all=True)


def test_a_report_warns_of_settings_that_were_tuned_on_its_problems():
    job = api.tune(solver="pso", problems="soco/f1", max_runs=100, test_runs=0, **SMALL)

    def warnings(name, **problems):
        api.run(solvers=["pso", job.best], runs=2, name=name, **problems, **SMALL)
        return set(re.findall(r"Warning: (.* was tuned on .*)", str(api.report(name))))

    (same,) = warnings("same", problems=["soco/f1", "soco/f2"], instances="1-20")
    assert f"{job.best} was tuned on 1 of its 2 problems (soco/f1) in the job {job.name}" in same
    (similar,) = warnings("similar", problems="soco/f1", instances=21)
    assert "other instances" in similar
    assert not warnings("apart", problems="soco/f2")
    assert same in str(api.report(api.pack("same", output="same.zip")))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"train_suite": None}, "go together"),
        ({"tune_each": None}, "go together"),
        ({"tune_each": 2}, "tuning pso: .*too few"),
        ({"solvers": "random"}, "no solver has a parameter"),
        ({"solvers": ["pso", "de:label=pso (tuned)"]}, "needed for a tuned solver"),
        ({"train_suite": "socco"}, "Did you mean"),
    ],
)
def test_bad_requests_start_nothing(change, message):
    sweep = {"problems": "soco/f1", "solvers": "pso", "tune_each": 50, "train_suite": "soco"}
    with pytest.raises(api.InputError, match=message):
        api.run(**sweep | change, **SMALL)
    assert not Path("antbench-store").exists()


@pytest.mark.system
def test_it_resumes_as_one_job(shared_ray):
    line = (
        "run --suite fre-min --solver fre-aco --solver fre-ga --tune-each 150 --runs 2 --name f "
        "--train-suite fre-generated --dim 20 --budget 2000 --tracking none"
    )
    antbench(f"{line} --workers 2 --store whole")
    driver = start(f"{line} --workers 0 --store cut")
    wait_for(lambda: trials_done("cut") > 170)
    driver.send_signal(signal.SIGKILL)
    driver.communicate()
    antbench(f"{line} --workers 0 --store cut")
    assert exported("f", "cut").equals(exported("f", "whole"))
    assert trials_done("cut") == trials_done("whole")
