"""What the dashboard's pages say, and that it is what the commands say."""

import html
import json
import re
import shlex
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import antbench as api
from antbench.cli import app
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Pace, Store, save_pace
from dashboards import HOSTILE, HOSTILE_NAME, client_of, code_of, parts_of, rows_of, text_of
from support import ledger_rows, mlflow_client, results_frame


@pytest.fixture
def get(every_kind):
    return client_of(every_kind / "antbench-store")


def run_here(command):
    return CliRunner().invoke(app, shlex.split(command)[1:])


def verdict_of(response):
    return text_of(re.search(r'<p class="verdict">.*?</p>', response.text, re.DOTALL)[0])


def test_home_has_everything_with_its_state_and_verdict(get, every_kind):
    store = every_kind / "antbench-store"
    page = get().text.replace("<tr>\n", "<tr>")
    rows = {name: rest for name, *rest in rows_of(page)}
    failed = api.Results(HOSTILE_NAME, store).failed
    result = json.loads((store / "reports/job/result.json").read_text())
    assert list(rows) == ["talk", "job", "five", HOSTILE_NAME]
    assert rows["five"] == [
        "sweep",
        "Finished",
        "760 trials",
        api.report("five", store=store).verdict,
    ]
    assert rows[HOSTILE_NAME][2] == f"99 trials, {failed} failed"
    assert rows["job"][::3] == ["tuning job", result["verdict"]]
    assert rows["talk"][:3] == ["dialogue", "Finished", "1 round"]


@pytest.mark.parametrize(
    ("query", "options"),
    [
        ({}, {}),
        ({"solver": ["pso", "jso"]}, {"only": ["pso", "jso"]}),
        ({"budget": "10d"}, {"budget": "10d"}),
        ({"problem": ["soco/f2 D=4", "soco/f9 D=4"]}, {"where": ["problem=f2", "problem=f9"]}),
        ({"name": [HOSTILE_NAME], "dim": "3"}, {"where": "dim=3"}),
        ({"name": ["five", HOSTILE_NAME]}, {}),
    ],
)
def test_a_view_says_what_the_report_says(get, every_kind, query, options):
    query = {"name": ["five"]} | query
    made = api.report(*query["name"], store=every_kind / "antbench-store", **options)
    page = get("results", **query)
    assert verdict_of(page) == made.verdict
    assert ("Exploratory" in page.text) == bool(options)
    ranks = rows_of(parts_of(page.text).get("table-mean-ranks", ""))
    assert ranks == [[name, f"{rank:.2f}"] for name, rank in made.mean_ranks.items()]


def test_stars_and_triangles_follow_the_tests():
    values = np.random.default_rng(0).normal(size=(3, 3, 12))
    values[0, 1] -= 5  # s1 wins p0
    values[1, 2] += 5  # s2 is behind on p1
    table = api.report(results_frame(values), table="wins").text()
    rows = [line.split(maxsplit=2) for line in table.splitlines()[4:]]
    assert [row[:2] for row in rows] == [["p0", "s1"], ["p1", "-"], ["p2", "-"]]
    assert [sorted(re.findall("[★☆▽]", row[2])) for row in rows] == [
        sorted("★▽▽"),
        sorted("☆▽"),
        ["☆"],
    ]
    assert stats.mannwhitneyu(values[1, 0], values[1, 1]).pvalue > 0.05
    assert f"★ {np.median(values[0, 1]):.6g}" in rows[0][2]


def test_the_winner_of_the_runs_has_the_star_even_without_the_best_median():
    ours = np.arange(21.0)
    theirs = ours + 0.9
    theirs[10] = 9.95
    made = api.report(results_frame(np.array([[ours, theirs]]), paired=True), table="wins")
    assert np.median(theirs) < np.median(ours)
    assert made.winner == "s0"
    assert made.text().splitlines()[-1].split() == ["p0", "s0", "★", "10", "▽", "9.95"]


def test_a_problem_has_its_rows_of_the_whole_and_its_best_points(get, every_kind):
    case = "shifted/crate D=3"
    whole = parts_of(get("results", name=HOSTILE_NAME).text)
    parts = parts_of(get("problem", name=HOSTILE_NAME, case=case).text)
    assert {"figure-convergence", "figure-box-plots"} < set(parts)
    for name in ("table-problem-tests", "table-running-times"):
        assert rows_of(parts[name]) == [row for row in rows_of(whole[name]) if row[0] == case] != []
    frame = api.Results(HOSTILE_NAME, every_kind / "antbench-store").frame
    frame = frame.query("problem == 'shifted/crate' and dim == 3 and status == 'ok'")
    best = frame.loc[frame.groupby("solver")["error"].idxmin()]
    assert {row[1]: json.loads(row[3]) for row in rows_of(parts["table-best-points"])} == dict(
        zip(best["solver"], map(json.loads, best["x"]), strict=True)
    )
    assert len(rows_of(parts["table-trials"])) == 18


