import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from antbench import InputError
from antbench_solvers.registry import configure
from antbench_tuning.friedman import beaten, conover_threshold, friedman
from antbench_tuning.racing import Tuner
from antbench_tuning.ranges import solver_space


@pytest.mark.parametrize(
    ("blocks", "statistic", "p", "threshold", "dropped"),
    [
        ([[1, 2, 3]] * 3 + [[2, 1, 3]] * 2, 7.6, 0.02237, 3.994, [False, False, True]),
        ([[0, 0, 1]] * 4 + [[0, 0, 0]], 8.0, 0.01832, None, [False, False, True]),
        ([[1, 2, 3]] * 5, 10, 0.00674, 0, [False, True, True]),
        ([[0, 0, 0]] * 5, math.nan, math.nan, None, [False] * 3),
    ],
)
def test_the_race_vectors(blocks, statistic, p, threshold, dropped):
    ranks = stats.rankdata(blocks, axis=1)
    assert friedman(ranks) == pytest.approx((statistic, p), abs=1e-5, nan_ok=True)
    assert threshold is None or conover_threshold(ranks) == pytest.approx(threshold, abs=1e-3)
    assert beaten(np.array(blocks, float)).tolist() == dropped


@given(st.integers(0, 1000), st.integers(3, 7))
def test_friedman_is_scipys(seed, count):
    costs = np.random.default_rng(seed).integers(0, 4, (8, count))
    assert friedman(stats.rankdata(costs, axis=1)) == pytest.approx(
        tuple(stats.friedmanchisquare(*costs.T))
    )


def test_two_candidates_are_tested_by_wilcoxon():
    # 2 / 2^5 is not below 0.05.
    assert beaten(np.array([[2.0, 1.0]] * 5)).tolist() == [
        False,
        False,
    ]
    assert beaten(np.array([[math.inf, 1.0]] * 6)).tolist() == [True, False]


def noisy_cost(values, block):
    return (
        abs(math.log10(values["q"]) + 1)
        + abs(values["xi"] - 0.6)
        + 0.2 * np.random.default_rng([block, int(1e6 * values["xi"])]).random()
    )


def race(max_runs, seed=0, cost=noisy_cost, spec="sep-acor", params=("q", "xi"), **options):
    base = configure(spec)
    asked = []
    space = solver_space(base, dict.fromkeys(params, True))
    tuner = Tuner(space, [space.active_part(base.settings)], max_runs, seed, **options)

    def run(pairs):
        asked.extend((tuple(candidate.values.items()), block) for candidate, block in pairs)
        return [cost(candidate.values, block) for candidate, block in pairs]

    return tuner.tune(run).values, asked, tuner


@pytest.mark.parametrize("sampler", ["tpe", "random", "qmc"])
def test_it_finds_the_good_region_and_races_the_defaults_first(sampler):
    best, asked, _ = race(600, sampler=sampler)
    assert abs(math.log10(best["q"]) + 1) + abs(best["xi"] - 0.6) < (
        0.1 if sampler == "tpe" else 0.35
    )
    assert dict(asked[0][0]) == {"q": 0.04544, "xi": 0.8259}


@given(st.integers(39, 150), st.integers(0, 50))
def test_small_caps_never_crash_overspend_or_repeat_a_run(cap, seed):
    _, asked, tuner = race(cap, seed)
    assert len(set(asked)) == len(asked) == tuner.runs <= cap


def test_too_small_a_cap_names_the_least():
    with pytest.raises(InputError, match="least that works is 39"):
        race(38)


def test_a_higher_cap_continues_the_same_job():
    short = race(170)[1]
    long = race(400)[1]
    assert long[: len(short)] == short


def test_the_scale_of_a_problem_changes_nothing():
    scaled = race(
        400, cost=lambda values, block: noisy_cost(values, block) * 2.0 ** (20 * (block % 2))
    )
    plain = race(400)
    assert scaled[:2] == plain[:2]
    assert [c.score for c in scaled[2].candidates] == [c.score for c in plain[2].candidates]


def test_crashing_candidates_lose():
    best, _, _ = race(
        300,
        cost=lambda values, block: math.nan if values["xi"] < 0.9 else noisy_cost(values, block),
    )
    assert 0.9 <= best["xi"] < 1.2


def test_few_candidates_still_fill_a_batch():
    base = configure("sep-acor")
    sizes = []
    tuner = Tuner(solver_space(base, {"q": True, "xi": True}), [], 600, batch=32)
    tuner.tune(
        lambda pairs: sizes.append(len(pairs)) or [noisy_cost(c.values, b) for c, b in pairs]
    )
    assert np.median(sizes) >= 24


def test_every_kind_of_parameter_and_conditions():
    _, asked, _ = race(
        200, cost=lambda values, block: values["popsize"], spec="de:recombination=0.9", params=()
    )
    for values in (dict(values) for values, _ in asked):
        assert set(values) == {"popsize", "strategy", "dither"} | (
            set() if values["dither"] else {"mutation"}
        )
        assert isinstance(values["popsize"], int)


def test_a_tiny_space_ends_early():
    best, _, tuner = race(
        5000,
        cost=lambda values, block: values["deposit"] == "exp",
        spec="fre-aco",
        params=["deposit"],
    )
    assert best == {"deposit": "rank"}
    assert tuner.runs < 100


def test_fre_aco_tunes_the_four_ant_parameters():
    space = solver_space(configure("fre-aco"), {})
    assert [item.name for item in space.dimensions] == ["q", "xi", "rho", "Q"]


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ("rho=0:1", "must lie in"),
        ("q=1:0.1", "low < high"),
        ("rho=0:0.5:log", "positive"),
        ("archive", "give its range"),
        ("x", "Did you mean"),
    ],
)
def test_bad_ranges(request_, message):
    name, _, text = request_.partition("=")
    with pytest.raises(InputError, match=message):
        solver_space(configure("fre-aco"), {name: text})
