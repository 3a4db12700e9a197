import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import antbench as api
from antbench.benchmark.reproduction import reproducing
from antbench.reports.exporting import spreadsheet_safe
from support import EXAMPLES, antbench, tool

HOSTILE = ["<script>alert(1)</script>", "=1+1", "a_b&c", r"$\bad{ 100% #~^ ξ é 漢", "[x]"]


def test_names_stay_text_everywhere():
    rows = [
        (name, f"{name}!", run, run * index) for index, name in enumerate(HOSTILE) for run in (1, 2)
    ]
    rows = [(solver, problem, run, value) for solver in HOSTILE for _, problem, run, value in rows]
    spreadsheet_safe(pd.DataFrame(rows, columns=["solver", "problem", "run", "best_f"])).to_csv(
        "r.csv", index=False
    )
    assert "\n'=1+1,'=1+1!," in Path("r.csv").read_text()
    made = api.report("r.csv")
    assert list(made.mean_ranks) == HOSTILE
    page = made.html()
    assert HOSTILE[0] not in page
    assert page.count("<script") == api.report(EXAMPLES / "results.csv").html().count("<script")
    assert all(f">{name}<" in html.unescape(page) for name in HOSTILE)
    assert all(b"<script" not in path.read_bytes() for path in made.save_figures("figures", "svg"))
    Path("r.tex").write_text(made.latex())
    assert r"a\_b\&c" in made.latex()
    done = subprocess.run(
        [tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "r.tex"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-1500:]


def test_a_sweep_with_hostile_names_maximisation_and_nothing_feasible(shared_ray):
    def blind(evaluate, rng):
        while True:
            evaluate(rng.uniform(evaluate.lower, evaluate.upper))

    solvers = [api.solver(name=name)(blind) for name in ("=1+1", "<script>")]
    problems = [
        api.problem("@peak", maximize="5 - x1^2", bounds=[(-1, 1)], optimum=5, threshold=1e-4),
        api.problem("../o'pen", maximize="x1", bounds=[(-1, 1)]),
        api.problem("never", minimize="x1", constraints="x1 >= 2", bounds=[(-1, 1)], optimum=2),
    ]
    results = api.run(
        problems=problems,
        solvers=[*solvers, "auto"],
        runs=3,
        budget=40,
        name="../<b>'s",
        quiet=True,
    )
    api.export(results.name, "out.csv")
    assert {"'=1+1", "<script>"} < set(pd.read_csv("out.csv")["solver"])
    assert api.status()[0]["mlflow_behind"] == 0
    summaries = {
        (item["problem"], item["solver"]): item
        for item in api.report(results).as_dict()["problems"]
    }
    assert (
        summaries["@peak D=1", "auto"]["success_rate"]
        == summaries["../o'pen D=1", "auto"]["best"]
        == 1
    )
    assert summaries["never D=1", "auto"]["infeasible"] == 3
    assert (
        results.traces.query("problem == '@peak'")
        .groupby(["solver", "run"])["best_f"]
        .diff()
        .dropna()
        > 0
    ).all()
    api.export(results.name, "ioh", format="ioh")
    assert sorted(path.name for path in Path().iterdir()) == ["antbench-store", "ioh", "out.csv"]


def test_the_html_report_is_one_file_with_every_figure(finished):
    antbench(f"report small --store {finished} --output r.html --figures figures")
    page = Path("r.html").read_text()
    assert re.findall(r'id="figure-.*\n<summary><h2>(.*)</h2>', page) == [
        "Critical difference",
        "Targets reached",
        "Convergence",
        "Ranks at each budget",
        "Final results",
        "Performance profiles",
        "Data profiles",
    ]
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert "antbench run --suite fre-min --problem fre-aco/p5 --seed 0 --solver fre-aco" in page
    assert [path.read_bytes()[:4] for path in Path("figures").iterdir()] == [b"%PDF"] * 7


def test_the_report_agrees_with_pandas_and_with_its_own_export(finished):
    made = json.loads(api.report("small", store=finished).json())
    frame = api.Results("small", finished).frame
    errors = frame.query("solver == 'random' and problem == 'fre-min/b1'")["error"]
    summary = next(
        item
        for item in made["problems"]
        if (item["solver"], item["problem"]) == ("random", "fre-min/b1 D=4")
    )
    assert [summary[key] for key in ("best", "median", "mean", "sd")] == pytest.approx(
        list(errors.agg(["min", "median", "mean", "std"]))
    )
    api.export("small", "r.csv", store=finished)
    again = api.report("r.csv", threshold=1e-6).as_dict()
    assert (again["mean_ranks"], again["friedman"]) == (made["mean_ranks"], made["friedman"])


@pytest.mark.system
def test_several_sweeps_are_reported_together(finished, shared_ray):
    shutil.copytree(finished, "antbench-store")
    api.run(suites="fre-min", solvers=["fre-exact", "fre-aco"], runs=6, name="more", quiet=True)
    together = api.report("small", "more")
    assert set(together.mean_ranks) == {"fre-aco", "fre-ga", "random", "fre-exact"}
    assert "210 trials" in together.text()
    api.run(suites="fre-min", solvers="fre-aco", runs=6, budget=60, name="short", quiet=True)
    assert {"fre-aco [small]", "fre-aco [short]"} < set(api.report("small", "short").mean_ranks)
    assert "different budgets" in api.report("small", "short").text()


def test_parquet_and_iohprofiler_exports(finished):
    import iohinspector

    results = api.Results("small", finished)
    api.export("small", "r.parquet", format="parquet", store=finished)
    pd.testing.assert_frame_equal(pd.read_parquet("r.parquet"), results.frame)
    antbench(f"export small --format ioh --output ioh --store {finished}")
    manager = iohinspector.DataManager()
    manager.add_folder("ioh")
    assert len(manager.overview) == len(results.frame)
    loaded = (
        manager.select(algorithms=["random"], function_ids=[2]).load(monotonic=True).to_pandas()
    )
    expected = results.frame.query("solver == 'random' and problem == 'fre-min/b1'")["error"]
    assert sorted(loaded.groupby("data_id")["raw_y"].min()) == pytest.approx(sorted(expected))


PLAIN = (EXAMPLES / "results.csv").read_text()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN.replace(",", ";").replace(".", ","), "utf-8-sig"),
        (PLAIN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Résultats, 2024\n\n" + PLAIN.replace("\nt", "\n\nt"), "cp1252"),
        (PLAIN.replace(",", "  "), "utf-8"),
        (
            PLAIN.replace("solver,problem,run,best_f", "Solver,PROBLEM,Run,Best F").replace(
                "tabu,packing", "Tabu,Packing"
            ),
            "utf-8",
        ),
        (pd.read_csv(EXAMPLES / "results.csv").to_csv(), "utf-8"),
    ],
    ids=range(6),
)
def test_results_as_people_save_them(text, encoding):
    Path("r.csv").write_bytes(text.encode(encoding))
    assert api.report("r.csv").json() == api.report(EXAMPLES / "results.csv").json()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solver,problem,run,best_f\na,x,1,1,5", "line 2: 5 cells under 4"),
        ("solver,problem,run,best_f\na,x,1,one", "line 2, column 4"),
        ("solver;problem;run;best_f\na;x;1;1,234", "decimals or thousands"),
        ("solver,problem,run,best_f\na,x,1,1\na,x,1,2", "appears twice"),
        ("solver,problm,run,best_f\na,x,1,1", "--columns problem=problm"),
        ("x,1,2\ny,3,4", "expected a header"),
    ],
)
def test_bad_results_name_the_cause(text, message):
    Path("r.csv").write_text(text)
    with pytest.raises(api.InputError, match=message):
        api.report("r.csv")


