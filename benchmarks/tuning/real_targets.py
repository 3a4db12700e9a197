"""Algorithms of other authors, as targets for tuners.

Each run is bounded by a count, so that it repeats exactly and takes milliseconds. The defaults are
those of the library. The instances are generated from their numbers. The tuner was designed on
`DESIGN`, and is reported on `REPORT`.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

TRAINING = range(90)
TEST = range(1000, 1200)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str  # as irace writes it
    domain: tuple
    default: object
    when: tuple[str, ...] = ()  # a choice, and its values under which this is active

    def typed(self, value):
        return {"c": str, "i": int, "r": float}[self.kind[0]](value)


def choice(name, values, default, when=()):
    return Parameter(name, "c", tuple(map(str, values)), str(default), when)


def switch(name, default, when=()):
    return choice(name, (0, 1), default, when)


@dataclass(frozen=True)
class RealTarget:
    run: Callable
    parameters: tuple[Parameter, ...]
    is_effort: bool = False  # its cost stands for a running time, so tuners compare means
    instances = len(TRAINING)

    @property
    def parameters_file(self):
        lines = []
        for item in self.parameters:
            line = f'{item.name} "" {item.kind} ({", ".join(map(str, item.domain))})'
            if item.when:
                line += f" | {item.when[0]} %in% c({', '.join(map(repr, item.when[1:]))})"
            lines.append(line)
        return "\n".join(lines) + "\n"

    @property
    def defaults(self):
        values = {}
        for item in self.parameters:
            if not item.when or values.get(item.when[0]) in item.when[1:]:
                values[item.name] = item.default
        return values

    def cost(self, values, instance, seed):
        """An inactive parameter keeps its default."""
        settings = {
            item.name: item.typed(values.get(item.name, item.default)) for item in self.parameters
        }
        with warnings.catch_warnings(action="ignore"):
            return float(self.run(settings, instance, seed % 2**31))

    def test_costs(self, values):
        return np.array([self.cost(values, instance, instance) for instance in TEST])


# pagmo's particle swarm and genetic algorithm: the logarithm of the error on CEC 2014 functions.


@cache
def _cec2014(function):
    import pygmo

    return pygmo.problem(pygmo.cec2014(function, 10))


def _evolve(algorithm, size, function, seed):
    import pygmo

    population = pygmo.population(_cec2014(function), size, seed=seed)
    best = pygmo.algorithm(algorithm).evolve(population).champion_f[0]
    return math.log10(max(best - 100 * function, 1e-8))


def swarm(settings, instance, seed):
    import pygmo

    size = settings.pop("size")
    settings |= {name: int(settings[name]) for name in ("variant", "neighb_type")}
    algorithm = pygmo.pso(gen=1200 // size - 1, seed=seed, **settings)
    return _evolve(algorithm, size, (1, 2, 3, 4, 7, 8, 9, 13, 15)[instance % 9], seed)


def genetic(settings, instance, seed):
    import pygmo

    size = settings.pop("size")
    width, index = settings.pop("width"), settings.pop("index")
    algorithm = pygmo.sga(
        gen=800 // size - 1,
        param_m=width if settings["mutation"] == "gaussian" else index,
        param_s=min(settings.pop("param_s"), 2 * (size // 2)),
        seed=seed + 1,
        **settings,
    )
    return _evolve(algorithm, 2 * (size // 2), (2, 4, 7, 8, 9, 14, 15)[instance % 7], seed)


SWARM = (
    Parameter("size", "i,log", (6, 100), 20),
    Parameter("omega", "r", (0.05, 1), 0.7298),
    Parameter("eta1", "r", (0.05, 4), 2.05),
    Parameter("eta2", "r", (0.05, 4), 2.05),
    Parameter("max_vel", "r,log", (0.01, 1), 0.5),
    choice("variant", range(1, 7), 5),
    choice("neighb_type", range(1, 5), 2),
    Parameter("neighb_param", "i", (2, 6), 4, ("neighb_type", "2", "4")),
)
GENETIC = (
    Parameter("size", "i,log", (6, 100), 20),
    choice("crossover", ("exponential", "binomial", "single", "sbx"), "exponential"),
    Parameter("cr", "r", (0, 1), 0.9),
    Parameter("eta_c", "r,log", (1, 100), 1.0, ("crossover", "sbx")),
    choice("mutation", ("polynomial", "gaussian", "uniform"), "polynomial"),
    Parameter("m", "r,log", (0.005, 1), 0.02),
    Parameter("width", "r,log", (0.005, 1), 0.1, ("mutation", "gaussian")),
    Parameter("index", "r,log", (1, 100), 1.0, ("mutation", "polynomial")),
    choice("selection", ("tournament", "truncated"), "tournament"),
    Parameter("param_s", "i", (1, 10), 2),
)


# CaDiCaL: thousands of propagations to decide whether a random graph has a 4-colouring.


@cache
def _colouring(instance, nodes=50, colours=4):
    rng = np.random.default_rng(instance)
    literals = np.arange(1, nodes * colours + 1).reshape(nodes, colours)
    pairs = np.transpose(np.triu_indices(nodes, 1))
    edges = rng.choice(pairs, int(nodes * rng.uniform(3.9, 4.4)), replace=False)
    different = np.stack([-literals[edges[:, 0]].ravel(), -literals[edges[:, 1]].ravel()], axis=1)
    return literals.tolist() + different.tolist()


def cadical(settings, instance, seed):
    from pysat.solvers import Cadical195

    with Cadical195() as solver:
        solver.configure({name: int(value) for name, value in settings.items()} | {"seed": seed})
        clauses = _colouring(instance)
        for index in np.random.default_rng(seed).permutation(len(clauses)).tolist():
            solver.add_clause(clauses[index])
        solver.conf_budget(3000)
        solver.solve_limited()
        return solver.accum_stats()["propagations"] / 1000


CADICAL = (
    switch("restart", 1),
    Parameter("restartint", "i,log", (1, 200), 2, ("restart", "1")),
    Parameter("restartmargin", "i", (0, 50), 10, ("restart", "1")),
    switch("stabilize", 1),
    switch("stabilizeonly", 0, ("stabilize", "1")),
    Parameter("scorefactor", "i", (500, 1000), 950, ("stabilize", "1")),
    switch("phase", 1),
    switch("forcephase", 0),
    choice("chrono", range(3), 1),
    switch("bumpreason", 1),
    choice("shrink", range(4), 3),
    choice("target", range(3), 1),
    Parameter("reduceint", "i,log", (10, 3000), 300),
    Parameter("reducetarget", "i", (10, 100), 75),
)


# Regression, by scikit-learn's support vectors and by LightGBM: the error on held-out rows.


@cache
def _regression(instance, rows, columns):
    """Friedman's (1991) first function, with other weights, noise and units for each instance."""
    rng = np.random.default_rng(instance)
    x = rng.random((rows + 300, columns))
    terms = [np.sin(np.pi * x[:, 0] * x[:, 1]), 2 * (x[:, 2] - 0.5) ** 2, x[:, 3], x[:, 4] / 2]
    y = rng.uniform(0.3, 1.5, 4) @ terms
    y = (y - y.mean()) / y.std() + rng.uniform(0.1, 0.5) * rng.standard_t(4, len(y))
    return x * rng.lognormal(0, 0.5, columns), y


