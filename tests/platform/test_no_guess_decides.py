"""Whatever things are called, a report names the true winner or refuses, and its flags work."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import antbench as api

WORDS = """
    solver algorithm method model heuristic problem function fn fun task dataset benchmark dim d D n
    N m size jobs instance run trial rep fold seed status state budget error gap regret best_f f F
    x y cost loss fit value result score fitness acc hv mean avg median best min max worst
    sd SD std var
    se SE ci CI iqr rank p P count sr time seconds duration evals fe nfev iteration gen step Step
    epoch opt OPT optimum bks lb ub bias runs diff delta ratio total Sum overall Friedman wins id no
    index name metric cv violation feasible valid success file sheet header row none NA null failed
    F1 f2 P1 G3 R1 run1 Levy Sphere Schaffer4 Alpine2 Schwefel221 DE+ a,b=1
"""
SPECIAL = WORDS.split()
SPECIAL += [
    "Best Fit",
    "Worst Fit",
    "Min-Min",
    "Max-Min",
    "Max Cut",
    "Min Cut",
    "DE best",
    "DE max",
]
ORDINARY_SOLVERS = ["DE", "PSO", "Ours", "alpha", "beta-2", "Hill climber", "A", "B", "v1.2"]
ORDINARY_PROBLEMS = [
    "iris",
    "wine",
    "berlin52",
    "kroA100",
    "bridge",
    "truss",
    "pump",
    "wing",
    "hull",
    "mill",
]
HEADINGS = {
    "solver": ["solver", "Algorithm", "method", "optimizer_name"],
    "problem": ["problem", "Function", "dataset", "instance"],
    "run": ["run", "seed", "trial", "rep"],
    "value": ["value", "error", "cost", "best_f", "makespan"],
}


def results(solvers, problems, seed, *, scaled, whole):
    """The first solver is best in every run, by a factor of about two or more."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([solvers, problems, range(1, 6)])
    level = np.array([1, *rng.uniform(2.5, 5, len(solvers) - 1)])[:, None, None]
    scale = 10 ** rng.uniform(-2, 3, (len(problems), 1)) if scaled else 1
    values = level * scale * rng.uniform(0.85, 1.15, index.levshape)
    runs = pd.DataFrame(
        {"value": np.round(values.ravel() * 1e4) if whole else values.ravel()}, index
    )
    runs = runs.astype(int if whole else float).rename_axis(["solver", "problem", "run"])
    order = list(rng.permutation(solvers))
    return runs.loc[order].reset_index()


def pivot(runs, index, columns, statistic="median"):
    return runs.pivot_table("value", index, columns, statistic, sort=False)


def long(runs, names):
    return runs.rename(columns=names).to_csv(index=False)


def without_runs(runs, names):
    return long(runs.drop(columns="run"), names)


def summary(runs, names):
    table = runs.groupby(["problem", "solver"], sort=False)["value"].agg(["mean", "std", "min"])
    return table.rename_axis(index=names).to_csv()


def log(runs, names):
    steps = [runs.assign(evaluations=10**k, value=runs["value"] * (4 - k)) for k in (1, 2, 3)]
    return long(pd.concat(steps), names)


def by_solver(runs, names):
    return pivot(runs, "problem", "solver").rename_axis(names["problem"]).to_csv()


def with_summaries(runs, names):
    table = pivot(runs, "problem", "solver").rename_axis(names["problem"])
    table = pd.concat([table, table.min(axis=1).rename("Minimum")], axis=1)
    return table.to_csv() + table.mean().to_frame("Average").T.to_csv(header=False)


def by_problem(runs, names):
    return pivot(runs, "solver", "problem").rename_axis(names["solver"]).to_csv()


def by_run(runs, names):
    table = pivot(runs, ["solver", "problem"], "run").add_prefix("Run ")
    return table.rename_axis(index=names).to_csv()


def runs_in_rows(runs, names):
    return pivot(runs, ["problem", "run"], "solver").rename_axis(index=names).to_csv()


def with_deviations(runs, names):
    parts = {"mean": pivot(runs, "problem", "solver", "mean")}
    parts["std"] = pivot(runs, "problem", "solver", "std")
    columns = {f"{name} {kind}": parts[kind][name] for name in parts["mean"] for kind in parts}
    return pd.DataFrame(columns).rename_axis(names["problem"]).to_csv()


