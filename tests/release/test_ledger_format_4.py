"""Release c7d9399 is built from git, and today's code opens its store and its packs."""

import shutil
from pathlib import Path

import optuna
import pytest

import antbench as api
from dashboards import FRAGILE, client_of, code_of, parts_of, text_of
from releases import assert_merges_whole, build_release, exports, python
from support import EXAMPLES, antbench, ledger_rows, mlflow_client

pytestmark = [pytest.mark.release, pytest.mark.timeout(1800)]

PROGRAM = """
import antbench
options = {"store": "store", "workers": 0, "quiet": True, "budget": 50}
solvers = ["random", "mine.py:fragile"]
antbench.run(suites="my_suite.py:shifted", solvers=solvers, name="s", **options)
antbench.tune(solver="fre-aco", suites="fre-generated", dims=8, max_runs=60, name="job", **options)
"""
ONCE = """
antbench.Satisficing("morpso/example", budget=300, name="talk", store="store").solve([1, 1, 1])
antbench.pack(output="backup.zip", store="store")
"""
NAMES = ["s", "job"]


def test_its_store_and_its_pack_open_in_the_dashboard_and_resume(tmp_path_factory):
    environment = build_release("c7d9399", tmp_path_factory.mktemp("release"))
    shutil.copy(EXAMPLES / "my_suite.py", ".")
    Path("mine.py").write_text(FRAGILE)
    python("-c", PROGRAM + ONCE, env=environment)
    expected = exports(NAMES, env=environment)
    assert exports(NAMES) == expected

    get = client_of("store")
    assert api.report("s", store="store").verdict in text_of(get().text)
    assert {"picture-race", "table-elites"} < set(parts_of(get("results", name="job").text))
    assert "figure-front" in parts_of(get("results", name="talk").text)
    query = (
        "SELECT min(entries.id) FROM entries JOIN trials ON trials.id = trial WHERE message != ''"
    )
    ((failed,),) = ledger_rows("store", query)
    command = code_of(parts_of(get("trial", name="s", number=failed).text)["text-repeat"])
    assert "luck" in antbench(command.removeprefix("antbench "), code=1).stderr
    assert ledger_rows("store", "PRAGMA user_version") == [(4,)]

    antbench("unpack backup.zip --store restored")
    assert api.Results("s", "restored").frame.equals(api.Results("s", "store").frame)
    job = mlflow_client("restored").get_experiment_by_name("job")
    assert "viewStateShareKey" not in job.tags["mlflow.note.content"]

    assert_merges_whole(NAMES, expected)
    studies = [
        optuna.load_study(study_name="job", storage=f"sqlite:///{store}/optuna.db")
        for store in ("store", "restored")
    ]
    kept, restored = ([(t.params, t.value, t.state) for t in study.trials] for study in studies)
    assert kept == restored != []

    # The tuner's method has changed, so the job alone makes new runs.
    query = "SELECT id, finished FROM trials WHERE status = 'ok' ORDER BY id"
    trials, of_sweep = ledger_rows("store", query), api.Results("s", "store").frame
    python("-c", PROGRAM)
    assert ledger_rows("store", query)[: len(trials)] == trials
    succeeded = [
        frame.query("status == 'ok'") for frame in (of_sweep, api.Results("s", "store").frame)
    ]
    assert succeeded[0].equals(succeeded[1])
    assert "figure-race" in parts_of(client_of("store")("results", name="job").text)