def test_the_command_of_each_trial_repeats_it(get, every_kind, monkeypatch):
    monkeypatch.chdir(every_kind)
    query = """SELECT name, min(entries.id), best_f, message FROM entries
               JOIN trials ON trials.id = trial JOIN sweeps ON sweeps.id = sweep
               WHERE name != 'five' GROUP BY name, status,
               iif(name = 'job', run < 1, label || json_extract(
                   (SELECT body FROM facts WHERE id = problem), '$.name'))"""
    trials = ledger_rows("antbench-store", query)
    assert len(trials) > 17
    for name, number, best_f, message in trials:
        parts = parts_of(get("trial", name=name, number=number).text)
        done = run_here(code_of(parts["text-repeat"]) + " --json")
        if message:
            assert message.endswith("luck (mine.py, line 5)")
            assert (done.exit_code, message in done.stderr) == (1, True)
            assert code_of(parts["text-traceback"]).splitlines()[1:5:3] == [
                "  mine.py, line 9, in fragile",
                '    raise ValueError("bad <script>alert(1)</script> luck")',
            ]
        else:
            assert json.loads(done.stdout)["best_f"] == best_f


def test_an_error_in_a_live_function_has_its_place_and_no_command(without_tracking):
    def broken(evaluate, rng):
        return 1 / 0

    options = {"problems": "soco/f1", "dims": 4, "budget": 9, "runs": 1, "workers": 0}
    frame = api.run(solvers=[broken, "random"], name="s", quiet=True, **options).frame
    assert frame["message"][0].endswith(
        f"(test_dashboard.py, line {broken.__code__.co_firstlineno + 1})"
    )
    get = client_of()
    pages = [
        text_of(get("trial", name="s", number=entry).text)
        for (entry,) in ledger_rows(
            "antbench-store", "SELECT id FROM entries WHERE trial ORDER BY label"
        )
    ]
    assert "return 1 / 0" in pages[0]
    assert ["No command can" in page for page in pages] == [True, False]
    assert "ZeroDivisionError" in api.report("s").tables["failures"].index[0][0]
    assert "return 1 / 0" in api.report("s").html()


def test_a_call_of_a_runner_has_a_cost_and_no_dimension(without_tracking):
    def cost(settings, instance, seed):
        return settings["x"] + len(instance)

    options = {"max_runs": 60, "test_runs": 5, "workers": 0, "quiet": True}
    api.tune(runner=cost, space={"x": (0.0, 1.0)}, instances=["north"], name="t", **options)
    ((number,),) = ledger_rows("antbench-store", "SELECT min(id) FROM entries WHERE trial")
    page = client_of()("trial", name="t", number=number).text
    settings = dict(rows_of(parts_of(page)["table-settings"]))
    assert list(settings) == ["runner", "x", "instance", "run", "seed", "node", "seconds"]
    assert f"Run 1 of x={settings['x']} on north." in text_of(page)
    assert f"The runner gave a cost of {float(settings['x']) + 5:.10g}." in text_of(page)


@pytest.mark.parametrize(
    ("address", "query"),
    [
        ("results", {"name": HOSTILE_NAME, "solver": [HOSTILE, "random"], "budget": "31"}),
        ("problem", {"name": HOSTILE_NAME, "case": "beam D=2"}),
        ("trial", {"name": "five", "number": 500}),
        ("results", {"name": "job"}),
        ("results", {"name": "talk"}),
    ],
)
def test_each_download_is_what_its_command_writes(get, address, query):
    parts = parts_of(get(address, **query).text)
    with_files = {key: part for key, part in parts.items() if not key.startswith("text")}
    assert len(with_files) > 2
    first_figure = next(key for key in with_files if key.startswith("figure"))
    for key, part in with_files.items():
        links = map(html.unescape, re.findall(r'href="([^"]+)" download', part))
        for link in (item for item in links if key == first_figure or item.endswith("csv")):
            file = f"{key}.{link[-3:]}"
            command = re.sub(r"--output \S+", f"--output {file}", code_of(part))
            assert run_here(command).exit_code == 0, command
            assert get(link).data == Path(file).read_bytes(), command
        assert len(pd.read_csv(f"{key}.csv")) > 0


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("results?name=fivee", 404, "Nothing in this store is named 'fivee'. It has: talk, job"),
        ("results?name=ledger.db", 404, "Nothing in this store"),
        ("results?name=<script>alert(1)</script>", 404, "named '<script>alert(1)</script>'"),
        ("results", 400, "Choose at least one"),
        ("results?name=five&solvers=pso", 400, "no parameter 'solvers'"),
        ("results?name=five&solver=pos", 400, "pso"),
        ("results?name=five&dim=x", 400, "No row has dim=x"),
        ("results?name=five&problem=%00", 400, "problem="),
        ("results?name=five&budget=-1", 400, "Budget"),
        ("results?name=five&budget=1e400", 400, "Budget"),
        ("results?name=five&budget=301", 400, "no run had more than 300"),
        ("results?name=five&budget=10&budget=20", 400, "given twice"),
        ("results?name=five&table=wins&format=pdf", 400, "table format"),
        ("results?name=five&figure=scaling&format=pdf", 400, "no figure 'scaling'"),
        ("results?name=five&figure=ecdf", 400, "Format: expected"),
        ("results?name=job&solver=a", 400, "only among sweeps"),
        ("problem?name=five&case=f99", 404, "no problem 'f99'"),
        ("problem?name=job&case=a", 400, "not a sweep"),
        ("trial?name=five&number=1", 400, "no trial 1"),
        ("trial?name=five&number=1%20OR%201", 400, "Number"),
        ("trial?name=five&number=" + "9" * 30, 400, "Number"),
        ("trial?name=five&name=job&number=1", 400, "one name"),
        ("static/../routes.py", 404, "no such page"),
        ("a/b/c", 404, "no such page"),
    ],
)
def test_a_bad_address_gets_a_clear_page(get, address, status, message):
    page = get(address, status).text
    assert message in text_of(page)
    assert "<script" not in page


