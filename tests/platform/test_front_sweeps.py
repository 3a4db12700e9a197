"""Sweeps and tuning jobs whose trials keep fronts, and their reports."""

import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import antbench
from antbench import InputError
from antbench.reports.front_plots import Attainment, Objectives
from antbench_core.indicators import Scale
from support import EXAMPLES, mlflow_client
from support import antbench as command

HOSTILE = "<img src=x onerror=alert(1)>"
TRADE = f"""
minimize = {{ cost = "100 * a + if(metal == 'oak', 5, 0) + n" }}
maximize = {{ "=gain" = "sqrt(a) * if(metal == 'oak', 1.3, 1) + n / 40" }}
constraints = ["a + n >= 0.05"]
[variables]
a = [0, 1]
n = {{ low = 0, high = 5, step = 1 }}
metal = {{ choices = ["oak", "{HOSTILE}"] }}
"""
SOLVERS = ["nsga2:population=10", "random"]


def sweep(problems="trade.toml", solvers=SOLVERS, **options):
    Path("trade.toml").write_text(TRADE)
    options = {"name": "s", "runs": 4, "budget": 300, "workers": 0, "tracking": "none", **options}
    return antbench.run(problems=problems, solvers=solvers, **{"front": True} | options)


def pygmos(points, ideal, nadir, reference=1.1):
    import pygmo

    scaled = (np.asarray(points) - ideal) / np.subtract(nadir, ideal)
    inside = scaled[(scaled < reference).all(axis=1)]
    return pygmo.hypervolume(inside).compute([reference] * len(ideal)) if len(inside) else 0.0


def values(report):
    return report._findings.dataset.trials.set_index(["solver", "run"])["best_f"].sort_index()


def test_every_output_has_the_hypervolume_of_the_exported_points_on_the_stated_scale():
    results = sweep()
    report = antbench.report("s")
    (scale,) = report.as_dict()["scales"]
    points = results.fronts
    assert list(points)[5:] == ["evaluation", "cost", "=gain", "a", "n", "metal"]
    assert scale["ideal"] == [points["cost"].min(), points["=gain"].max()]
    assert scale["source"] == "the pooled runs"
    assert "Adding a solver can move" in report.text()
    problem = antbench.get_problem("trade.toml")
    for _, point in points.head(30).iterrows():
        assert problem.objective_values(point[-3:].tolist()) == point[["cost", "=gain"]].tolist()

    runs = points.groupby(["solver", "run"])[["cost", "=gain"]]
    expected = runs.apply(pygmos, scale["ideal"], scale["nadir"])
    frame = results.frame.set_index(["solver", "run"]).sort_index()
    last = results.traces.groupby(["solver", "run"])["best_f"].last()
    for found in (values(report), frame["hypervolume"], frame["best_f"], last):
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-12)
    assert list(frame["front_size"]) == list(runs.size())
    table = report.tables["each-problem"]
    assert list(table["mean"]) == pytest.approx(list(expected.groupby("solver").mean()))
    assert "of the hypervolume" in report.latex("comparison")

    antbench.export("s", "trials.csv")
    assert antbench.report("trials.csv").mean_ranks == report.mean_ranks
    antbench.export("s", "points.csv", fronts=True)
    assert "'=gain" in Path("points.csv").read_text()
    antbench.export("s", "points.parquet", fronts=True, format="parquet")
    assert pd.read_parquet("points.parquet").equals(points)
    with pytest.raises(InputError, match="points of fronts"):
        antbench.report("points.csv")
    with pytest.raises(InputError, match="for one objective"):
        antbench.export("s", "folder", format="ioh")


def test_a_fixed_scale_does_not_move_when_a_solver_is_added():
    ends = {"ideal": "0,1.5", "nadir": [110, 0]}
    sweep()
    before = values(antbench.report("s", **ends))
    sweep(solvers=[*SOLVERS, "auto"])
    report = antbench.report("s", **ends)
    assert values(report).loc[before.index].equals(before)
    assert "can move" not in report.text()
    assert "--ideal=0.0,1.5" in report._findings.dataset.commands[-1]
    for wrong, message in [
        ({"ideal": "0,0", "nadir": "1,1"}, "better"),
        ({"ideal": "0", "nadir": "1"}, "2 objectives"),
        ({"ideal": "0,1"}, "together"),
    ]:
        with pytest.raises(InputError, match=message):
            antbench.report("s", **wrong)