def _split(instance, seed, rows, columns):
    x, y = _regression(instance, rows, columns)
    order = np.random.default_rng(seed).permutation(len(y))
    return x[order[:rows]], y[order[:rows]], x[order[rows:]], y[order[rows:]]


def _log_error(predicted, y):
    return math.log(np.mean(np.abs(predicted - y)))


def support_vectors(settings, instance, seed):
    from sklearn import config_context, svm

    x, y, new_x, new_y = _split(instance, seed, 80, 7)
    scaling = settings.pop("scaling")
    centre, unit = {
        "none": (0, 1),
        "standard": (x.mean(axis=0), x.std(axis=0)),
        "range": (x.min(axis=0), np.ptp(x, axis=0)),
    }[scaling]
    settings["shrinking"] = settings["shrinking"] == "1"
    with config_context(assume_finite=True, skip_parameter_validation=True):
        model = svm.SVR(max_iter=500, **settings).fit((x - centre) / unit, y)
        return _log_error(model.predict((new_x - centre) / unit), new_y)


def boosting(settings, instance, seed):
    import lightgbm

    x, y, new_x, new_y = _split(instance, seed, 200, 8)
    fixed = {"num_threads": 1, "verbose": -1, "seed": seed, "force_col_wise": True}
    settings["extra_trees"] = settings["extra_trees"] == "1"
    settings["bagging_freq"] = int(settings["bagging_freq"])
    model = lightgbm.train(settings | fixed, lightgbm.Dataset(x, y), num_boost_round=30)
    return _log_error(model.predict(new_x, num_threads=1), new_y)


