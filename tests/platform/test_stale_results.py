"""An edit to anything that users' code rests on reruns its trials, and no other edit does."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import antbench as api
from antbench_solvers import registry
from support import edit, exported, trials_done
from user_files import file_problem, sweep, write

pytestmark = pytest.mark.usefixtures("without_tracking")


def text_file(name, form="{}"):
    return lambda level: write(name, form.format(level))


def database(level):
    with closing(sqlite3.connect("p/levels.db")) as connection, connection:
        connection.execute("CREATE TABLE IF NOT EXISTS t (level)")
        connection.execute("INSERT INTO t VALUES (?)", (level,))


def program(level):
    write("p/simulator", f"#!/bin/sh\necho {level}\n")
    Path("p/simulator").chmod(0o755)


def program_with_its_own_file(level):
    write("p/simulator", '#!/bin/sh\ncat "$(dirname "$0")/deck"\n')
    Path("p/simulator").chmod(0o755)
    write("p/deck", str(level))


def relinked(level):
    write(f"p/version-{level}", str(level))
    Path("p/current").unlink(missing_ok=True)
    Path("p/current").symlink_to(f"version-{level}")


def with_the_same_size_and_time(level):
    write("p/level", f"{level:5}")
    os.utime("p/level", (1e9, 1e9))


def more_files(level):
    for number in range(level):
        write(f"p/cases/{number}.dat", "")


def optional_file(level):
    if level > 1:
        write("p/override", str(level))


def in_the_environment(level):
    os.environ["ANTBENCH_TEST_LEVEL"] = str(level)


def on_the_path(level):
    write("shared/tables.py", f"LEVEL = {level}")
    sys.path.append(str(Path("shared").absolute()))


RUN = "import subprocess\nlevel = lambda: subprocess.check_output([HERE / 'simulator'])"
# How `level()` is found, how it is changed, and what the rerun is to blame.
HIDDEN = {
    "read late": (
        "level = lambda: (HERE / ('le' + 'vel')).read_text()",
        text_file("p/level"),
        "level",
    ),
    "working folder": ("level = lambda: open('a' + '.txt').read()", text_file("a.txt"), "a.txt"),
    "parent folder": ("level = lambda: (HERE.parent / 'up').read_text()", text_file("up"), "up"),
    "named in a file": (
        "level = lambda: (HERE / (HERE / 'index').read_text()).read_text()",
        lambda level: (write("p/index", "second"), write("p/second", str(level))),
        "second",
    ),
    "npy": (
        "import numpy\nlevel = lambda: numpy.load(f'{HERE}/a.npy', mmap_mode='r')[0]",
        lambda level: np.save("p/a.npy", [level]),
        "a.npy",
    ),
    "compiled reader": (
        "import pyarrow.parquet as pq\nlevel = lambda: pq.read_table(HERE / 't.pq')[0][0].as_py()",
        lambda level: pd.DataFrame({"a": [level]}).to_parquet("p/t.pq"),
        "t.pq",
    ),
    "sqlite": (
        "import sqlite3\nquery = 'SELECT max(level) FROM t'\n"
        "level = lambda: sqlite3.connect(f'{HERE}/levels.db').execute(query).fetchone()[0]",
        database,
        "levels.db",
    ),
    "import by text": (
        "import importlib\nlevel = lambda: importlib.import_module('ta' + 'ble').LEVEL",
        text_file("p/table.py", "LEVEL = {}"),
        "table.py",
    ),
    "namespace package": (
        "from parts.deep import table\nlevel = lambda: table.LEVEL",
        text_file("p/parts/deep/table.py", "LEVEL = {}"),
        "parts/deep/table.py",
    ),
    "runpy": (
        "import runpy\nlevel = lambda: runpy.run_path(f'{HERE}/settings.py')['LEVEL']",
        text_file("p/settings.py", "LEVEL = {}"),
        "settings.py",
    ),
    "on the path": ("import tables\nlevel = lambda: tables.LEVEL", on_the_path, "shared/tables.py"),
    "cached": (
        "import functools\nlevel = functools.cache(lambda: open(f'{HERE}/c').read())",
        text_file("p/c"),
        "c",
    ),
    "thread": (
        "from concurrent.futures import ThreadPoolExecutor as Pool\n"
        "level = lambda: Pool().submit(Path(f'{HERE}/t').read_text).result()",
        text_file("p/t"),
        "t",
    ),
    "glob": (
        "level = lambda: len(list(HERE.glob('cases/*.dat')))",
        more_files,
        "the list of files cases/*.dat",
    ),
    "link": ("level = lambda: open(f'{HERE}/current').read()", relinked, "current"),
    "same size and time": (
        "level = lambda: open(f'{HERE}/level').read()",
        with_the_same_size_and_time,
        "level",
    ),
    "program": (RUN, program, "simulator"),
    "program's file": (RUN, program_with_its_own_file, None),
    "environment": ("level = lambda: os.environ['ANTBENCH_TEST_LEVEL']", in_the_environment, None),
    "environment at import": (
        "LEVEL = os.environ['ANTBENCH_TEST_LEVEL']\nlevel = lambda: LEVEL",
        in_the_environment,
        None,
    ),
    "optional file": (
        "path = HERE / 'override'\nlevel = lambda: path.read_text() if path.exists() else 1",
        optional_file,
        None,
    ),
}


@pytest.mark.parametrize("way", HIDDEN)
def test_a_hidden_dependency_is_found(way, capsys, monkeypatch):
    monkeypatch.setenv("ANTBENCH_TEST_LEVEL", "")
    monkeypatch.setattr(sys, "path", sys.path[:])
    source, set_level, blamed = HIDDEN[way]
    problem = file_problem(f"{source}\ndef cost(x):\n    return float(level()) + 0 * x[0]\n")
    set_level(1)
    assert set(sweep(problem, budget=3)["best_f"]) == {1}
    sweep(problem, budget=3)
    assert "2 in the ledger, 0 to run" in capsys.readouterr().err
    set_level(7)
    assert set(sweep(problem, budget=3)["best_f"]) == {7}
    expected = f"{blamed} changed" if blamed else "at a stored point it gives 7 where it gave 1"
    assert expected in capsys.readouterr().err
    assert sorted(exported("s", all=True)["best_f"].astype(float)) == [1, 1, 7, 7]


def test_a_change_that_spares_the_best_point_is_found(monkeypatch):
    problem = file_problem("cost = lambda x: float(os.environ['SCALE']) * max(x[0] - 0.05, 0)")
    for scale in "12":
        monkeypatch.setenv("SCALE", scale)
        assert set(sweep(problem, budget=300)["best_f"]) == {0}
    assert trials_done("antbench-store") == 4


def test_a_hidden_change_of_a_constraint_is_found(monkeypatch):
    for least in (0.2, 0.6):
        monkeypatch.setenv("LEAST", str(least))
        problem = api.problem(
            "p",
            minimize="x1",
            constraints=lambda x: float(os.environ["LEAST"]) - x[0],
            bounds=[(0, 1)],
        )
        assert sweep(problem, budget=200)["best_f"].between(least, least + 0.1).all()


@pytest.mark.parametrize(
    "noise", ["np.random.normal()", "rng.normal()", "np.random.default_rng().normal()"]
)
def test_noise_is_no_change_but_a_shift_beyond_it_is(noise, monkeypatch):
    problem = file_problem(
        f"import numpy as np\nrng = np.random.default_rng(1)\n"
        f"cost = lambda x: x[0] + float(os.environ['SHIFT']) + {noise}"
    )
    for shift, stored in (("0", 2), ("0", 2), ("1000", 4)):
        monkeypatch.setenv("SHIFT", shift)
        sweep(problem)
        assert trials_done("antbench-store") == stored


def test_results_hold_again_when_their_data_come_back():
    problem = file_problem("cost = lambda x: float(open(f'{HERE}/k').read()) + 0 * x[0]")
    for level in (1, 2, 1, 2):
        write("p/k", str(level))
        assert sweep(problem)["best_f"].tolist() == [level] * 2
    assert trials_done("antbench-store") == 4


def test_a_project_that_moves_keeps_its_results(monkeypatch, tmp_path):
    write("a/data", "1")
    monkeypatch.chdir("a")
    problem = file_problem("import near\ncost = lambda x: len(open('data').read()) * near.K * x[0]")
    write("p/near.py", "K = 2")
    sweep(problem)
    (tmp_path / "a").rename(tmp_path / "b")
    sweep(problem)
    assert trials_done("antbench-store") == 2


def test_what_the_code_writes_is_no_input(capsys):
    problem = file_problem(
        """
        import json, subprocess, tempfile
        def cost(x):
            with open(HERE / "history.csv", "a") as log:
                print(x[0], file=log)
            seen = json.loads(Path("seen.json").read_text()) if Path("seen.json").exists() else 0
            Path("seen.json").write_text(json.dumps(seen + 1))
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "in").write_text(str(x[0]))
                subprocess.run(["cp", f"{folder}/in", "answer.txt"])
            return float(Path("answer.txt").read_text()) + 0 * len(os.listdir("."))
        """
    )
    for _ in range(3):
        sweep(problem, budget=4)
    assert trials_done("antbench-store") == 2
    assert "Warning" not in capsys.readouterr().err


def test_an_edit_during_a_sweep_is_told_and_mended_by_the_next(capsys):
    write("k", "1")
    problem = file_problem("cost = lambda x: float(open('k').read())")

    def edits_once(evaluate, rng):
        evaluate(evaluate.lower)
        if not os.access("edited", os.F_OK):
            os.system("touch edited; echo 2 > ./$(echo k)")

    assert sweep(problem, edits_once)["best_f"].tolist() == [1, 2]
    assert "Warning: k changed while trials ran" in capsys.readouterr().err
    assert "did not all have the same k" in api.report("s").text()
    assert sweep(problem, edits_once)["best_f"].tolist() == [2, 2]


def test_sweeps_on_other_data_are_not_joined_in_silence():
    problem = file_problem("cost = lambda x: float(open('k').read()) * x[0]")
    for name, solver in (("1", "random"), ("2", "de")):
        write("k", name)
        sweep(problem, solver, name=name)
    assert "the trials of p did not all have the same k" in api.report("1", "2").text()
    assert "2 trials of 1 ran before k changed" in api.report("1").text()


def test_fresh_runs_all_again_and_keeps_the_old():
    first = sweep("fre-aco/p1")
    assert sweep("fre-aco/p1", fresh=True)["best_f"].equals(first["best_f"])
    sweep("fre-aco/p1", fresh=True, name="other")
    sweep("fre-aco/p1", name="third")
    assert trials_done("antbench-store") == 6
    assert exported("s", all=True)["current"].tolist() == ["False", "True"] * 2


SOLVERS = '''
import os
import helper

SHARE = 0.25

def point(evaluate):
    return evaluate.lower + SHARE * helper.K * (evaluate.upper - evaluate.lower)

def search(evaluate, rng):
    """Looks twice."""
    evaluate(evaluate.upper)
    evaluate(point(evaluate) + float(os.environ.get("NUDGE", 0)))
'''
UNRELATED = """
import math, antbench, scipy
LIMIT = 3
@antbench.solver(name="other")
def other(evaluate, rng, size=antbench.Parameter(3)):
    return math.pi * LIMIT