def test_each_indicator_orders_the_solvers_and_igd_plus_is_pymoos():
    from pymoo.indicators.igd_plus import IGDPlus

    results = sweep(
        "zdt/zdt1", ["random", "nsga2:population=20"], dims=5, runs=6, budget=1000, front=False
    )
    for name in ("hv", "igd+", "epsilon", "R2"):
        report = antbench.report("s", indicator=name)
        assert report.winner == "nsga2:population=20"
        assert "pooled" not in report.text()
    f1 = np.linspace(0, 1, 1000)
    measure = IGDPlus(np.column_stack([f1, 1 - np.sqrt(f1)]))
    expected = results.fronts.groupby(["solver", "run"]).apply(
        lambda run: measure(run[["f1", "f2"]].to_numpy())
    )
    assert values(antbench.report("s", indicator="igd+")).to_numpy() == pytest.approx(expected)
    with pytest.raises(InputError, match="Use igd"):
        antbench.report("s", indicator="igd")


@pytest.mark.parametrize("indicator", ["hv", "epsilon"])
def test_a_smaller_budget_gives_what_a_shorter_run_gives(indicator):
    for name, budget in [("long", 700), ("short", 200)]:
        sweep("dtlz/dtlz2", name=name, budget=budget, dims=4, runs=2)
    cut = antbench.report("long", budget=200, indicator=indicator)
    short = antbench.report("short", indicator=indicator)
    assert values(cut).to_numpy() == pytest.approx(values(short).to_numpy(), rel=1e-12)
    assert "not exact" not in cut.text()
    drawn = [item._pages.gallery.get("fronts").plot.panels[0].series[0] for item in (cut, short)]
    assert len(drawn[0].x) == len(drawn[1].x)
    assert min(drawn[0].x) == min(drawn[1].x)


def test_without_the_flag_the_objectives_are_combined_and_that_is_said(capsys):
    frame = sweep(solvers="pymoo:algorithm=NSGA2", front=False, runs=1).frame
    assert "combined into one minimax value" in capsys.readouterr().err
    assert "hypervolume" not in frame
    assert "add --front" in antbench.report("s").text()
    assert antbench.solve("trade.toml", budget=20).objectives
    assert "add --front" in capsys.readouterr().err
    with pytest.raises(InputError, match="no fronts"):
        antbench.export("s", fronts=True)
    with pytest.raises(InputError, match="keeps them with --front"):
        antbench.report("s", indicator="hv")
    sweep(solvers="pymoo:algorithm=NSGA2", runs=1, name="fronts")
    assert "0 in the ledger" in capsys.readouterr().err
    with pytest.raises(InputError, match="one has fronts"):
        antbench.report("s", "fronts")
    with pytest.raises(InputError, match="--front needs"):
        sweep("soco/f1")
    with pytest.raises(InputError, match="also --front"):
        sweep(front=False, indicator="r2")


def test_runs_without_a_point_rank_last_and_solvers_of_one_objective_are_named():
    def idle(evaluate, rng):
        evaluate(evaluate.lower)

    def broken(evaluate, rng):
        evaluate(evaluate.upper)
        raise ValueError("no")

    results = sweep(["trade.toml", "classic/cigar"], ["random", "de", idle, broken], dims=2)
    of_idle = results.frame.query("solver == 'idle' and problem == 'trade'")
    assert list(of_idle["front_size"]) == [0] * 4
    assert of_idle["hypervolume"].isna().all()
    assert set(results.fronts["solver"]) == {"random", "de"}
    report = antbench.report("s", where={"problem": "trade"})
    assert list(report.mean_ranks.values())[2:] == [3.5, 3.5]
    assert "4 trials found no feasible value" in report.text()
    assert "the fronts of de are by-products" in report.text()
    assert "error, or hypervolume" in antbench.report("s").text("comparison")
    never = antbench.problem(
        "never", minimize=["x1", "-x1"], constraints="x1 >= 2", bounds=[(0, 1)]
    )
    assert sweep(never, name="never").fronts.empty
    assert antbench.report("never").winner is None


