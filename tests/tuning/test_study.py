"""A job as an Optuna study, with any sampler and with spaces that functions define."""

import math
import zlib

import numpy as np
import optuna
import pytest
from optuna import samplers
from optuna.trial import TrialState

from antbench import InputError
from antbench_tuning.defined_space import defined_space
from antbench_tuning.racing import Tuner
from antbench_tuning.ranges import table_space
from antbench_tuning.samplers import find_sampler, quiet_optuna
from antbench_tuning.schedule import Terms
from antbench_tuning.study import importances
from support import Direct

CUBE = dict.fromkeys("xyz", (0.0, 1.0))


def bowl(values, block=None):
    miss = 8 * (values["x"] - 0.3) ** 2 + (values["y"] - 0.8) ** 2
    if block is None:
        return miss
    return miss + np.random.default_rng([block, zlib.crc32(str(values).encode())]).normal(0, 0.02)


def job(space, cost=bowl, starts=(), on_step=lambda tuner: None, **terms):
    space = table_space(space) if isinstance(space, dict) else defined_space(space)
    tuner = Tuner(space, starts, Terms(**{"max_runs": 300} | terms))
    tuner.tune(Direct(cost), lambda step: on_step(tuner))
    return tuner


def study_of(tuner):
    with quiet_optuna():
        study = optuna.create_study()
    study.add_trials(tuner.trials())
    return study


@pytest.mark.parametrize("seed", range(3))
def test_the_study_has_each_candidate_its_costs_and_the_winner_as_its_best(seed):
    states = []
    tuner = job(CUBE, seed=seed, on_step=lambda t: states.append({x.state for x in t.trials()}))
    assert states[-3] == {TrialState.RUNNING, TrialState.PRUNED, TrialState.COMPLETE}
    study = study_of(tuner)
    assert study.best_params == tuner.elites[0].values
    assert {trial.state for trial in study.trials} == {TrialState.COMPLETE, TrialState.PRUNED}
    for trial, candidate in zip(study.trials, tuner.candidates, strict=True):
        assert (trial.params, trial.intermediate_values) == (candidate.values, candidate.costs)
    truth = {
        state: np.median(
            [bowl(trial.params) for trial in study.trials[30:] if trial.state == state]
        )
        for state in (TrialState.COMPLETE, TrialState.PRUNED)
    }
    assert truth[TrialState.COMPLETE] < truth[TrialState.PRUNED]
    assert next(iter(importances(tuner.trials()))) == "x"


def test_best_params_are_the_settings_that_ran():
    """Also with a step, with None as a choice, with a default out of range, and with all tied."""
    space = {"k": range(10, 100, 30), "kind": [None, "a"], "x": (0.0, 1.0)}
    defaults = {"k": 40, "kind": None, "x": 7.0}
    assert study_of(job(space, lambda v, _: v != defaults, [defaults])).best_params == defaults
    tied = job(space, lambda values, block: 1.0)
    assert study_of(tied).best_params == tied.elites[0].values


@pytest.mark.parametrize("name", ["tpe", "CmaEsSampler", "NSGA-II"])
def test_optunas_samplers_learn_from_the_races(name):
    """Most learn only from complete trials. At random, the median would be 0.6."""
    late = job(CUBE, sampler=find_sampler(name), max_runs=800).candidates[-40:]
    assert np.median([bowl(candidate.values) for candidate in late]) < 0.2


@pytest.mark.parametrize(
    "make",
    [
        samplers.CmaEsSampler,
        samplers.TPESampler,
        samplers.NSGAIIISampler,
        lambda: samplers.QMCSampler(scramble=True),
        lambda: samplers.PartialFixedSampler({"z": 0.5}, samplers.RandomSampler()),
    ],
)
def test_a_sampler_without_a_seed_repeats_even_if_it_is_used_again(make):
    def candidates(sampler, seed=0):
        return [
            item.values for item in job(CUBE, sampler=sampler, seed=seed, max_runs=150).candidates
        ]

    with quiet_optuna():
        used, new = make(), make()
    assert candidates(used) == candidates(used) == candidates(new) != candidates(new, seed=1)