NEED_NO_FLAG = [long, without_runs, summary, log, by_solver, with_summaries, by_run, runs_in_rows]
NEED_NO_FLAG.append(with_deviations)
LAYOUTS = [*NEED_NO_FLAG, by_problem]  # whose columns may as well be measures of one problem


def some(names, least, most):
    return st.lists(st.sampled_from(names), min_size=least, max_size=most, unique_by=str.lower)


def flags_in(refusal):
    """Returns the keywords of each reading that a refusal offers."""
    readings = []
    for flags in re.findall(r"^  .*?: (--.*)$", str(refusal), re.MULTILINE):
        words = iter(shlex.split(flags))
        keywords = {}
        for word in words:
            is_switch = word in ("--maximize", "--minimize")
            keywords[word[2:]] = True if is_switch else [*keywords.get(word[2:], []), next(words)]
        readings.append(keywords)
    return readings


def written(folder, layout, solvers, problems, names, seed):
    path = folder / "r.csv"
    runs = results(solvers, problems, seed, scaled=seed % 2, whole=seed % 3 == 0)
    path.write_text(layout(runs, names))
    return path


COMMON = {
    "names": st.fixed_dictionaries({role: st.sampled_from(HEADINGS[role]) for role in HEADINGS}),
    "seed": st.integers(0, 10**6),
}
QUICK = settings(max_examples=60, phases=[Phase.generate])  # shrinking would take minutes


@QUICK
@given(
    layout=st.sampled_from(NEED_NO_FLAG),
    solvers=some(ORDINARY_SOLVERS, 2, 4),
    problems=some(ORDINARY_PROBLEMS, 8, 10),
    **COMMON,
)
@pytest.mark.quality
def test_ordinary_names_are_never_refused(tmp_path, layout, solvers, problems, names, seed):
    made = api.report(written(tmp_path, layout, solvers, problems, names, seed))
    assert (made.winner, set(made.mean_ranks)) == (solvers[0], set(solvers))
    assert len(made.tables["each-problem"]) == len(solvers) * len(problems)


@QUICK
@given(
    layout=st.sampled_from(LAYOUTS),
    solvers=some(SPECIAL + 10 * ORDINARY_SOLVERS, 2, 4),
    problems=some(SPECIAL + 10 * ORDINARY_PROBLEMS, 9, 11),
    renamed=st.dictionaries(st.sampled_from(list(HEADINGS)), st.sampled_from(SPECIAL), max_size=1),
    **COMMON,
)
@pytest.mark.quality
def test_a_report_names_the_true_winner_or_refuses(
    tmp_path, layout, solvers, problems, renamed, names, seed
):
    path = written(tmp_path, layout, solvers, problems, names | renamed, seed)
    try:
        made = api.report(path)
    except api.InputError as refusal:
        for keywords in flags_in(refusal)[:3]:
            assert api.report(path, **keywords).verdict
    else:
        assert made.winner == solvers[0], made.text()[:600]


RUNS = results(["DE", "PSO", "GA"], ORDINARY_PROBLEMS, 1, scaled=True, whole=False)
MEDIANS = pivot(RUNS, "problem", "solver")[["DE", "PSO", "GA"]]
NOISE = np.random.default_rng(2).random(len(MEDIANS))


def report(table, **options):
    table.to_csv("r.csv", index=table.index.name is not None)
    return api.report("r.csv", **options)


def winners_offered(table):
    with pytest.raises(api.InputError) as refusal:
        report(table)
    return [report(table, **keywords).winner for keywords in flags_in(refusal.value)]


@pytest.mark.parametrize("name", ["instance", "function"])
@pytest.mark.parametrize("medians", [MEDIANS, (MEDIANS * 1e4).round().astype(int)])
def test_results_under_a_word_for_problems_do_not_name_the_problems(name, medians):
    table = medians.T.rename(columns={"iris": name, "wine": "cost"})
    assert winners_offered(table)[0] == "DE"


def test_numbered_runs_are_not_taken_for_solvers_beside_a_column_called_fold():
    table = pivot(RUNS, ["solver", "problem"], "run").add_prefix("Run ").reset_index()
    assert winners_offered(table.rename(columns={"solver": "fold"}))[0] == "DE"


