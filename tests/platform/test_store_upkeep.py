"""Renaming and deleting, and stores that are damaged, read-only or on a full disk."""

import html
import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from pathlib import Path

import optuna
import pandas as pd
import pytest

import antbench as api
from antbench.execution.ray.connection import SUPPORTED_RAY
from antbench.storage.schema import connect, write_transaction
from antbench.storage.store import Store, files_below
from antbench.tracking import bulk
from antbench.tracking.connection import connect as connect_to_mlflow
from support import (
    BIN,
    ROOT,
    antbench,
    assert_each_trial_once,
    exported,
    ledger_rows,
    mlflow_client,
    mlflow_runs,
    trials_done,
)
from user_files import file_problem

QUICK = {"problems": "fre-aco/p1", "solvers": "random", "budget": 30, "workers": 0, "quiet": True}
STORE = Path("antbench-store")


@pytest.fixture
def small(finished):
    shutil.copytree(finished, STORE)


@pytest.fixture
def job(made_once):
    flags = "--solver fre-aco --suite fre-min --budget 30 --max-runs 150 --workers 0 --name job"
    shutil.copytree(
        made_once("job", lambda store: antbench(f"tune {flags} --store {store}")), STORE
    )


def experiments():
    return {item.name for item in mlflow_client().search_experiments(view_type=3)} - {"Default"}


def studies():
    return optuna.get_all_study_names(f"sqlite:///{STORE.absolute()}/optuna.db")


def size():
    return sum(path.stat().st_size for path in files_below(STORE).values())


@pytest.mark.system
def test_a_renamed_sweep_has_its_new_name_everywhere(small):
    before = exported("small")
    run_ids = {run.info.run_id for run in mlflow_runs(mlflow_client(), "small")}
    antbench("rename small 'Table 2'")
    pd.testing.assert_frame_equal(exported("Table 2"), before)
    assert experiments() == {"Table 2"}
    assert {run.info.run_id for run in mlflow_runs(mlflow_client(), "Table 2")} == run_ids
    (summary,) = mlflow_runs(mlflow_client(), "Table 2", "summary")
    page = Path(summary.info.artifact_uri.removeprefix("file://"), "report.html").read_text()
    assert "Table 2" in page
    assert "--name small" not in page
    assert [path.name[:5] for path in STORE.glob("[ar]*ts/[!.]*")] == ["Table"] * 2


@pytest.mark.system
def test_a_job_is_renamed_and_deleted_in_optuna_too(job):
    api.rename("job", "final")
    assert (studies(), experiments()) == (["final"], {"final"})
    assert json.loads((STORE / "reports/final/result.json").read_text())["name"] == "final"
    assert (STORE / "reports/final/race.png").exists()
    api.delete("final", yes=True)
    assert (studies(), experiments(), trials_done(STORE)) == ([], set(), 0)


@pytest.mark.parametrize(
    ("old", "new"), [("a", "b"), ("a", "a"), ("c", "d"), ("A", "c"), ("a", "")]
)
def test_a_rename_that_cannot_be_done_changes_nothing(without_tracking, old, new):
    for name in "ab":
        api.run(name=name, runs=1, **QUICK)
    with pytest.raises(api.InputError):
        api.rename(old, new)
    assert [row["name"] for row in api.status()] == ["a", "b"]


@pytest.mark.system
def test_delete_asks_keeps_shared_trials_and_frees_the_disk(small):
    api.run(**QUICK | {"problems": "fre-aco/p5", "budget": None}, runs=2, name="part")
    part, trials, before = exported("part"), trials_done(STORE), size()
    asked = antbench("delete small", code=1, input="n\n").stderr
    assert f"{trials - 2} trials" in asked
    assert "keeps 2 trials" in asked
    assert "--yes" in antbench("delete small", code=2, stdin=subprocess.DEVNULL).stderr
    assert trials_done(STORE) == trials
    antbench("delete small", input="y\n")
    assert (trials_done(STORE), experiments()) == (2, {"part"})
    pd.testing.assert_frame_equal(exported("part"), part)
    assert size() < 0.6 * before
    assert api.sync()
    assert_each_trial_once(mlflow_client(), "part", part)


