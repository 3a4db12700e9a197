"""The regret of each tuner's winner, on the targets that the method was not designed on.

    python benchmarks/tuning/quality.py RESULTS.jsonl [TUNER:RUNS ...]

Jobs that the file already has are not run again. It needs Debian's r-cran-irace.
"""

import json
import sys
from functools import cache
from pathlib import Path

import pandas as pd
import tuners
from scipy import stats
from solver_targets import SOLVER_TARGETS
from targets import REPORT, Target

from antbench.reports.cells import number
from antbench.reports.table import Table

SEEDS = 20
COLUMNS = ["antbench:1000", "irace:1000"]


@cache
def solver_target(name):
    return SOLVER_TARGETS[name]()


def load(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def run_missing(path, columns):
    done = {(row["column"], row["target"], row["seed"]) for row in load(path)}
    for column in columns:
        tuner, runs = column.split(":")
        for name in [*REPORT, *SOLVER_TARGETS]:
            for seed in (seed for seed in range(SEEDS) if (column, name, seed) not in done):
                target = Target(REPORT[name], seed) if name in REPORT else solver_target(name)
                winner, _ = getattr(tuners, tuner)(target, int(runs), seed)
                row = {"column": column, "target": name, "seed": seed}
                with path.open("a") as file:
                    print(json.dumps(row | {"regret": target.regret(winner)}), file=file)


def show(path):
    table = pd.DataFrame(load(path)).pivot_table("regret", ["target", "seed"], "column", sort=False)
    columns = [column for column in dict.fromkeys([*COLUMNS, *table]) if column in table]
    rivals = [(f"antbench:{runs}", f"irace:{runs}") for runs in (1000, 3000)]
    rivals = [list(pair) for pair in rivals if set(pair) <= set(table)]
    rows = []
    for name, regrets in table.groupby("target", sort=False):
        tests = [stats.wilcoxon(*regrets[pair].dropna().to_numpy().T).pvalue for pair in rivals]
        medians = [number(regrets[column].median(), 3) for column in columns]
        rows.append([name, *medians, *(number(p, 2) for p in tests)])
    caption = f"Median regret over {SEEDS} seeds; p against irace, by signed ranks."
    headings = ["target", *columns, *(f"p at {pair[0].split(':')[1]}" for pair in rivals)]
    print(Table(caption=caption, columns=headings, rows=rows).text())


if __name__ == "__main__":
    run_missing(Path(sys.argv[1]), sys.argv[2:] or COLUMNS)
    show(Path(sys.argv[1]))
