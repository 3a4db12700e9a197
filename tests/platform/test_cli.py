import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import antbench


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "antbench", "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"ray", "mlflow", "numba", "pandas", "numpy"}
    assert "satisfice" in done.stdout


def test_list():
    assert re.search(r"fre-aco +fre .*\bsoco +19 +4-1000", antbench("list").stdout, re.DOTALL)
    assert re.search(r"rho +0.5 +\[0, 1\) +0 to 0.99", antbench("list solvers fre-aco").stdout)
    assert re.search(
        r"cec2005/f25.*engineering/coil-spring .* 2.658559166",
        antbench("list problems").stdout,
        re.DOTALL,
    )


def test_solve_shows_real_values_and_slack():
    assert re.search(
        r"material +steel.*slack.*buckling +1630",
        antbench("solve engineering/welded-beam-b").stdout,
        re.DOTALL,
    )


def test_a_printing_or_raising_objective():
    Path("m.py").write_text(
        "print('loading')\ndef f(x):\n    print('called')\n    return x[0]\ndef g(x):\n    "
        "return {}['key']\n"
    )
    for name in "fg":
        Path(f"{name}.toml").write_text(f'maximize = "m.py:{name}"\nbounds = [[0, 3]]')
    assert json.loads(antbench("solve f.toml --json --budget 1e2").stdout)["best_f"] == 3
    assert "KeyError: 'key' (m.py, line 6)" in antbench("solve g.toml", code=1).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --suite fre-ac --solver random", "Did you mean 'fre-aco'"),
        (
            "run --suite soco --solver fre-aco",
            "nothing to run: fre-aco skips 19 problems: it needs an FRE system",
        ),
        ("run --suite soco --solver random --address 127.0.0.1:1", "no Ray head answers"),
        ("run --suite soco --solver random --detach", "needs the cluster's Jobs API"),
        ("run --suite soco --solver random --tracking-uri ./mlruns", "give a server"),
        ("tune --suite fre-generated --solver fre-aco --max-runs 5", "least that works is 8"),
        ("report nothing", "no ledger"),
        ("satisfice morpso/example --levels 1,1", "give 3 levels"),
    ],
)
def test_bad_input_gets_one_message_and_starts_nothing(line, message):
    done = antbench(line, code=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n"), list(Path().iterdir())) == ("", 1, [])
