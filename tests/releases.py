"""Building an earlier release from git, and running programs under it."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

from support import ROOT, antbench

EXPORTS = """
import sys, antbench
for name in sys.argv[1:]:
    for traces in (False, True):
        if not (traces and name.endswith(".log")):  # a checkpoint has no traces
            antbench.export(name, store="store", traces=traces)
        print(end="\\f")
"""
INTERFACE = """
import inspect, json, typer, antbench
from antbench.cli import app
found = []
for name, command in typer.main.get_command(app).commands.items():
    found += [f"{name} {flag} {item.multiple}" for item in command.params for flag in item.opts
              if flag.startswith("--")]
for name in set(antbench.__all__) - {"__version__", "Problem", "InputError", "PlatformError"}:
    arguments = inspect.signature(getattr(antbench, name)).parameters.values()
    for place, item in enumerate(arguments):
        where = "" if item.kind is item.KEYWORD_ONLY else place
        found.append(f"{name}({item.name}={item.default!r}) {item.kind.name} {where}")
print(json.dumps(found))
"""


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def build_release(commit, folder):
    """Unpacks it into `folder`/source, and returns the environment in which Python imports it."""
    source = folder / "source"
    source.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    python("-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "built", source)
    environment = os.environ | {"PYTHONPATH": str(folder / "built")}
    where = python("-c", "import antbench; print(antbench.__file__)", env=environment)
    assert where.startswith(str(folder))
    return environment


def released_columns(text):
    """Cuts off the columns that follow those of the releases. All others stay as they are."""
    rows = list(csv.reader(io.StringIO(text)))
    if rows and "evaluations_to_threshold" in rows[0]:
        rows = [row[: rows[0].index("evaluations_to_threshold")] for row in rows]
    elif rows and rows[0][-3:] == ["best_f", "error", "seconds"]:  # of traces
        rows = [row[:-1] for row in rows]
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue()


def exports(names, **options):
    """Returns each name's trials, then its traces. One process is quicker than many."""
    printed = python("-c", EXPORTS, *names, **options)
    return [released_columns(text) for text in printed.split("\f")[:-1]]


def assert_merges_whole(names, expected):
    """Moves ./store aside, and merges it into a new one, twice."""
    earlier = Path("store").rename("earlier") / "ledger.db"
    before = earlier.read_bytes()
    antbench("unpack earlier --store store")
    assert "0 trials added" in antbench("unpack earlier --store store").stderr
    assert exports(names) == expected
    assert earlier.read_bytes() == before