SUPPORT_VECTORS = (
    choice("scaling", ("none", "standard", "range"), "standard"),
    choice("kernel", ("rbf", "poly", "sigmoid", "linear"), "rbf"),
    Parameter("C", "r,log", (0.01, 1000), 1.0),
    Parameter("epsilon", "r,log", (0.001, 2), 0.1),
    Parameter("gamma", "r,log", (0.001, 10), 0.1429, ("kernel", "rbf", "poly", "sigmoid")),
    Parameter("degree", "i", (2, 5), 3, ("kernel", "poly")),
    Parameter("coef0", "r", (0, 3), 0.0, ("kernel", "poly", "sigmoid")),
    Parameter("tol", "r,log", (0.0001, 1), 0.001),
    switch("shrinking", 1),
)
BOOSTING = (
    choice("objective", ("l2", "huber", "fair"), "l2"),
    choice("boosting", ("gbdt", "dart"), "gbdt"),
    Parameter("drop_rate", "r", (0, 0.5), 0.1, ("boosting", "dart")),
    Parameter("learning_rate", "r,log", (0.01, 1), 0.1),
    Parameter("num_leaves", "i,log", (2, 64), 31),
    Parameter("min_data_in_leaf", "i,log", (2, 60), 20),
    Parameter("feature_fraction", "r", (0.2, 1), 1.0),
    switch("bagging_freq", 0),
    Parameter("bagging_fraction", "r", (0.2, 1), 1.0, ("bagging_freq", "1")),
    Parameter("lambda_l1", "r", (0, 5), 0.0),
    Parameter("lambda_l2", "r", (0, 30), 0.0),
    Parameter("max_bin", "i,log", (4, 255), 255),
    switch("extra_trees", 0),
)


# PyVRP: the logarithm of the length of the routes, after 20 iterations on 40 clients.


@cache
def _routing(instance, clients=40):
    import pyvrp

    rng = np.random.default_rng(instance)
    model = pyvrp.Model()
    places = [model.add_location(*point) for point in rng.uniform(0, 1000, (clients + 1, 2))]
    model.add_depot(places[0], tw_late=8000)
    model.add_vehicle_type(12, capacity=int(rng.integers(80, 160)), tw_late=8000)
    for place in places[1:]:
        opens = int(rng.integers(0, 4000))
        hours = {"tw_early": opens, "tw_late": opens + int(rng.integers(1500, 2500))}
        model.add_client(place, delivery=int(rng.integers(1, 25)), service_duration=50, **hours)
    for start in places:
        for end in places:
            length = round(math.hypot(start.x - end.x, start.y - end.y))
            model.add_edge(start, end, length, length)
    return model.data()


_MOVES = ("Relocate2", "Swap11", "Swap21", "Swap22", "SwapTails")


def routing(settings, instance, seed):
    import pyvrp
    from pyvrp import search

    moves = [getattr(search, name) for name in _MOVES if settings[name] == "1"]
    fewest = settings["min_perturbations"]
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(
            history_length=settings["history_length"],
            exhaustive_on_best=settings["exhaustive_on_best"] == "1",
        ),
        penalty=pyvrp.PenaltyParams(max_penalty=settings["max_penalty"]),
        neighbourhood=search.NeighbourhoodParams(
            settings["weight_wait_time"],
            settings["num_neighbours"],
            settings["symmetric_proximity"] == "1",
        ),
        operators=[search.Relocate1, *moves],
        perturbation=search.PerturbationParams(fewest, fewest + settings["more_perturbations"]),
    )
    stop = pyvrp.stop.MaxIterations(20)
    result = pyvrp.solve(_routing(instance), stop, seed, collect_stats=False, params=params)
    return math.log(result.best.distance() * (1 if result.is_feasible() else 1.5))


ROUTING = (
    Parameter("history_length", "i,log", (1, 500), 300),
    switch("exhaustive_on_best", 1),
    Parameter("max_penalty", "r,log", (1, 100000), 100000.0),
    Parameter("weight_wait_time", "r", (0, 1), 0.2),
    Parameter("num_neighbours", "i,log", (3, 50), 50),
    switch("symmetric_proximity", 1),
    Parameter("min_perturbations", "i", (1, 15), 1),
    Parameter("more_perturbations", "i", (0, 30), 24),
    *(switch(name, 1) for name in _MOVES),
)


# HiGHS: the simplex iterations to solve a random sparse linear program.


@cache
def _linear_program(instance, rows=60, columns=120):
    import highspy
    from scipy import sparse

    rng = np.random.default_rng(instance)
    entries = rng.lognormal(0, 1, (rows, columns)) * (rng.random((rows, columns)) < 0.12)
    matrix = sparse.csc_array(entries * rng.lognormal(0, 1, (rows, 1)))
    activity = matrix @ rng.random(columns)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = rows, columns
    program.col_cost_ = rng.normal(size=columns)
    program.col_lower_, program.col_upper_ = np.zeros(columns), rng.uniform(1, 20, columns)
    program.row_lower_ = np.where(rng.random(rows) < 0.4, 0.9 * activity, -np.inf)
    program.row_upper_ = 1.1 * activity
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    return program