def test_a_name_that_was_deleted_can_be_used_again(small):
    api.delete("small", yes=True)
    api.run(name="small", runs=3, **QUICK)
    assert_each_trial_once(mlflow_client(), "small", exported("small"))


def test_delete_removes_stale_evaluation_logs_and_sources(without_tracking):
    problem = file_problem("def cost(x):\n    return float(x[0])")
    api.run(name="own", runs=1, **QUICK | {"problems": problem})
    (STORE / "journals").mkdir(exist_ok=True)
    (STORE / "journals" / f"{'ab' * 16}.jsonl").write_text("{}\n")
    api.delete("own", yes=True)
    assert not files_below(STORE / "journals") | files_below(STORE / "sources")


def test_an_experiment_deleted_in_mlflow_does_not_stop_sync(small):
    client = mlflow_client()
    client.delete_experiment(client.get_experiment_by_name("small").experiment_id)
    assert "antbench delete small" in antbench("sync").stderr
    assert_each_trial_once(client, "small", exported("small"))


def test_sync_makes_again_what_is_damaged(small):
    report = STORE / "reports/small/report.html"
    report.write_text(report.read_text()[:500])
    for path in STORE.glob("mlflow.db*"):
        path.write_bytes(b"damaged" * 1000)
    shutil.rmtree(STORE / "artifacts")
    assert api.sync()
    assert report.read_text().rstrip().endswith("</html>")
    assert_each_trial_once(mlflow_client(), "small", exported("small"))
    assert len(list(STORE.glob("artifacts/small/*/artifacts/report.html"))) == 1


@pytest.mark.system
def test_the_ledger_alone_gives_a_job_its_study_and_plots(job):
    before = files_below(STORE / "reports/job").keys()
    Path("bare").mkdir()
    shutil.copy(STORE / "ledger.db", "bare")
    assert api.sync(store="bare")
    assert files_below(Path("bare/reports/job")).keys() == before
    ours, theirs = (
        optuna.load_study(study_name="job", storage=f"sqlite:///{Path(store).absolute()}/optuna.db")
        for store in ("bare", STORE)
    )
    assert [(t.params, t.value) for t in ours.trials] == [
        (t.params, t.value) for t in theirs.trials
    ]


def killed_after_a_write(ledger):
    """Returns the files that a kill would leave."""
    with closing(connect(ledger, write=True)) as database:
        with write_transaction(database, ledger):
            database.execute("UPDATE sweeps SET planned = 77")
        return {path: path.read_bytes() for path in ledger.parent.glob("ledger.db*")}


@pytest.mark.system
def test_a_stale_log_is_refused_and_a_fitting_one_is_used(without_tracking):
    api.run(name="old", runs=1, **QUICK)
    ledger = STORE / "ledger.db"
    backup = ledger.read_bytes()
    api.run(name="new", runs=9, **QUICK)
    left = killed_after_a_write(ledger)
    for path, content in (left | {ledger: backup}).items():
        path.write_bytes(content)
    for line in ("status", "run --problem fre-aco/p1 --solver random", "pack --output p.zip"):
        assert "ledger.db-wal belongs to another state" in antbench(line, code=1).stderr
    assert ledger.read_bytes() == backup
    ledger.write_bytes(left[ledger])
    assert [row["planned"] for row in api.status()] == [77, 77]


def in_a_mount(script, *, code=0):
    """Runs a shell script with mounts of its own, which root's rights do not get round."""
    unshare = ["unshare", "--mount", *["--map-root-user"] * bool(os.geteuid())]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no mount namespace")
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [*unshare, "sh", "-ec", script], capture_output=True, text=True, env=environment
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.system
def test_a_read_only_store_is_read_with_its_log(without_tracking):
    api.run(name="s", runs=2, **QUICK)
    for path, content in killed_after_a_write(STORE / "ledger.db").items():
        if not path.name.endswith("-shm"):
            path.write_bytes(content)
    done = in_a_mount(
        f"""mount --bind {STORE} {STORE}; mount -o remount,ro,bind {STORE}
        antbench status; antbench pack --output p.zip; antbench delete s --yes""",
        code=1,
    )
    assert re.search(r"s +sweep +77 +2", done.stdout)
    assert "cannot write to the store" in done.stderr
    assert "2 trials" in api.report("p.zip").text()


