import math
import zlib
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from antbench import InputError
from antbench_solvers.registry import configure
from antbench_tuning.ablation import ablation_path
from antbench_tuning.capping import Cutoff
from antbench_tuning.friedman import beaten, conover_threshold, friedman
from antbench_tuning.process import Process
from antbench_tuning.racing import Tuner
from antbench_tuning.ranges import solver_space, table_space
from antbench_tuning.samplers import find_sampler
from antbench_tuning.schedule import Terms
from support import Direct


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


def race(max_runs, seed=0, cost=noisy_cost, spec="sep-acor", params=("q", "xi"), **terms):
    base = configure(spec)
    space = solver_space(base, dict.fromkeys(params, True))
    terms = Terms(max_runs=max_runs, seed=seed, **terms)
    tuner = Tuner(space, [space.active_part(base.settings)], terms)
    runner = Direct(cost)
    best = tuner.tune(runner).values
    return best, [(tuple(run.candidate.values.items()), run.block) for run in runner.started], tuner


@pytest.mark.parametrize("sampler", ["model", "tpe", "random", "qmc"])
def test_it_finds_the_good_region_and_races_the_defaults_first(sampler):
    best, asked, _ = race(600, sampler=find_sampler(sampler))
    assert abs(math.log10(best["q"]) + 1) + abs(best["xi"] - 0.6) < (
        0.1 if sampler in ("model", "tpe") else 0.35
    )
    assert dict(asked[0][0]) == {"q": 0.04544, "xi": 0.8259}


@given(st.integers(8, 150), st.integers(0, 50), st.sampled_from(["ranks", "mean"]), st.booleans())
def test_small_caps_never_crash_overspend_or_repeat_a_run(cap, seed, compare, relative):
    _, asked, tuner = race(cap, seed, compare=compare, costs_are_relative=relative)
    assert len(set(asked)) == len(asked) == tuner.runs <= cap


def test_too_small_a_cap_names_the_least():
    with pytest.raises(InputError, match="least that works is 8"):
        race(7)


def test_a_higher_cap_continues_the_same_job():
    """All but the final race, which has the last 15% of the runs and up to one race more."""
    short = race(500)[1]
    assert race(800)[1][:385] == short[:385]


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


def tuned(ranges, cost, width=8, **terms):
    tuner = Tuner(table_space(ranges), [], Terms(**terms))
    runner = Direct(cost)
    return tuner.tune(runner, width=width).values, runner, tuner


def noise(values, block):
    return np.random.default_rng([block, zlib.crc32(str(values).encode())])


def test_a_wide_job_keeps_several_runs_in_flight_for_each_worker():
    ranges = {"q": (0.001, 1.0, "log"), "xi": (0.1, 2.0)}
    _, runner, tuner = tuned(ranges, noisy_cost, width=32, max_runs=1500)
    assert np.quantile(runner.in_flight, 0.2) >= 3 * 32
    assert tuner.runs > 1450


@pytest.mark.parametrize("seed", range(3))
def test_a_choice_that_needs_its_own_numbers_is_not_given_up(seed):
    """At the best x of any other choice, c is the worst."""

    def cost(values, block):
        best_x, floor = (0.9, 0) if values["kind"] == "c" else (0.2, 0.3)
        return floor + 4 * (values["x"] - best_x) ** 2 + noise(values, block).normal(0, 0.3)

    best, _, _ = tuned({"kind": list("abcde"), "x": (0.0, 1.0)}, cost, max_runs=700, seed=seed)
    assert best["kind"] == "c"
    assert best["x"] == pytest.approx(0.9, abs=0.15)


@pytest.mark.parametrize("shift", [0, -500])
@pytest.mark.parametrize(("compare", "kind"), [("ranks", "gambler"), ("mean", "steady")])
def test_ranks_prefer_the_usual_winner_and_means_the_safe_one(compare, kind, shift):
    def cost(values, block):
        rng = noise(values, block)
        gamble = 40 if rng.random() < 0.2 else 1
        return shift + (gamble if values["kind"] == "gambler" else 3) * (
            1 + values["x"] + rng.random() / 9
        )

    ranges = {"kind": ["gambler", "steady"], "x": (0.0, 1.0)}
    assert tuned(ranges, cost, max_runs=600, compare=compare)[0]["kind"] == kind


def test_a_range_with_a_step_is_ordered_and_minus_infinity_is_best():
    best = tuned({"k": range(0, 3000, 3)}, lambda v, block: abs(v["k"] - 300), max_runs=200)[0]
    assert best["k"] in range(270, 330, 3)

    def cost(values, block):
        return -math.inf if values["x"] < 0.1 else 1

    assert tuned({"x": (0.0, 1.0)}, cost, max_runs=80, compare="mean")[0]["x"] < 0.1


def test_blocks_that_count_together_are_run_together():
    _, _, tuner = race(400, group=3)
    for candidate in tuner.candidates[:30]:
        assert set(Counter(block // 3 for block in candidate.costs).values()) == {3}


@pytest.mark.parametrize("relative", [False, True])
def test_a_deterministic_target_has_only_so_many_blocks(relative):
    _, asked, _ = race(300, block_limit=3, costs_are_relative=relative)
    assert relative or {block for _, block in asked} == {0, 1, 2}


def test_capping_buys_more_runs_with_the_same_time():
    cutoff = Cutoff(seconds=100, penalty=10, adapts=True)

    class Timed(Direct):
        def result(self, run):
            values = run.candidate.values
            needed = math.exp(sum(8 * (value - 0.3) ** 2 for value in values.values()))
            seconds = min(
                needed * noise(values, run.block).lognormal(0, 0.2), cutoff.bound(run.cap)
            )
            return cutoff.result(seconds, seconds, cutoff.bound(run.cap))

    runs = {}
    for caps in (False, True):
        space = table_space(dict.fromkeys("abcd", (0.0, 1.0)))
        tuner = Tuner(space, [], Terms(max_seconds=2000, compare="mean", caps=caps))
        winner = tuner.tune(Timed(None))
        assert 1700 < tuner.seconds < 2200
        runs[caps] = tuner.runs
    assert runs[True] > 1.5 * runs[False]
    assert list(winner.values.values()) == pytest.approx([0.3] * 4, abs=0.12)
    assert cutoff.result(100, 100, 100).cost == 1000


def test_the_process_learns_what_matters_and_averages_the_noise():
    rng = np.random.default_rng(0)
    space = table_space({"x": (0.0, 1.0), "idle": (0.0, 1.0), "kind": list("ab")})
    positions = np.column_stack([rng.random((80, 2)), rng.integers(0, 2, 80)])
    truth = 3 * np.sin(5 * positions[:, 0]) + positions[:, 2]
    process = Process(space.dimensions)
    levels, _ = process.fit(positions, truth + rng.normal(0, 0.3, 80), 0.09 * np.eye(80), steps=60)
    assert process.relevance[0] > 20 * process.relevance[1]
    assert np.std(levels - truth) < 0.18


def test_ablation_takes_the_most_helpful_change_first():
    def cost(values, block=0):
        return 5 * values["big"] + values["small"] + 2 * (values["kind"] == "a")

    space = table_space({"small": (0.0, 1.0), "kind": list("ab"), "big": (0.0, 1.0)})
    model = Tuner(space, [], Terms(max_runs=50)).model
    ends = {"small": 1, "kind": "a", "big": 1}, {"small": 0, "kind": "b", "big": 0}
    path = ablation_path(model, *ends, lambda many: np.array([list(map(cost, many))]), "ranks")
    assert [change.names for change in path] == [["big"], ["kind"], ["small"]]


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
