import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench
from antbench_solvers.evaluation.evaluator import Evaluator, state_of
from antbench_solvers.registry import configure
from antbench_solvers.swarms.front import Front
from antbench_solvers.swarms.revised_swarm import SwarmSettings, choose_velocity, search_front
from antbench_solvers.swarms.stretching import stretched
from antbench_solvers.swarms.swarm import Swarm
from antbench_suites.morpso import generated
from compiled import call

NO_SECESSION = {"secede_inside": 0, "secede_boundary": 0, "secede_axis": 0}


@given(st.integers(0, 1000), st.integers(2, 4), st.integers(1, 30), st.integers(100, 3000))
def test_the_archive_is_bounded_feasible_and_nondominated(seed, objectives, capacity, budget):
    problem = generated("p", dim=4, objectives=objectives, constraints=3, instance=seed)
    settings = configure("morpso", {"archive": capacity, "particles": 10}).settings
    evaluate = Evaluator(problem, budget)
    rng = np.random.default_rng(seed)
    points, values = search_front(state_of(evaluate), rng, SwarmSettings(**settings))
    assert len(points) <= capacity
    assert budget < 1000 or len(points)
    assert all(max(problem.constraint_values(x)) <= 0 for x in points)
    assert [problem.objective_values(x) for x in points] == values.tolist()
    # Each is as good as itself alone.
    assert (values[:, None] <= values).all(axis=2).sum() == len(values)


def visited(budget=1500, **settings):
    """The points that rpso evaluates on a problem in the unit disc, as rows of 50 particles."""
    points = []
    result = antbench.minimize(
        lambda x: points.append(x) or (x[0] - 2) ** 2 + x[1] ** 2,
        [(-3, 3)] * 2,
        constraints=[lambda x: x @ x - 1],
        solver=configure("rpso", {"particles": 50, **NO_SECESSION, **settings}),
        budget=budget,
    )
    return np.array(points).reshape(-1, 50, 2), result


def radii(points):
    return np.linalg.norm(points, axis=-1)


def test_homomorphous_mapping_starts_feasible_and_spread_out():
    points, _ = visited()
    assert (radii(points[0]) > 1).mean() > 0.7  # the search for a base point
    assert radii(points[1]).max() <= 1
    assert points[1].std(axis=0).min() > 0.2


def test_only_the_first_subswarm_is_repaired_and_bisection_is_counted_apart():
    points, result = visited(repaired=0.5)
    assert radii(points[1:, :25]).max() <= 1 < radii(points[1:, 25:]).max()
    assert result.constraint_evaluations > result.nfev / 2
    assert result.nfev == 1500


def test_secession_into_the_region():
    assert visited(secede_inside=1)[0][-1].std(axis=0).min() > 0.2
    assert radii(visited(secede_inside=1)[0][-1]).mean() < 0.9
    assert np.median(radii(visited(repaired=1)[0][-1] - [1, 0])) < 0.1


def test_secession_to_the_boundary():
    last = visited(secede_boundary=1)[0][-1]
    assert 0.97 < radii(last).min() <= radii(last).max() <= 1
    assert last.std(axis=0).min() > 0.2


def test_secession_along_an_axis():
    points = visited(secede_axis=1)[0]
    assert (points[2] == points[1]).any(axis=1).all()
    assert (points[2] != points[1]).any(axis=1).mean() > 0.8


def test_stretching_is_equations_14_to_16():
    optima = np.array([[0.0, 0.0], [3.0, 0.0]])
    scores = np.array([1.0, 2.0])
    x = np.array([0.0, 4.0])
    lifted = 5 + 0.1 * 2 * np.array([4, 5])
    expected = np.mean(lifted + 0.3 * 2 / np.tanh(0.2 * (lifted - scores)))
    assert call(stretched, x, 5.0, optima, scores, 0.1, 0.3, 0.2) == pytest.approx(expected)
    assert call(stretched, x, 0.5, optima, scores, 0.1, 0.3, 0.2) == 0.5


def test_stretching_keeps_the_swarm_off_but_the_true_best_is_reported():
    (stayed, _), (left, result) = (
        visited(20_000, patience=40, repaired=1, gamma2=height, gamma1=0) for height in (0, 10)
    )
    near, far = (np.median(radii(points[-20:] - [1, 0])) for points in (stayed, left))
    assert near < 0.02 < far
    assert 5 * near < far
    assert result.fun == (result.x[0] - 2) ** 2 + result.x[1] ** 2 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("age", "follow", "pulls"),
    [(0, 0, "v"), (1, 0, "pkg"), (2, 0, "vpg"), (0, 1, "v"), (1, 1, "pn"), (2, 1, "vn")],
    ids=["eq10", "eq9", "eq7", "eq10-morpso", "eq18", "eq17"],
)
def test_the_move_rules(age, follow, pulls):
    """Each pull has its own axis: velocity, own best, leader's, another's, nondominated point."""
    axes = np.eye(5)
    rng = np.random.default_rng(0)
    seen = np.zeros(5, bool)
    front = Front(axes[4:].copy(), np.zeros((1, 2)), np.zeros(1), np.ones(1, np.int64))
    settings = SwarmSettings(**configure("morpso", {"follow_front": follow}).settings)
    for _ in range(30):
        swarm = Swarm(
            np.zeros((3, 5)),
            axes[[0, 0, 0]],
            axes[1:4].copy(),
            np.zeros(3),
            np.zeros(3),
            np.full(3, age),
        )
        call(choose_velocity, rng, settings, swarm, front, 0, 1, 0.5)
        seen |= swarm.velocities[0] != 0
    assert {name for name, used in zip("vpgkn", seen, strict=True) if used} == set(pulls)


@pytest.mark.quality
@pytest.mark.parametrize(("name", "published"), [("minimax-1", 0.1452), ("minimax-2", 0.0838)])
def test_morpso_matches_the_papers_mean(name, published):
    problem = antbench.get_problem(f"morpso/{name}")
    runs = [antbench.solve(problem, solver="morpso", seed=seed) for seed in range(10)]
    assert problem.optimum - 1e-6 < np.mean([run.fun for run in runs]) <= published
    assert all(max(problem.constraint_values(run.x)) <= 0 for run in runs)