@pytest.mark.system
@pytest.mark.parametrize(
    "line",
    [
        "export small --output full/t.csv",
        "export small --output full/t.parquet",
        "export small > full/t.csv",
        "report small --format html --output full/r.html",
        "report small --format latex --output full/paper",
        "pack --output full/p.zip",
        "unpack antbench-store --store full/store",
        "run --suite fre-aco --solver random --runs 99 --budget 9 --workers 0 --store full/store",
        "solve fre-aco/p1 --solver random --budget 3000 --checkpoint full/run.log",
    ],
)
def test_a_full_disk_gives_one_line(small, line):
    room = "200k" if "--store" in line else "4k"
    script = f"mkdir full; mount -t tmpfs -o size={room} none full; antbench {line} || echo ended"
    done = in_a_mount(script)
    assert done.stdout.endswith("ended\n")
    (error,) = re.findall(r"(?m)^.*Error.*$", done.stderr)
    assert re.search("full|No space", error)


@pytest.mark.system
def test_an_unpack_onto_a_full_disk_leaves_the_store_as_it_was(without_tracking):
    api.run(name="large", runs=2000, store="theirs", **QUICK)
    api.run(name="s", runs=2, **QUICK)
    done = in_a_mount(
        f"""mkdir full; mount -t tmpfs -o size=300k none full; cp -r {STORE} full/store
        antbench unpack theirs --store full/store || cp -r full/store after"""
    )
    assert "disk may be full" in done.stderr
    for table in ("trials", "entries", "sweeps"):
        query = f"SELECT * FROM {table}"
        assert ledger_rows("after", query) == ledger_rows(STORE, query)


@pytest.mark.system
def test_printed_commands_work_when_pasted(capsys):
    solvers = [{"name": "fre-aco", "label": "It's, ours=1"}, "random"]
    options = QUICK | {"solvers": solvers, "store": "my store", "name": "-a b", "quiet": False}
    for runs in (3, 2):
        results = api.run(runs=runs, tracking="none", **options)
    hint = re.search(r"`antbench (export [^`]*)`", capsys.readouterr().err)[1]
    assert len(antbench(hint).stdout.splitlines()) == 1 + 6
    before = exported("-a b", "my store")
    page = html.unescape(api.report(results).html())
    for line in re.findall(r"antbench ((?:run|report) [^\n<]*)", page):
        antbench(line + " --workers 0" * (shlex.split(line)[0] == "run"))
    assert Path("report.html").exists()
    assert not STORE.exists()
    pd.testing.assert_frame_equal(exported("-a b", "my store"), before)


def test_tracking_can_be_less_and_later_more():
    api.run(name="s", runs=3, tracking="none", **QUICK)
    assert not (STORE / "mlflow.db").exists()
    api.run(name="s", runs=3, tracking="summaries", **QUICK)
    client = mlflow_client()
    assert (len(mlflow_runs(client, "s", "summary")), mlflow_runs(client, "s")) == (1, [])
    assert api.status()[0]["mlflow_behind"] == 0
    api.run(name="s", runs=3, tracking="all", **QUICK)
    assert_each_trial_once(client, "s", exported("s"))


@pytest.mark.parametrize(
    ("change", "is_bulk"),
    [
        ("ALTER TABLE runs ADD COLUMN colour TEXT", True),
        ("ALTER TABLE params RENAME COLUMN value TO text", False),
        ("CREATE TRIGGER t AFTER INSERT ON metrics BEGIN DELETE FROM metrics; END", False),
    ],
)
def test_an_unknown_mlflow_schema_is_judged_by_what_we_write(small, change, is_bulk, monkeypatch):
    monkeypatch.setattr(bulk, "KNOWN_REVISIONS", frozenset())
    monkeypatch.setattr("antbench.tracking.schema_check.cache_folder", lambda name: Path())
    with closing(sqlite3.connect(STORE / "mlflow.db")) as database:
        database.execute(change)
    backend = connect_to_mlflow(Store.at().mlflow_uri, Store.at()).backend
    assert isinstance(backend, bulk.BulkBackend) == is_bulk
    assert experiments() == {"small"}


def test_the_ray_version_that_errors_name_is_the_one_required():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert any(item.startswith(f"ray[default]>={SUPPORTED_RAY},") for item in required)
