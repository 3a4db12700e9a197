"""The tables and figures that go into a paper."""

import re
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import antbench as api
from antbench.analysis.profiles import TAUS
from antbench.reports.load import load_findings
from antbench.reports.request import ReportRequest
from antbench.reports.section import figure_sections
from support import antbench, tool

NAMES = ["L-SHADE", "jSO", "CMA_ES", "DE/rand/1", "PSO", "ACO-R", "Ours & co", "GWO"]


def runs_of(solvers, problems, runs=20):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        [
            (solver, f"cec2017/f{problem}", 30, run, scale * rng.lognormal(shift))
            for problem in range(1, problems + 1)
            for scale in [10.0 ** rng.integers(-12, 6)]
            for solver in solvers
            for shift in [rng.normal()]
            for run in range(runs)
        ],
        columns=["solver", "problem", "dim", "run", "error"],
    )


@pytest.mark.parametrize("by", [None, "median"])
def test_the_comparison_agrees_with_pandas_and_scipy(by):
    runs = runs_of(NAMES[:4], 9)
    table = api.report(runs, control="jso", by=by).tables["comparison"]
    assert list(table) == ["jSO", "L-SHADE", "CMA_ES", "DE/rand/1"]
    errors = runs.groupby(["problem", "solver"])["error"]
    centres = errors.agg(by or "mean").unstack()
    marks = dict.fromkeys(table, "")
    for (problem, solver), sample in errors:
        spread = f"({stats.iqr(sample):.2e})" if by else f"± {sample.std():.2e}"
        test = stats.mannwhitneyu(sample, errors.get_group((problem, "jSO")))
        mark = "≈" if test.pvalue >= 0.05 else "+" if test.statistic < 200 else "−"
        marks[solver] += mark
        expected = f"{centres.loc[problem, solver]:.2e} {spread} {mark * (solver != 'jSO')}"
        assert table.loc[f"{problem} D=30", solver] == expected.strip()
    assert set("".join(marks.values())) == set("+≈−")
    for solver in table.columns[1:]:
        assert table.loc["+ / ≈ / −", solver] == "/".join(
            str(marks[solver].count(m)) for m in "+≈−"
        )
    assert dict(table.loc["mean rank"]) == pytest.approx(dict(centres.rank(axis=1).mean()))


def test_a_lucky_run_among_failures_is_not_the_best_and_higher_can_be_better():
    scores = {"lucky": [99.0, None, None], "steady": [5.0, 6.0, 7.0], "low": [5.0, 5.999, 7.0]}
    rows = [(name, "p", run, f) for name in scores for run, f in enumerate(scores[name])]
    runs = pd.DataFrame(rows, columns=["solver", "problem", "run", "best_f"])
    text = api.report(runs, maximize=True).markdown("comparison")
    assert "| p ↑ | 9.9000e+01 \\[1/3\\] | **6.0000e+00 ± 1.0000e+00** | 5.9997e+00 ±" in text
    assert "| mean rank | 3.00 | 1.00 | 2.00 |" in text


@pytest.mark.parametrize(
    ("solvers", "problems", "floats"),
    [
        (NAMES, 30, 1),
        (NAMES[:2], 3, 1),
        ([f"{name}:rate={n}" for name in NAMES for n in "12"], 45, 6),
    ],
)
def test_the_table_fits_a_two_column_article(solvers, problems, floats):
    runs_of(solvers, problems, runs=10).to_csv("runs.csv", index=False)
    fragment = api.report("runs.csv", control=solvers[0]).latex("comparison")
    assert fragment.count(r"\toprule") == floats
    assert fragment.count(r"\textbf") == problems
    Path("paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}Text."
        f"\n{fragment}\\end{{document}}"
    )
    command = [tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, capture_output=True, text=True).stdout
    assert "Output written" in log, log[-1500:]
    assert not re.search("Overfull|too large", log)