def test_a_sweep_stops_when_its_indicator_has_decided_and_reports_on_that():
    results = sweep("wfg/wfg4", runs=40, budget=1000, dims=6, until_decided=True, indicator="igd+")
    assert len(results.frame) < 40
    report = antbench.report("s")
    assert report.ahead == SOLVERS[0]
    assert report.as_dict()["indicator"] == "igd+"


def test_a_budget_in_seconds_keeps_fronts():
    results = sweep("re/re21", budget="0.05s", runs=2)
    assert (results.frame["front_size"] > 20).all()
    early, late = (values(antbench.report("s", budget=at)) for at in ("0.001s", "0.05s"))
    assert (early.fillna(0) <= late).all()
    assert antbench.report("s", budget="0.01s", indicator="r2").figure("fronts")


@pytest.mark.parametrize(
    ("problem", "indicator"), [("re/re34", None), ("trade.toml", None), ("trade.toml", "igd+")]
)
def test_tuning_races_on_the_indicator(problem, indicator):
    Path("trade.toml").write_text(TRADE)
    tuning = antbench.tune(
        solver="nsga2:population=10,crossover=0,mutation=0",
        params={"mutation": (0.0, 1.0)},
        problems=problem,
        front=True,
        indicator=indicator,
        budget=300,
        max_runs=40,
        test_runs=4,
        workers=0,
        tracking="none",
        name="job",
    )
    assert tuning.settings["mutation"] > 0.3
    assert ("IGD+" if indicator else "negated hypervolume") in str(tuning)
    labels = set(antbench.Results("job").frame["solver"])
    assert ("auto, for the scale" in labels) == (problem == "trade.toml")