@pytest.mark.parametrize("name", ["SD", "CI", "Best", "OPT", "time", "Delta", "cost", "p"])
def test_a_winner_with_a_common_word_for_a_name_is_not_dropped(name):
    table = (MEDIANS / MEDIANS.max(axis=None)).rename(columns={"DE": name})
    assert name in winners_offered(table)


@pytest.mark.parametrize(
    "more",
    [
        {"Best": MEDIANS.min(axis=1), "Mean": MEDIANS.mean(axis=1).round(2)},
        {"gap": (MEDIANS["GA"] / MEDIANS["DE"] * 100 - 100).round(1), "FEs": range(900, 910)},
        {"time": NOISE, "Optimum": 0, "BKS": (0.5 * MEDIANS["DE"]).round(3)},
    ],
)
def test_columns_whose_numbers_fit_their_names_are_left_out(more):
    assert list(report(MEDIANS.assign(**more)).mean_ranks) == list(report(MEDIANS).mean_ranks)


def test_sizes_in_front_of_the_solvers_do_not_win():
    table = (1e6 * MEDIANS).assign(customers=np.arange(30, 20, -1))[["customers", *MEDIANS]]
    assert "DE" in winners_offered(table)
    assert report(table.rename(columns={"customers": "nodes"})).winner == "DE"


def test_functions_named_like_summaries_are_kept():
    table = MEDIANS.rename(index={"wine": "Sum", "pump": "Max", "hull": "Friedman"})
    assert len(report(table).tables["each-problem"]) == table.size


def test_readings_that_agree_need_no_flag():
    made = report(RUNS.assign(loss=RUNS["value"] ** 2).rename(columns={"value": "cost"}))
    assert made.winner == "DE"
    assert "Every reading gives the same ranks" in made.text()
    assert set(winners_offered(RUNS.assign(loss=-RUNS["value"]))) >= {"DE"}


def test_solvers_in_rows_are_told_by_their_names():
    assert winners_offered(MEDIANS.T.rename_axis(" "))[0] == "DE"


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [
        ("feasible", "N", "Y"),
        ("is_feasible", 0.0, 1.0),
        ("Valid", ".FALSE.", ".TRUE."),
        ("infeasible", True, False),
        ("feasibility", "infeasible", "feasible"),
        ("max_violation", 0.5, -1),
    ],
)
def test_infeasible_runs_do_not_win(heading, no, yes):
    table = RUNS[RUNS["solver"] != "GA"]
    marks = [no if solver == "DE" else yes for solver in table["solver"]]
    assert report(table.assign(**{heading: marks})).winner == "PSO"


def test_an_unknown_mark_of_feasibility_is_refused():
    assert winners_offered(RUNS.assign(feasible=["?", "Y"] * 75))[0] == "DE"


def test_missing_values_make_no_winner():
    table = MEDIANS[["DE", "PSO"]].astype(object)
    table.iloc[1:, 0] = "-"
    assert report(table).winner is None
    assert report(table, missing="failed").winner == "PSO"
    assert list(report(table, missing="skipped").mean_ranks) == ["DE", "PSO"]
    assert report(table.replace("-", "timeout")).winner == "PSO"
    assert report(MEDIANS.mask(np.eye(10, 3, 2, dtype=bool))).winner == "DE"


def test_names_that_differ_in_case_are_two_solvers_if_both_are_complete():
    table = RUNS.replace({"DE": "SaDE", "PSO": "SADE"})
    for layout in (table, table.drop(columns="run"), pivot(table, "problem", "solver")):
        assert report(layout).winner == "SaDE"


@pytest.mark.parametrize(
    ("names", "dims"),
    [
        ("Schwefel12 Schwefel221 Schaffer2 Schaffer4 Alpine1 Alpine2 Levy13", set()),
        ("Sphere2 Sphere30 Schaffer2 Schaffer30 Schwefel2 Schwefel30 Schwefel221", {"2", "30"}),
    ],
)
def test_a_number_after_a_function(names, dims):
    table = MEDIANS[:7].set_axis(pd.Index(names.split(), name="function"))
    assert set(report(table).as_dict()["mean_ranks_by_dim"]) == dims


def evaluations(runs=1):
    rng = np.random.default_rng(0)
    steps = np.tile(np.arange(1, 31), runs)
    parts = {"explorer": 9.3 - 0.3 * steps, "stuck": 2 + 0 * steps}
    return pd.DataFrame(parts, pd.Index(steps, name="evaluations")) + rng.random((len(steps), 2))