@pytest.mark.quality
def test_reproduce_sets_figures_side_by_side(shared_ray):
    text = antbench("reproduce fre-aco").stdout
    rows = re.findall(r"^p\d +fre-aco +(\S+) +(\S+) +agrees$", text, re.MULTILINE)
    assert [published for published, _ in rows] == [
        "0.0002",
        "0.0063",
        "0.0024",
        "0.0002",
        "0.0034",
    ]
    assert "(reconstruction)" in text


@pytest.mark.quality
def test_the_thesis_and_morpso_are_reproduced_on_short_runs(monkeypatch, without_tracking):
    """The published figures and those that follow from them do not depend on our runs."""
    short = {"runs": 2, "budget": 300}
    sweeps = [file.stem for file in reproducing.SWEEPS.glob("*.toml")]
    monkeypatch.setattr(reproducing, "REDUCED", dict.fromkeys(sweeps, short))
    reproducing.REDUCED["thesis-continuous"] = short | {"solvers": "iacor-mtsls1"}
    thesis = api.reproduce("thesis", workers=0, quiet=True)
    assert len(re.findall(r"(?m)^(?:median|mean) .* the same .* differs$", thesis)) >= 4
    assert len(re.findall(r"(?m)^(?:median|mean) .* the same ", thesis)) == 6
    assert len(re.findall(r"(?m)^(?:soco|cec2005)/f\d+ +iacor-mtsls1 ", thesis)) == 40
    assert "24.299" in thesis
    morpso = api.reproduce("morpso", workers=0, quiet=True)
    frame = api.Results("reproduce-morpso-reduced").frame
    ours = frame.query("solver == 'morpso' and problem == 'morpso/minimax-1'")["best_f"].mean()
    assert f"0.1452 | {ours:.4f}" in morpso