def test_attainment_is_the_share_of_runs_that_dominate_a_point():
    from matplotlib.path import Path as Outline

    rng = np.random.default_rng(0)
    runs = {
        name: [np.sort(rng.random((6, 2)), axis=0) * [1, -1] + [0, 1] for _ in range(size)]
        for name, size in (("a", 5), ("b", 4))
    }
    runs["b"][0] = np.zeros((0, 2))
    objectives = Objectives(names=["x", "y"], maximize=[False, False])
    attainment = Attainment(objectives, runs, Scale((0.0, 0.0), (1.0, 1.0), ""))
    points = rng.random((400, 2))

    def share(name, at):
        return np.mean([(run[:, None] <= at).all(axis=2).any(axis=0) for run in runs[name]], axis=0)

    is_clear = np.all([share(name, points - 0.006) == share(name, points) for name in runs], axis=0)
    points = points[is_clear]
    median = attainment.median("a", 0)
    corners = np.column_stack([median.x, median.y])
    assert (
        (corners[:, None] <= points).all(axis=2).any(axis=0) == (share("a", points) >= 0.5)
    ).all()
    drawn = np.zeros(len(points))
    for series in attainment.differences({"a": 0, "b": 1}):
        least = int(series.name.split()[2][:-1]) * (1 if series.name[0] == "a" else -1)
        for rectangle in np.column_stack([series.x, series.y]).reshape(-1, 5, 2):
            drawn[Outline(rectangle[:4]).contains_points(points)] = least
    lead = (100 * (share("a", points) - share("b", points))).round()
    assert len(set(drawn)) > 3
    assert (drawn == np.sign(lead) * np.minimum(abs(lead) // 20 * 20, 80)).all()


def test_figures_have_linear_axes_and_parallel_ones_beyond_three_objectives():
    sweep(["trade.toml", "re/re37", "re/re41"], runs=3, budget=100)
    gallery = antbench.report("s")._pages.gallery
    panels = gallery.get("fronts").plot.panels
    assert [len(panel.x.categories) for panel in panels] == [0, 0, 0, 4, 0]
    assert not any(panel.x.is_log or panel.y.is_log for panel in panels)
    assert panels[-1].y.label == "=gain (maximised)"
    for name in ("attainment", "attainment-difference"):
        (panel,) = gallery.get(name).plot.panels
        assert panel.y.limits[0] < 0.5 < 1.3 < panel.y.limits[1]
        assert len(pd.read_csv(io.BytesIO(gallery.get(name).content("csv")))) > 10


@pytest.mark.system
def test_fronts_are_the_same_on_ray_and_reach_mlflow_packs_and_a_repeat(shared_ray):
    Path("trade.toml").write_text(TRADE)
    Path("s.toml").write_text(
        'problems = ["trade.toml", "re/cre22"]\nfront = true\nbudget = 200\nruns = 2\n'
        'solvers = ["auto", "sms-emoa"]'
    )
    command("run s.toml --workers 2")
    command("run s.toml --workers 0 --store other --tracking none")
    assert antbench.Results("s").fronts.equals(antbench.Results("s", "other").fronts)
    assert "8 in the ledger" in command("run s.toml").stderr

    client = mlflow_client()
    experiment = client.get_experiment_by_name("s").experiment_id
    runs = client.search_runs([experiment], "params.problem = 're/cre22'")
    frame = antbench.Results("s").frame.query("problem == 're/cre22'")
    assert sorted(run.data.metrics["hypervolume"] for run in runs) == sorted(frame["hypervolume"])
    assert sorted(run.data.metrics["front_size"] for run in runs) == sorted(frame["front_size"])
    assert client.search_runs([experiment], "metrics.mean_hv > 0")

    command("pack s --output s.zip")
    assert "8 repeat to the bit" in command("verify s.zip").stdout
    command("unpack s.zip --store third")
    assert antbench.Results("s", "third").fronts.equals(antbench.Results("s").fronts)
    assert antbench.report("s.zip").mean_ranks == antbench.report("s").mean_ranks

    from antbench.reports.pages.trial import trial_page
    from antbench.storage.store import Store

    trial = antbench.report("s")._findings.dataset.trials.query("case == 'trade D=3'").iloc[0]
    page = trial_page(Store.at(None), "s", int(trial["entry"]))
    again = json.loads(
        command(shlex.join([*shlex.split(page.first[-1].code)[1:], "--json"])).stdout
    )
    assert (
        again["objectives"]
        == page.table("front").table.flat_frame().iloc[:, :2].to_numpy().tolist()
    )


@pytest.mark.system
def test_a_program_is_told_each_objective_and_their_number():
    Path("walk.py").write_text(
        "import os, random\n"
        "dim, budget, seed = map(int, input().split()); input(); input(); random.seed(seed)\n"
        "assert os.environ['ANTBENCH_OBJECTIVES'] == '2'\n"
        "for _ in range(budget):\n"
        "    x = [1 + 4 * random.random(), 1 + 9 * random.random()]\n"
        "    print(*x, flush=True)\n"
        "    score, weight, deflection, g = map(float, input().split())\n"
        "    assert abs(weight - x[0] * x[1]) < 1e-9\n"
    )
    results = sweep(EXAMPLES / "problems/beam.toml", ["python walk.py"], runs=1, budget=50)
    assert results.frame["hypervolume"][0] > 0.5


@pytest.mark.system
def test_choosing_a_point_in_the_dashboard_shows_its_design():
    from dashboards import browser_page, served

    points = sweep(tracking="all").fronts
    entry = antbench.report("s")._findings.dataset.trials["entry"][0]
    with served() as home, browser_page(home.partition("antbench/")[0], 1280) as page:
        for address, part in [
            ("problem?name=s&case=trade+D%3D3", "fronts"),
            (f"trial?name=s&number={entry}", "front"),
        ]:
            page.goto(home + address)
            mark = page.locator(f"#figure-{part} .scatterlayer .point").first
            mark.scroll_into_view_if_needed()
            box = mark.bounding_box()
            page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            page.wait_for_selector(f"#figure-{part} .hovertext")
            page.mouse.down(), page.mouse.up()
            chosen = page.locator(f"#figure-{part} .chosen", has_text="Design:")
            design = dict(
                item.split(" = ") for item in chosen.inner_text().split("Design: ")[1].split(", ")
            )
            same = points[np.isclose(points["a"], float(design["a"]), rtol=1e-6)]
            assert (design["metal"], int(design["n"])) in zip(same["metal"], same["n"], strict=True)
            assert page.locator("main img").count() == 0