def test_jobs_and_dialogues_are_put_side_by_side_without_a_test(get):
    page = text_of(get("results", name=["job", "talk", "five"]).text)
    assert all(text in page for text in ("nothing here is tested", "fre-aco:q=", "Round 1 of"))


def test_pages_link_to_mlflow_and_back(get, every_kind):
    client = mlflow_client(every_kind / "antbench-store")
    experiments = [client.get_experiment_by_name(name) for name in ("five", HOSTILE_NAME)]
    first, second = (item.experiment_id for item in experiments)
    assert f"#/experiments/{first}/runs" in get("results", name="five").text
    description = experiments[0].tags["mlflow.note.content"]
    assert description.startswith(verdict_of(get("results", name="five"))[:40])
    link = re.search(r"\(\./antbench/(.*?)\)", description)[1]
    assert get(link, 302).location == "results?name=five"
    assert get("from-mlflow", 302, experiment=[first, second]).location.count("name=") == 2
    assert get("from-mlflow", 302, experiment="0").location.startswith("../#/experiments/0/runs")
    run = re.search(r"runs/(\w+)", get("to-mlflow", 302, name="five", number=500).location)[1]
    seed = client.get_run(run).data.params["seed"]
    back = get("from-mlflow", 302, experiment=first, run=run).location
    assert (back, f"--seed {seed}" in get(back).text) == ("trial?name=five&number=500", True)


def test_the_pages_change_nothing(every_kind):
    store = shutil.copytree(every_kind / "antbench-store", Path("copy").absolute())
    get = client_of(store)
    before = (store / "ledger.db").read_bytes(), sorted(store.glob("*/*"))
    for name in ("five", "job", "talk"):
        get("results", name=name)
    get()
    assert ((store / "ledger.db").read_bytes(), sorted(store.glob("*/*"))) == before


def test_a_running_sweep_has_its_pace_and_no_test_and_then_shows_as_dead(every_kind):
    store = Store(shutil.copytree(every_kind / "antbench-store", Path("copy").absolute()))
    get = client_of(store.folder)
    finished = get("status", name="five").json
    with store.locked("sync", "five"):
        assert get("status", name="five").json == finished
    with store.locked("sweep five", "five"), closing(SweepLedger(store, "five", "sweep")) as ledger:
        ledger.begin(ledger.earlier.definition, 1000)
        ledger.put_summary_run("summary", status="RUNNING")
        save_pace(store, "five", Pace(rate=4.0, workers=3, is_early=True))
        page = get("results", name="five").text
        assert "3 workers in use, 4.0 a second, the time left is not known yet" in page
        assert "Its saved report is old" in page
        assert "no verdict before the end" in page
        assert not re.search(r"★|▽|p = |Holm|significant", text_of(page))
        assert not re.search(r"★|Holm", get("problem", name="five", case="soco/f1 D=4").text)
        save_pace(store, "five", Pace(rate=4.0, workers=3))
        assert "about 0:04:10 left" in get("status", name="five").json["html"]
    page = text_of(get("results", name="five").text)
    assert "Dead Sweep: 0 of 1,000 trials" in page
    assert "five has not finished" in page
    assert "Dead 0 of 1,000 trials No verdict" in text_of(get().text)


def test_an_empty_store_and_a_damaged_one():
    assert "Nothing is here yet" in client_of("none")().text
    assert not Path("none").exists()
    Path("bad").mkdir()
    Path("bad/ledger.db").write_text("damaged" * 100)
    assert "cannot use the ledger" in client_of("bad")("", 503).text.lower()