def simplex(settings, instance, seed, limit=2000):
    import highspy

    solver = highspy.Highs()
    fixed = {"output_flag": False, "threads": 1, "solver": "simplex", "random_seed": seed}
    for name, value in (fixed | settings | {"simplex_iteration_limit": limit}).items():
        is_number = isinstance(value, str) and value.lstrip("-").isdigit()
        status = solver.setOptionValue(name, int(value) if is_number else value)
        assert status == highspy.HighsStatus.kOk, name
    solver.passModel(_linear_program(instance))
    solver.run()
    is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getInfo().simplex_iteration_count if is_solved else limit


_DUAL, _PRIMAL = ("simplex_strategy", "1"), ("simplex_strategy", "4")
SIMPLEX = (
    choice("presolve", ("on", "off"), "on"),
    choice("simplex_strategy", (1, 4), 1),
    choice("simplex_scale_strategy", (0, 2, 3, 4), 2),
    choice("simplex_dual_edge_weight_strategy", (-1, 0, 1, 2), -1, _DUAL),
    choice("simplex_primal_edge_weight_strategy", (-1, 0, 1), -1, _PRIMAL),  # 2 prints
    Parameter("dual_simplex_cost_perturbation_multiplier", "r,log", (0.01, 100000), 1.0, _DUAL),
    Parameter("primal_simplex_bound_perturbation_multiplier", "r,log", (0.01, 1000), 1.0, _PRIMAL),
    Parameter("allowed_matrix_scale_factor", "i", (0, 20), 20),
    Parameter("simplex_update_limit", "i,log", (5, 5000), 5000),
    Parameter("factor_pivot_threshold", "r,log", (0.001, 0.5), 0.1),
)


# SciPy's differential evolution: the logarithm of the error on rotated functions, D = 6.


@cache
def _rotated_function(instance, dim=6):
    rng = np.random.default_rng(instance)
    optimum = rng.uniform(-4, 4, (dim, 1))
    rotation = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    weights = np.geomspace(1, 10 ** rng.uniform(0, 2), dim)[:, None]
    ripple = rng.choice([0, 0, 3])

    def function(x):
        z = rotation @ (x.reshape(dim, -1) - optimum)
        return (weights * z**2 + ripple * (1 - np.cos(2 * np.pi * z))).sum(axis=0)

    return function


def evolution(settings, instance, seed, dim=6):
    from scipy import optimize

    size = settings["popsize"] * dim
    if settings["init"] == "sobol":
        size = 2 ** math.ceil(math.log2(size))
    least = settings["mutation"]
    result = optimize.differential_evolution(
        _rotated_function(instance),
        [(-5, 5)] * dim,
        strategy=settings["base"] + settings["crossover"],
        maxiter=400 // size - 1,
        popsize=settings["popsize"],
        tol=0,
        mutation=(least, least + settings["width"]) if settings["dither"] == "1" else least,
        recombination=settings["recombination"],
        rng=seed,
        polish=False,
        init=settings["init"],
        updating="deferred",
        vectorized=True,
    )
    return math.log10(max(result.fun, 1e-8))


EVOLUTION = (
    choice("base", ("best1", "rand1", "rand2", "randtobest1", "currenttobest1", "best2"), "best1"),
    choice("crossover", ("bin", "exp"), "bin"),
    Parameter("popsize", "i,log", (2, 20), 15),
    Parameter("mutation", "r", (0.05, 1.2), 0.5),
    switch("dither", 1),
    Parameter("width", "r", (0.01, 0.75), 0.5, ("dither", "1")),
    Parameter("recombination", "r", (0, 1), 0.7),
    choice("init", ("latinhypercube", "sobol", "halton", "random"), "latinhypercube"),
)

DESIGN = {
    "pagmo PSO": RealTarget(swarm, SWARM),
    "pagmo GA": RealTarget(genetic, GENETIC),
    "CaDiCaL": RealTarget(cadical, CADICAL, is_effort=True),
    "scikit-learn SVR": RealTarget(support_vectors, SUPPORT_VECTORS),
}
REPORT = {
    "PyVRP": RealTarget(routing, ROUTING),
    "LightGBM": RealTarget(boosting, BOOSTING),
    "HiGHS": RealTarget(simplex, SIMPLEX, is_effort=True),
    "SciPy DE": RealTarget(evolution, EVOLUTION),
}
