"""Release 6695d04 is built from git. Its trials have no times, and are reused as they are."""

import shutil
from pathlib import Path

import pytest

import antbench as api
from dashboards import client_of, parts_of
from releases import assert_merges_whole, build_release, exports, python
from support import EXAMPLES, ledger_rows

pytestmark = [pytest.mark.release, pytest.mark.timeout(1800)]

PROGRAM = """
import sys, antbench
options = {"store": "store", "workers": 0, "quiet": True, "tracking": "none"}
problems = ["classic/ellipsoid", "simulation/cantilever.toml"]
runs = int(sys.argv[1])
antbench.run(problems=problems, solvers="random", budget=4, runs=runs, name="s", **options)
def miss(settings, instance, seed):
    return abs(settings["angle"] - instance)
space = {"angle": (0.0, 90.0)}
antbench.tune(runner=miss, space=space, instances=[44, 45], max_runs=60, name="job", **options)
"""


def test_its_store_opens_and_resumes(tmp_path_factory):
    environment = build_release("6695d04", tmp_path_factory.mktemp("release"))
    shutil.copytree(EXAMPLES / "simulation", "simulation")
    Path("program.py").write_text(PROGRAM)
    python("program.py", "2", env=environment)
    expected = exports(["s", "job"], env=environment)
    assert exports(["s", "job"]) == expected
    entries = ledger_rows("store", "SELECT id FROM entries WHERE label = 'random'")
    assert len(entries) == 4
    for (entry,) in entries:
        assert "figure-curve" in parts_of(client_of("store")("trial", name="s", number=entry).text)
    with pytest.raises(api.InputError, match="needs the times in the traces"):
        api.report("s", store="store", budget="1s")
    assert ledger_rows("store", "PRAGMA user_version") == [(5,)]

    assert_merges_whole(["s", "job"], expected)
    trials = ledger_rows("store", "SELECT id, finished FROM trials")
    python("program.py", "3")
    assert ledger_rows("store", "SELECT id, finished FROM trials")[:-2] == trials
    traces = api.Results("s", "store").traces
    assert traces["seconds"].notna().equals(traces["run"] == 3)
