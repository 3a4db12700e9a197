"""CPU time of runs on cheap objectives, over that at another commit.
The two take turns, and each has its least time taken, since other load only ever adds to it.

python benchmarks/against_commit.py COMMIT
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("platform", "tuning", "solvers", "suites", "core")
ROUNDS = 8
TIMING = """
import json, time, antbench
from antbench_solvers.interface.running import run_trial
from antbench_solvers.registry import configure

rosenbrock = antbench.get_problem("soco/f3", dim=10)
keys = {"bounds": [(-5, 5)] * 3, "constraints": "x1 >= 1"}
formula = antbench.problem("formula", minimize="x1^2 + x2^2 + x3^2", **keys)
python = antbench.problem("Python", minimize=lambda x: x @ x, bounds=keys["bounds"])
cases = [(name, rosenbrock) for name in ("random", "sep-acor", "iacor-mtsls1", "pso")]
cases += [("aco-mv", formula), ("rpso", formula), ("sep-acor", python)]
seconds = {}
for name, problem in cases:
    times = []
    for _ in range(9):
        started = time.process_time()
        run_trial(configure(name), problem, 100_000, 1)
        times.append(time.process_time() - started)
    seconds[f"{name} on {problem.name}"] = min(times)
print(json.dumps(seconds))
"""


def seconds_at(root: Path) -> dict[str, float]:
    path = os.pathsep.join(str(root / folder) for folder in FOLDERS)
    environment = os.environ | {"PYTHONPATH": path}
    return dict(
        json.loads(subprocess.check_output([sys.executable, "-c", TIMING], env=environment))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", sys.argv[1], *FOLDERS], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        rounds = [(seconds_at(ROOT), seconds_at(Path(earlier))) for _ in range(ROUNDS)]
    for case in rounds[0][0]:
        now, before = (min(pair[side][case] for pair in rounds) for side in range(2))
        print(f"{case}: {now / before:.2f}")
