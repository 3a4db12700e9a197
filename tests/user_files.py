"""Small files of a user's, and quick sweeps on them."""

import textwrap
from pathlib import Path

import antbench

TOP = "import os, sys\nfrom pathlib import Path\nHERE = Path(__file__).parent\n"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text))


def file_problem(source, name="p"):
    """On [0, 1], with the source's `cost` as its objective."""
    write(f"{name}/model.py", TOP + textwrap.dedent(source))
    write(f"{name}/{name}.toml", 'minimize = "model.py:cost"\nbounds = [[0, 1]]\n')
    return f"{name}/{name}.toml"


def sweep(problems, solvers="random", **options):
    options = {"name": "s", "runs": 2, "budget": 20, "workers": 0, **options}
    return antbench.run(problems=problems, solvers=solvers, **options).frame