def test_a_workbook_has_numbers_as_numbers_and_names_as_text():
    runs = runs_of(["=1+1", "b"], 2)
    runs.to_parquet("runs.parquet")
    antbench("report runs.parquet --control b --table comparison --output t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    assert book.sheetnames == ["comparison", "notes"]
    headings, first, *_ = book["comparison"].rows
    assert (headings[4].value, headings[4].data_type) == ("=1+1 mean", "s")
    means = runs[runs["problem"] == "cec2017/f1"].groupby("solver")["error"].mean()
    assert [first[1].value, first[4].value] == pytest.approx(list(means[["b", "=1+1"]]), rel=1e-12)
    assert first[4].font.bold == (means.idxmin() == "=1+1") != first[1].font.bold


def test_solvers_are_chosen_and_renamed():
    runs = runs_of(["aco:q=1", "aco:q=2", "rivals.py:ga", "de"], 2)
    made = api.report(
        runs,
        rename=["rivals.py:ga=GA (n=50)", "aco=ACO", "aco:q=2=Wide"],
        only=["de", "aco", "GA (n=50)"],
        control="rivals.py:ga",
    )
    assert list(made.tables["comparison"]) == ["GA (n=50)", "de", "ACO:q=1", "Wide"]
    assert "rivals.py" not in made.text() + made.latex() + made.markdown()
    two = api.report(runs, only=["aco:q=1", "de"]).as_dict()
    alone = api.report(runs[runs["solver"].isin(["de", "aco:q=1"])]).as_dict()
    assert (two["mean_ranks"], two["pairs"]) == (alone["mean_ranks"], alone["pairs"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rename": "a:q=1=b"}, "would both be 'b'"),
        ({"rename": {"bb": "B"}}, "Did you mean 'b'"),
        ({"rename": "b"}, "expected OLD=NEW"),
        ({"rename": "b="}, "exactly one new name"),
        ({"control": "a"}, "name one of a:q=1, a:q=2"),
        ({"control": "b", "only": "a"}, "not among"),
        ({"table": "running-times"}, "no table 'running-times'"),
        ({"budget": 10}, "needs convergence traces"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(api.InputError, match=message):
        api.report(runs_of(["a:q=1", "a:q=2", "b"], 1, runs=2), **options)


def sweep(name, **options):
    options = {"problems": ["soco/f1", "soco/f4"], "dims": [4, 8], "runs": 4, **options}
    return api.run(name=name, workers=0, quiet=True, **options)


@pytest.mark.parametrize(("asked", "used"), [(100, 100), (500, 486), ("1d", "1d")])
def test_a_smaller_budget_gives_what_a_shorter_run_does(without_tracking, asked, used):
    """Neither solver plans for its budget."""
    solvers = ["random", "sep-acor"]
    cut = api.report(sweep("long", solvers=solvers, budget=1000), budget=asked).as_dict()
    short = api.report(sweep("short", solvers=solvers, budget=used)).as_dict()
    for key in ("problems", "mean_ranks", "running_times"):
        pd.testing.assert_frame_equal(pd.json_normalize(cut[key]), pd.json_normalize(short[key]))
    assert any("486 for 500" in note for note in cut["notes"]) == (asked == 500)
    with pytest.raises(api.InputError, match="no run had more than 1,000"):
        api.report("long", budget=2000)


def test_profiles_follow_their_definition(without_tracking):
    hill = api.problem("hill", maximize="7 - x1^2 - x2^2", bounds=[(-3, 4)] * 2)
    results = sweep("s", problems=[hill], solvers=["random", "sep-acor"], budget=900, runs=5)
    profiles = load_findings(ReportRequest(results)).profiles
    traces = results.traces.groupby(["run", "solver"])
    best = results.frame["best_f"].max()
    start = traces["best_f"].first().median()
    for tau in TAUS:
        solving = results.traces[results.traces["best_f"] >= best - tau * (best - start)]
        times = solving.groupby(["run", "solver"])["evaluations"].min().unstack()
        times = times.reindex(index=range(1, 6), columns=profiles.solvers).fillna(np.inf).to_numpy()
        assert profiles.times[tau].tolist() == times.tolist()
        within_double = np.isfinite(times) & (times <= 2 * times.min(axis=1, keepdims=True))
        shares = [profiles.share_within(ratios, [2])[0] for ratios in profiles.ratios(tau).T]
        assert shares == pytest.approx(within_double.mean(axis=0))
        assert profiles.gradients(tau).tolist() == (times / 3).tolist()


@pytest.fixture
def grid(without_tracking):
    colonies = {
        "name": "sep-acor",
        "label": "ACO",
        "ants": 5,
        "q": [0.5, 0.01],
        "xi": [0.3, 0.8, 2],
    }
    return sweep("grid", solvers=[colonies, {"name": "random", "label": "Blind"}], budget=600)


def test_a_grid_gives_effects_a_heat_map_and_columns(grid):
    made = api.report(grid)
    settings = grid.settings_frame.dropna(subset="q").groupby("solver")[["q", "xi", "ants"]].first()
    assert settings.loc["ACO:q=0.5,xi=0.8"].tolist() == [0.5, 0.8, 5]
    settings["rank"] = pd.Series(made.mean_ranks)
    effects = made.tables["effects"].loc["ACO"]
    for name in ("q", "xi"):
        means = settings.groupby(name)["rank"].mean()
        assert effects.loc[name, "mean rank"].tolist() == pytest.approx(means.tolist())
        share = means.var(ddof=0) / settings["rank"].var(ddof=0)
        assert effects.loc[name, "share"].tolist() == pytest.approx([share] * len(means))
    cells = made.figure("grid").axes[-1].collections[0].get_array()
    assert cells.tolist() == settings.pivot_table("rank", "q", "xi").to_numpy().tolist()


def test_a_new_label_reruns_nothing_and_a_reused_one_mixes_nothing(without_tracking):
    first = sweep("s", solvers="sep-acor:q=0.5", budget=50).frame
    relabelled = sweep("s", solvers={"name": "sep-acor", "q": 0.5, "label": "A"}, budget=50).frame
    assert relabelled.equals(first.assign(solver="A"))
    changed = sweep("s", solvers={"name": "sep-acor", "q": 0.1, "label": "A"}, budget=50)
    assert changed.settings_frame["q"].tolist() == [0.1] * len(first)
    with pytest.raises(api.InputError, match="two different solvers are named 'A'"):
        sweep("s", solvers=[{"name": name, "label": "A"} for name in ("acor", "random")])


def test_a_parameter_called_label_stays_a_parameter(without_tracking):
    def search(evaluate, rng, label="a", seed=1):
        evaluate(evaluate.lower)

    frame = sweep("s", solvers={"name": search, "label": ["b", "c"]}, runs=1).settings_frame
    assert (set(frame["label"]), set(frame["solver_seed"])) == ({"b", "c"}, {1})


def test_scaling_draws_the_medians_and_running_times(grid):
    made = api.report(grid, only=["ACO:q=0.5,xi=0.8"])
    errors, times = made.figure("scaling", problem="f1").axes
    ours = "solver == 'ACO:q=0.5,xi=0.8' and problem == 'soco/f1'"
    medians = grid.frame.query(ours).groupby("dim")["error"].median()
    assert errors.lines[0].get_xydata().ravel() == pytest.approx(
        medians.reset_index().values.ravel()
    )
    assert (errors.get_yscale(), times.get_yscale()) == ("log", "log")
    target = float(times.get_title().split()[-1])
    reaching = grid.traces.query(f"{ours} and error <= {target}")
    first_hits = reaching.groupby(["dim", "run"])["evaluations"].min().groupby("dim")
    erts = (first_hits.sum() + 600 * (4 - first_hits.size())) / first_hits.size()
    expected = (erts / erts.index).reindex([4, 8]).tolist()
    assert times.lines[0].get_ydata() == pytest.approx(expected, nan_ok=True)


def test_every_figure_fits_a_column(grid):
    made = api.report(grid)
    runners = {name: lambda settings, instance, seed: 0 for name in ("a" * 40, "b")}
    of_runners = api.report(
        api.run(runners=runners, instances=[1], store="own", workers=0, tracking="none")
    )
    solvers = ["nsga2:population=10,crossover=0.8,eta_crossover=10,eta_mutation=10", "random"]
    options = {"store": "own", "workers": 0, "tracking": "none", "runs": 3, "budget": 100}
    of_fronts = api.report(api.run(problems="re/re21", solvers=solvers, name="f", **options))
    sources = dict.fromkeys(("fronts", "attainment", "attainment-difference"), (of_fronts, None))
    sources["cactus"] = of_runners, None
    for name in figure_sections():
        source, problem = sources.get(name, (made, "soco/f4"))
        figure = source.figure(name, problem=problem, width="8.5cm")
        figure.draw_without_rendering()
        inked = figure.get_tightbbox()
        assert figure.get_figwidth() == pytest.approx(8.5 / 2.54)
        assert min(inked.min) > -0.02, name
        assert max(inked.max - figure.get_size_inches()) < 0.02, name
    antbench("report grid --figure convergence --problem f1 --width column --output c.pdf")
    assert re.search(rb"/MediaBox \[ ?0 0 252 ", Path("c.pdf").read_bytes())
    with pytest.raises(api.InputError, match="it needs a function at several dimensions"):
        made.figure("scaling", problem="soco/f1 D=4")
