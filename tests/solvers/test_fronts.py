"""The archive, the indicators, and the solvers for several objectives."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import antbench
from antbench import InputError
from antbench_core.arrays import Indices, Matrix, Rng, Vector
from antbench_core.compiling import Entry
from antbench_core.indicators import HYPERVOLUME, INDICATORS, Scale, hypervolume, is_estimated
from antbench_solvers.evaluation.archive import FRONT_LIMIT, FrontArchive, FrontHistory
from antbench_solvers.evaluation.evaluator import Evaluator, front_history
from antbench_solvers.genetic.survival import contributions, rank
from antbench_solvers.interface.running import run_trial
from antbench_solvers.registry import configure

A = np.array([[0.1, 0.9], [0.4, 0.5], [0.8, 0.2]])
R = np.array([[0, 1], [0.25, 0.5], [0.5, 0.3], [1, 0]])
OURS = ["auto", "nsga2:population=20", "sms-emoa:population=20", "morpso:particles=10", "random"]
RIVALS = [
    *(f"pymoo:algorithm={name},population=20" for name in ("NSGA2", "NSGA3", "SMSEMOA", "GDE3")),
    *("pymoo:algorithm=SPEA2,population=20", "optuna:population=20", "optuna:sampler=NSGAIII"),
]
SLOW = [pytest.param(name, marks=pytest.mark.quality) for name in (*RIVALS[1:], "tpe")]


def unit(objectives):
    return Scale((0.0,) * objectives, (1.0,) * objectives, "")


def brute_force(costs):
    """The rows of the front, with the first of equal ones."""
    return [
        i
        for i, a in enumerate(costs)
        if np.isfinite(a).all()
        and not any(
            np.isfinite(b).all() and (b <= a).all() and ((b < a).any() or j < i)
            for j, b in enumerate(costs)
        )
    ]


def on_a_sphere(size, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).standard_normal((size, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def run(spec, problem, budget, seed=1):
    problem = antbench.get_problem(problem) if isinstance(problem, str) else problem.with_front()
    return run_trial(configure(spec), problem, budget, seed)


@pytest.mark.parametrize(
    ("name", "value"), [("hv", 0.57), ("igd+", 0.1625), ("epsilon", 0.2), ("r2", 0.2061965812)]
)
def test_the_indicators_have_their_check_values_on_any_scale(name, value):
    assert INDICATORS[name].of(A, unit(2), R) == pytest.approx(value, abs=1e-10)
    scale = Scale((-3.0, 1e6), (5.0, 3e6), "")
    stretched = [points * [8, 2e6] + [-3, 1e6] for points in (A, R)]
    assert INDICATORS[name].of(stretched[0], scale, stretched[1]) == pytest.approx(value)
    assert math.isnan(INDICATORS[name].of(A[:0], scale, R))


def test_the_hypervolume_in_three_objectives_and_beyond_the_reference():
    points = np.array([[0.2, 0.6, 0.7], [0.5, 0.2, 0.6], [0.7, 0.7, 0.1], [0, 0, 1.2]])
    assert hypervolume(points, 1.1) == pytest.approx(0.41)
    assert hypervolume(points[3:], 1.1) == 0
    assert HYPERVOLUME.of(np.array([[-1e308, 1e308], [0.1, 0.1]]), unit(2)) == pytest.approx(1)


@pytest.mark.parametrize(("size", "count"), [(300, 2), (300, 3), (200, 4), (80, 5), (300, 6)])
def test_the_hypervolume_is_pygmos(size, count):
    import pygmo

    points = on_a_sphere(size, count) + np.random.default_rng(1).uniform(0, 0.09, (size, 1))
    theirs = pygmo.hypervolume(points).compute([1.1] * count)
    within = 5e-3 if is_estimated(size, count) else 1e-11
    assert hypervolume(points, 1.1) == pytest.approx(theirs, rel=within)


def test_r2_in_three_objectives_is_near_its_integral():
    points = on_a_sphere(30, 3)
    weights = np.random.default_rng(0).dirichlet([1, 1, 1], 50_000)
    integral = (weights[:, None] * points).max(axis=2).min(axis=1).mean()
    assert INDICATORS["r2"].of(points, unit(3)) == pytest.approx(integral, rel=0.04)


VALUES = st.sampled_from([0.0, -0.0, 1.0, 2.0, 3.0, 4.0, 5.0, math.nan, math.inf, -math.inf])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.data(), st.integers(2, 4), st.integers(1, 40))
def test_the_archive_is_the_brute_force_front_at_every_step(data, count, chunk):
    rows = st.lists(st.lists(VALUES, min_size=count, max_size=count), min_size=1, max_size=70)
    values = np.array(data.draw(rows))
    signs = np.array(
        data.draw(st.lists(st.sampled_from([1.0, -1.0]), min_size=count, max_size=count))
    )
    numbers = np.arange(1.0, len(values) + 1)
    table = np.column_stack([numbers, numbers / 100, values, -numbers])
    archive = FrontArchive(signs, 1)
    for start in range(0, len(table), chunk):
        archive.history(table[start:])  # looking must change nothing
        archive.add(table[start : start + chunk])
    history = archive.history(table[:0])
    costs = values * signs
    assert sorted(history.found_at - 1) == brute_force(costs)
    assert (history.costs == costs[history.found_at - 1]).all()
    assert (history.designs.ravel() == -history.found_at).all()
    assert history.left_out == (~np.isfinite(values).all(axis=1)).sum()
    stored = FrontHistory.from_bytes(history.to_bytes())
    for budget in (1, 2, 5, 10, 20, 31, 50):
        steps = history.steps[history.steps[:, 0] <= budget, 0]
        found = stored.costs_at(steps[-1]) if steps.size else []
        assert sorted(map(tuple, found)) == sorted(map(tuple, costs[brute_force(costs[:budget])]))


@pytest.mark.parametrize("count", [2, 3])
def test_a_front_beyond_the_limit_is_thinned_evenly_and_keeps_its_ends(count):
    points = on_a_sphere(3 * FRONT_LIMIT, count)
    problem = antbench.problem(
        "p", minimize=[f"x{k + 1}" for k in range(count)], bounds=[(0, 1)] * count
    )
    evaluate = Evaluator(problem.with_front(), budget=len(points))
    evaluate.many(points)
    history = front_history(evaluate)
    assert len(history.costs) == FRONT_LIMIT
    assert (history.costs == history.designs).all()
    assert (history.costs.min(axis=0) == points.min(axis=0)).all()
    kept, whole, first = (
        hypervolume(item, 1.1) for item in (history.costs, points, points[:FRONT_LIMIT])
    )
    assert whole - kept < 0.75 * (whole - first)
    assert "thinned to 5,000" in history.note


def watched(seen):
    """It has a maximised objective, a constraint, every kind of variable, and holes."""

    def first(a, n, kind):
        seen.append([a, n, kind])
        return math.nan if 0.4 < a < 0.5 else math.inf if n == 3 else round(a + n / 10, 2)

    def second(a, n, kind):
        return math.sqrt(a) * (1.2 if kind == "wide" else 1) + n / 30

    variables = {
        "a": [0, 1],
        "n": {"low": 0, "high": 6, "step": 1},
        "kind": {"choices": ["slim", "wide", "odd"]},
    }
    keys = {"minimize": first, "maximize": second, "constraints": "a + n >= 0.1"}
    return antbench.problem("holes", variables=variables, noisy=False, **keys)


@pytest.mark.parametrize("spec", [*OURS, RIVALS[0], "cma-es", *SLOW])
def test_a_run_keeps_the_front_of_all_that_it_evaluated_and_repeats(spec):
    seen = []
    problem = watched(seen)
    history = run(spec, problem, 150).front_history
    points = [x for x in seen if x[0] + x[1] >= 0.1]
    assert len(seen) == 150
    costs = np.array([problem.objective_values(x) for x in points]) * [1, -1]
    expected = sorted((tuple(costs[row]), points[row]) for row in brute_force(costs))
    found = zip(map(tuple, history.costs), map(problem.decode, history.designs), strict=True)
    assert list(found) == expected
    assert run(spec, problem, 150).front_history.to_bytes() == history.to_bytes()


ODD = {
    "never feasible": {"minimize": ["x1", "x2"], "constraints": "x1 + x2 >= 9"},
    "no values": {"minimize": ["x1", "sqrt(-1 - x2)"]},
    "constant": {"minimize": ["1", "2"]},
    "in agreement": {"minimize": ["x1^2 + x2^2", "2*(x1^2 + x2^2)"]},
    "one constant": {"minimize": ["x1", "3", "1 - x1 + x2"]},
    "huge": {"minimize": ["1e300*x1", "1e-300*(1 - x1 + x2)"]},
    "one variable": {"minimize": ["x1^2", "(x1 - 1)^2"], "bounds": [(0, 1)]},
    "a fixed variable": {"minimize": ["x1", "x2 - x1"], "bounds": [(0, 1), (2, 2)]},
    "all fixed": {"minimize": ["x1", "x2"], "bounds": [(1, 1), (2, 2)]},
    "four designs": {
        "minimize": ["a + b", "b - a"],
        "variables": {k: {"choices": [0, 1]} for k in "ab"},
    },
}


@pytest.mark.filterwarnings("ignore:the bounds of")
@pytest.mark.parametrize("name", ODD)
@pytest.mark.parametrize("spec", OURS[:4])
def test_odd_problems_end_with_a_defined_front(spec, name):
    keys = ODD[name] if "variables" in ODD[name] else {"bounds": [(0, 1)] * 2} | ODD[name]
    problem = antbench.problem(name, **keys)
    sizes = {"never feasible": 0, "no values": 0, "constant": 1, "in agreement": 1, "all fixed": 1}
    for budget in (1, 3, 1100):
        outcome = run(spec, problem, budget)
        assert outcome.evaluations == budget or name == "all fixed"
    size = len(outcome.front_history.costs)
    assert size == (sizes | {"four designs": 2}).get(name, max(size, 5))


@Entry
def _contributions(rng: Rng, members: Indices, costs: Matrix, merits: Vector) -> None:
    contributions(rng, members, costs, merits)


@Entry
def _rank(members: Indices, costs: Matrix, ranks: Vector) -> None:
    rank(members, costs, ranks)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_sorting_and_contributions_are_pygmos(count):
    import pygmo

    rng = np.random.default_rng(count)
    costs = rng.integers(0, 6, (120, count)).astype(float)
    ranks = np.zeros(120)
    _rank(np.arange(120), costs, ranks)
    assert list(ranks) == list(pygmo.fast_non_dominated_sorting(costs)[3])

    points = on_a_sphere(40, count)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    ours = np.zeros(40)
    _contributions(rng, np.arange(40), points, ours)
    theirs = pygmo.hypervolume(points).contributions([2.0] * count)
    if count < 4:
        assert ours[np.isfinite(ours)] == pytest.approx(theirs[np.isfinite(ours)])
        assert np.isinf(ours).sum() == (2 if count == 2 else 0)
    else:  # an estimate, whose mean is the volume over that of a sixteenth of the unit ball
        total = np.zeros(40)
        for _ in range(5000):
            _contributions(rng, np.arange(40), points, ours)
            total += ours
        assert np.median(total / (5000 * 12) * np.pi**2 / 32 / theirs) == pytest.approx(1, abs=0.15)


def volumes(spec, problem, budget, runs):
    return np.array([run(spec, problem, budget, seed).best_f for seed in range(runs)])


@pytest.mark.quality
@pytest.mark.parametrize("name", ["zdt/zdt1", "dtlz/dtlz2", "wfg/wfg4", "re/cre22"])
def test_our_nsga2_is_level_with_pymoos(name):
    ours, theirs = (volumes(spec, name, 5000, 12) for spec in ("nsga2", "pymoo:algorithm=NSGA2"))
    assert stats.mannwhitneyu(ours, theirs).pvalue > 0.05 / 4


def test_selection_by_hypervolume_pays_in_three_objectives():
    sms, nsga2, chance = (
        volumes(spec, "dtlz/dtlz2", 3000, 3)
        for spec in ("sms-emoa:population=40", "nsga2:population=40", "random")
    )
    assert sms.min() > nsga2.max() > nsga2.min() > chance.max()


@pytest.mark.parametrize("name", ["zdt/zdt3", "dtlz/dtlz2", "morpso/example"])
def test_auto_leads_at_a_small_budget(name):
    problem = antbench.get_problem(name, instance=None if "morpso" in name else 1)
    auto, rival = (np.nan_to_num(volumes(spec, problem, 200, 3)) for spec in OURS[:2])
    assert auto.mean() > rival.mean() + 0.05


def test_auto_follows_an_equality():
    problem = antbench.problem(
        "arc", minimize=["x1", "x2"], constraints="x1^2 + x2^2 + x3^2 == 1", bounds=[(-2, 2)] * 3
    )
    costs = run("auto", problem, 1500).front_history.costs
    whole_arc = 0.21 + math.pi / 4
    assert HYPERVOLUME.of(costs, Scale((-1.0, -1.0), (0.0, 0.0), "")) > 0.9 * whole_arc


@pytest.mark.parametrize("spec", [RIVALS[0], "optuna:population=20", "nsga2:population=20"])
def test_rivals_see_each_objective(spec):
    """Told only the minimax value, they would gather around one point of the front."""
    problem = antbench.problem(
        "p", minimize=["x1 + x2^2", "1000*(1 - x1 + x2^2)"], bounds=[(0, 1)] * 2
    )
    history = run(spec, problem, 500).front_history
    late = history.costs[history.found_at > 300, 0]
    assert (late < 0.33).sum() > 5 and (late > 0.66).sum() > 5


def test_morpso_aims_at_the_middle_of_objectives_in_other_units():
    history = run("morpso", "re/re21", 5000).front_history
    scaled = antbench.get_problem("re/re21").scale.scaled(history.costs)
    assert np.median(scaled[history.found_at > 2500], axis=0) == pytest.approx(
        [0.35, 0.35], abs=0.15
    )


def test_pymoos_new_parameter_and_algorithms_leave_its_released_trials_alone():
    from antbench_tuning.ranges import solver_space

    plain, default, sized = (
        configure(f"pymoo:algorithm=NSGA2{end}") for end in ("", ",population=0", ",population=20")
    )
    assert plain.settings == default.settings == {"algorithm": "NSGA2"}
    assert plain.fingerprint == default.fingerprint != sized.fingerprint
    assert "GDE3" not in repr(solver_space(configure("pymoo"), {}).dimensions)
    with pytest.raises(InputError, match="--front"):
        antbench.solve("morpso/example", solver="pymoo:algorithm=GDE3")
    with pytest.raises(InputError, match="population is only for"):
        configure("pymoo:population=20")
    assert run("pymoo:algorithm=MOEAD,population=10", "re/re21", 100).best_f > 0.5
