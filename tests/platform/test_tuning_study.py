"""The study of a tuning job in the store, beside what Optuna's own storage makes of it."""

import json
import math
import signal
import zipfile
from pathlib import Path

import optuna
import pytest
from optuna import visualization
from optuna.trial import TrialState

import antbench as api
from antbench.storage.store import Store
from antbench.tuning import study as stored
from support import antbench, exported, start, trials_done, wait_for

SCRIPT = """
import time
from pathlib import Path

def space(trial):
    settings = {"heat": 10 * trial.suggest_float("x", 0, 1)}
    if trial.suggest_categorical("move", ["swap", "flip"]) == "flip":
        settings["flips"] = [1] * trial.suggest_int("n", 1, 9)
    return settings

def cost(settings, instance, seed):
    time.sleep(0.01)
    return abs(settings["heat"] - 3) + abs(len(settings.get("flips", ())) - 4) + seed % 7 / 50
"""


@pytest.fixture(autouse=True)
def _without_plots(without_tracking, monkeypatch):
    monkeypatch.setattr("antbench.tuning.job.render", lambda *arguments: b"")


def cost(settings, instance, seed):
    return math.inf if settings["x"] > 0.9 else abs(settings["x"] - 0.3) + seed % 5 / 100


def tune(**options):
    job = {"runner": cost, "space": {"x": (0.0, 1.0), "k": range(0, 9, 4), "kind": ["a", None]}}
    return api.tune(
        **job | {"max_runs": 150, "workers": 0, "test_runs": 0, "quiet": True} | options
    )


def described(trials):
    fields = "number state value params distributions intermediate_values user_attrs"
    fields += " datetime_start datetime_complete"
    return [[getattr(trial, name) for name in fields.split()] for trial in trials]


def test_the_study_works_with_optunas_plots_and_is_the_same_in_its_database(monkeypatch):
    tune(max_runs=200, name="other")
    tune(max_runs=200)
    tuning = tune()
    assert tuning.study.best_params == tuning.settings
    for plot in ("optimization_history", "intermediate_values", "slice", "param_importances"):
        assert getattr(visualization, f"plot_{plot}")(tuning.study).data
    loaded = optuna.load_study(study_name=tuning.name, storage=tuning.storage)
    assert described(loaded.trials) == described(tuning.study.trials)
    assert math.inf in [cost for t in loaded.trials for cost in t.intermediate_values.values()]
    assert loaded.best_params == tuning.settings

    monkeypatch.setattr(stored, "_KNOWN_SCHEMA", "another")  # so Optuna itself writes it
    stored.save_study(Store.at(None), "copy", stored.study_as_json(loaded.trials[:9]))
    copy = optuna.load_study(study_name="copy", storage=tuning.storage)
    assert described(copy.trials) == described(loaded.trials[:9])


def test_a_pack_has_the_study_and_not_the_path_of_the_store():
    tuning = tune()
    ledger = zipfile.ZipFile(api.pack(tuning.name, output="job.zip")).read("ledger.db")
    assert b"optuna.db" not in ledger
    api.unpack("job.zip", store="other")
    result = json.loads(Path("other/reports", tuning.name, "result.json").read_text())
    loaded = optuna.load_study(study_name=tuning.name, storage=result["storage"])
    assert described(loaded.trials) == described(tuning.study.trials)


def test_runs_are_not_reused_when_the_space_function_makes_something_else_of_them():
    def scaled(factor):
        return lambda trial: {"x": factor * trial.suggest_float("u", 0, 1)}

    for factor in (1, 0.5):
        tuning = tune(space=scaled(factor), defaults={"u": 0.1})
        assert tuning.settings["x"] == pytest.approx(0.3, abs=0.03)
        assert tuning.settings["x"] == factor * tuning.study.best_params["u"]


@pytest.mark.system
def test_the_study_is_live_and_a_killed_job_resumes_on_other_workers(shared_ray):
    Path("mine.py").write_text(SCRIPT)
    line = "tune --runner mine.py:cost --space mine.py:space --sampler cmaes --name t --json"
    line += " --tracking none --test-runs 4"

    def states():
        if not trials_done("cut"):
            return set()
        study = optuna.load_study(study_name="t", storage="sqlite:///cut/optuna.db")
        return {trial.state for trial in study.trials}

    driver = start(f"{line} --max-runs 100000 --workers 0 --store cut")
    wait_for(lambda: states() >= {TrialState.RUNNING, TrialState.PRUNED})
    driver.send_signal(signal.SIGKILL)
    driver.communicate()
    resumed = json.loads(antbench(f"{line} --max-runs 400 --workers 1 --store cut").stdout)
    whole = json.loads(antbench(f"{line} --max-runs 400 --workers 2 --store whole").stdout)
    assert resumed | {"storage": ""} == whole | {"storage": ""}
    assert exported("t", "cut").equals(exported("t", "whole"))
    assert TrialState.RUNNING not in states()