if __name__ == "__main__":
    print("hello")
"""


def install(name, version, files, entry_points=""):
    """As pip would, into a folder that is on the path."""
    for path, text in files.items():
        write(f"site-packages/{path}", text)
    metadata = f"site-packages/{name}-0.dist-info"
    write(f"{metadata}/METADATA", f"Name: {name}\nVersion: {version}\n")
    write(f"{metadata}/entry_points.txt", entry_points)


@pytest.fixture
def site_packages(monkeypatch):
    Path("site-packages").mkdir()
    monkeypatch.syspath_prepend(Path("site-packages").absolute())
    registry._plugins.cache_clear()
    yield
    registry._plugins.cache_clear()
    sys.modules.pop("gearbox", None)


@pytest.mark.parametrize("kind", ["file", "plug-in"])
def test_a_solver_runs_again_for_what_it_uses_alone(kind, site_packages, monkeypatch, capsys):
    solver, source, helper = "mine.py:search", Path("mine.py"), Path("helper.py")
    text = SOLVERS
    if kind == "plug-in":
        install(
            "pack", "1", {"pack/__init__.py": ""}, "[antbench.solvers]\nmine = pack.mine:search"
        )
        solver, source, helper = (
            "mine",
            "site-packages/pack" / source,
            "site-packages/pack" / helper,
        )
        text = text.replace("import helper", "from . import helper")
    source.write_text(text)
    helper.write_text("K = 1")

    def new_trials():
        before = trials_done("antbench-store")
        sweep("classic/ellipsoid", solver, dims=2)
        return trials_done("antbench-store") - before

    assert new_trials() == 2
    source.write_text(text.replace("Looks twice", "Looks") + UNRELATED)
    helper.write_text("K = 1  # a comment")
    assert new_trials() == 0
    assert f"Checked {solver}: a stored trial starts the same way" in capsys.readouterr().err
    edit(source, "0.25", "0.3")
    assert new_trials() == 2
    edit(helper, "1", "1.5")
    assert new_trials() == 2
    monkeypatch.setenv("NUDGE", "0.01")
    assert new_trials() == 2
    assert "now starts otherwise" in capsys.readouterr().err


def test_a_new_version_of_a_library_runs_it_again(site_packages, capsys):
    problem = file_problem("def cost(x):\n    import gearbox\n    return gearbox.ratio * x[0]")
    for version in ("1.0", "1.0", "1.1"):
        install("gearbox", version, {"gearbox.py": "ratio = 2"})
        sweep(problem)
    assert trials_done("antbench-store") == 4
    assert "the version of gearbox changed from 1.0 to 1.1" in capsys.readouterr().err


# A cell of a notebook, in which K is replaced. Each change lies where no stored point does.
CELLS = {
    "method of a base": "class A:\n def g(s, x): return K\nclass B(A): pass\ng = B().g",
    "property": "class A:\n @property\n def k(s): return K\na = A()\ng = lambda x: a.k",
    "cached": "import functools\n@functools.cache\ndef k(): return K\ng = lambda x: k()",
    "numba": "import numba\ng = numba.njit(lambda x: K)",
    "vectorized": "import numpy\ng = numpy.vectorize(lambda x: K)",
    "enum": "import enum\nclass E(enum.Enum):\n A = K\ng = lambda x: E.A.value",
    "attribute": "def g(x): return g.k\ng.k = K",
    "frame": "import pandas\nt = pandas.DataFrame({'a': [K], 'b': ['u']})\ng = lambda x: t.a[0]",
    "set": "s = {'u', 'v', 'w', K}\ng = lambda x: len(s)",
    "deque": "import collections\nq = collections.deque([lambda: K])\ng = lambda x: q[0]()",
    "spline": "from scipy.interpolate import CubicSpline\ng = CubicSpline([0, 1, 2], [0, K, 0])",
}


@pytest.mark.parametrize("cell", CELLS)
def test_a_live_function_is_known_by_all_that_it_holds(cell):
    def key(level):
        namespace = {"__name__": "__main__"}
        exec(CELLS[cell].replace("K", level) + "\nf = lambda x: g(x[0])", namespace)
        problem = api.problem("p", minimize=namespace["f"], bounds=[(0, 1)]).for_trials()
        assert np.isfinite(problem.evaluate([0.5]))
        return problem.fingerprint

    assert key("1.0") == key("1.0") != key("2.0")


def test_a_live_key_is_the_same_in_another_process():
    cells = "\n".join(f"{text}\nparts.append(g)" for text in CELLS.values()).replace("K", "1.0")
    script = (
        f"import antbench\nparts = []\n{cells}\n"
        "print(antbench.problem('p', minimize=lambda x: parts, bounds=[(0, 1)]).fingerprint)"
    )
    keys = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(keys) == 1


def test_a_problem_follows_its_objects_until_the_sweep_starts():
    settings = {"level": 1}
    problem = api.problem("p", minimize=lambda x: settings["level"], bounds=[(0, 1)])
    assert set(sweep(problem)["best_f"]) == {1}
    settings["level"] = 2
    assert set(sweep(problem)["best_f"]) == {2}


def test_the_store_keeps_each_version_of_the_source():
    write("mine.py", SOLVERS)
    write("helper.py", "K = 1")
    problem = file_problem("cost = lambda x: 1 * x[0]")
    sweep(
        [problem, api.problem("live", minimize=lambda x: 5 * x[0], bounds=[(0, 1)])],
        "mine.py:search",
    )
    edit("p/model.py", "1 *", "2 *")
    sweep(problem, "mine.py:search")

    def kept(pattern):
        return sorted(path.read_text() for path in Path("antbench-store/sources").glob(pattern))

    assert [text[-8:] for text in kept("p/*/model.py")] == ["1 * x[0]", "2 * x[0]"]
    assert set(kept("p/*/p.toml")) == {Path(problem).read_text()}
    assert (kept("mine*/*/mine.py"), kept("mine*/*/helper.py")) == ([SOLVERS], ["K = 1"])
    assert "5 * x[0]" in kept("live/*/*.py")[0]


def test_tuning_is_checked_too(monkeypatch):
    problem = file_problem("cost = lambda x: x[0] + float(os.environ['SHIFT'])")
    for shift in (0, 50):
        monkeypatch.setenv("SHIFT", str(shift))
        options = {"params": {"q": (0.1, 1)}, "max_runs": 40, "test_runs": 3, "budget": 20}
        tuning = api.tune(solver="acor", problems=problem, workers=0, **options)
        assert shift <= tuning.best_median < shift + 1