def test_a_samplers_own_seed_counts():
    first, second = (job(CUBE, sampler=samplers.RandomSampler(n), max_runs=20) for n in (1, 2))
    assert first.candidates[0].values != second.candidates[0].values


def test_a_grid_is_raced_whole_and_never_left():
    grid = {"x": [0.1, 0.3, 0.9], "y": [0.2, 0.8], "z": [0.5]}
    tuner = job(CUBE, sampler=samplers.GridSampler(grid), max_runs=2000)
    assert len(tuner.candidates) == 6
    assert tuner.elites[0].values == {"x": 0.3, "y": 0.8, "z": 0.5}


def test_bad_samplers_are_named():
    for given, message in [("tpee", "Did you mean 'tpe'"), (samplers.TPESampler, "an object")]:
        with pytest.raises(InputError, match=message):
            find_sampler(given)
    with pytest.raises(InputError, match=r"BruteForceSampler failed.*step"):
        job(CUBE, sampler=find_sampler("bruteforce"))


def network(trial):
    layers = trial.suggest_int("layers", 1, 3)
    widths = [trial.suggest_int(f"width{n}", 16, 128, step=16) for n in range(layers)]
    settings = {"widths": widths, "frozen": trial.suggest_int("frozen", 0, layers)}
    settings["shape"] = trial.suggest_categorical("shape", [(1, 1), (3, 3)])
    if trial.suggest_categorical("method", ["plain", "momentum"]) == "momentum":
        settings["beta"] = trial.suggest_float("beta", 0.0, 0.9, step=0.1)
    if widths[0] == 16:
        raise optuna.TrialPruned
    return settings | {"rate": trial.suggest_float("rate", 1e-4, 1, log=True)}


@pytest.mark.parametrize("sampler", ["model", "tpe"])
def test_a_function_defines_conditions_steps_ranges_and_forbidden_settings(sampler):
    def cost(values, block):
        beta = abs(values.get("beta", -1) - 0.6)
        return abs(values["layers"] - 2) + beta + abs(math.log10(values["rate"]) + 2) / 2

    tuner = job(network, cost, sampler=find_sampler(sampler), max_runs=400)
    assert cost(tuner.elites[0].values, 0) < 0.3
    for trial in study_of(tuner).trials:
        params = trial.params | {"shape": eval(trial.params["shape"])}
        with quiet_optuna():
            fixed = optuna.trial.FixedTrial(params)
            assert network(fixed) == tuner.space.settings_of(trial.params)
        assert fixed.params == params
        assert params["frozen"] <= params["layers"]
        assert params["width0"] in range(32, 129, 16)
        assert params.get("beta", 0) in [n / 10 for n in range(10)]


def test_parameters_behind_several_rare_choices_are_found():
    def deep(trial):
        for level in range(4):
            if trial.suggest_categorical(f"way{level}", range(8)):
                return
        trial.suggest_float("treasure", 0, 1)

    assert defined_space(deep).dimensions[-1].name == "treasure"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda trial: {"a": trial.suggest_float("a", 0, 1) + np.random.rand()}, "each time"),
        (lambda trial: {"a": 1}, "suggests no parameter"),
        (lambda trial: trial.suggest_float("a", 0, 1), "must return a dict"),
        (lambda trial: {"a": 1 / trial.suggest_int("a", 0, 3)}, r"\{'a': 0\}: ZeroDivision"),
        (lambda trial: {"a": trial.suggest_float("a", 0, 1, log=True)}, "low > 0"),
        (lambda t: {"a": t.suggest_categorical("a", range(t.suggest_int("n", 1, 3)))}, "own name"),
    ],
)
def test_bad_space_functions(function, message):
    with pytest.raises(InputError, match=message):
        defined_space(function)