@pytest.mark.parametrize("runs", [1, 3])
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_log_of_evaluations_has_one_result_for_each_run(runs, is_wide):
    table = evaluations(runs)
    bests = table.groupby(np.arange(len(table)) // 30).min().median()
    if not is_wide:
        table = table.melt(var_name="algorithm", ignore_index=False)
    found = report(table).tables["each-problem"].reset_index().set_index("solver")
    assert list(found["runs"]) == [runs] * 2
    assert found["median"].to_dict() == pytest.approx(bests.to_dict())


def test_a_curve_without_a_counter_is_not_taken_for_problems():
    assert winners_offered(evaluations().cummin().reset_index(drop=True))[0] is None


def test_optuna_studies_are_runs():
    import optuna

    def objective(trial):
        x = trial.suggest_float("x", -1, 1)
        if trial.number == 3:
            trial.report(-99, 0)
            raise optuna.TrialPruned
        return x**2

    frames = []
    bests = {}
    for name, seed in [("a", 0), ("a", 1), ("b", 2), ("b", 3)]:
        study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        study.optimize(objective, n_trials=12)
        frames.append(study.trials_dataframe().assign(sampler=name, seed=seed))
        bests.setdefault(name, []).append(study.best_value)
    found = report(pd.concat(frames)).as_dict()["problems"]
    assert {row["solver"]: row["median"] for row in found} == pytest.approx(
        {name: np.median(values) for name, values in bests.items()}
    )
    (alone,) = api.report(study.trials_dataframe(multi_index=True)).as_dict()["problems"]
    assert (alone["runs"], alone["best"]) == (1, study.best_value)


def test_nevergrads_experiments():
    from nevergrad.functions import ArtificialFunction

    rng = np.random.default_rng(0)
    rows = [
        {"loss": rng.random(), "elapsed_budget": budget, "elapsed_time": rng.random(), "error": ""}
        | ArtificialFunction(name, 2, rotation=rotation).descriptors
        | {"seed": seed, "budget": budget, "num_workers": 1, "optimizer_name": solver}
        for name, rotation in [("sphere", False), ("cigar", False), ("cigar", True)]
        for solver in ("OnePlusOne", "RandomSearch")
        for budget in (5, 20)
        for seed in (1, 2)
    ]
    table = pd.DataFrame(rows)
    medians = table.pivot_table("loss", ["name", "rotation", "budget"], "optimizer_name", "median")
    assert report(table).mean_ranks == pytest.approx(medians.rank(axis=1).mean().to_dict())


def test_mlflows_runs():
    runs = RUNS.rename(columns={"run": "seed", "value": "loss"})
    ids = [f"{number:032x}" for number in range(len(runs))]
    page = {"Run ID": ids, "Name": [f"fox-{n}" for n in runs.index], "Source Type": "LOCAL"}
    page = pd.DataFrame(page | {"Duration": "1.2s", "User": "me", "Status": "FINISHED"}).join(runs)
    page.loc[len(page)] = ["f" * 32, "sweep", "LOCAL", "9s", "me", "FINISHED", *[None] * 4]
    assert report(page).mean_ranks == report(RUNS).mean_ranks
    prefixed = runs.add_prefix("params.").rename(columns={"params.loss": "metrics.loss"})
    frame = prefixed.assign(run_id=ids, artifact_uri="file:", status="FINISHED")
    assert report(frame).winner == "DE"
    frame.loc[frame["params.solver"] == "DE", "status"] = "FAILED"
    assert list(report(frame).mean_ranks)[-1] == "DE"


def test_jmetal_maximises_the_hypervolume_alone():
    names = ["Algorithm", "Problem", "ExecutionId", "IndicatorValue"]
    table = RUNS.set_axis(names, axis=1).assign(IndicatorName="IGD")
    volumes = table.assign(IndicatorName="HV", IndicatorValue=1 / table["IndicatorValue"])
    assert report(volumes).winner == report(pd.concat([table, volumes])).winner == "DE"


@pytest.mark.parametrize("role", ["problem", "solver", "run", "value", "dim", "step"])
def test_no_role_breaks_when_it_is_ignored(role):
    for table in (RUNS, MEDIANS):
        try:
            assert report(table, columns={role: "none"}).verdict
        except api.InputError as refusal:
            assert "r.csv" in str(refusal)
