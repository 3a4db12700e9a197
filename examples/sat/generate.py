"""Writes random 3-SAT instances, of which about half can be satisfied.

python generate.py FOLDER COUNT VARIABLES
"""

import random
import sys
from pathlib import Path

CLAUSES_PER_VARIABLE = 4.26

folder, count, variables = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
folder.mkdir(parents=True, exist_ok=True)
rng = random.Random(folder.name)  # so that two folders have different instances
clauses = round(CLAUSES_PER_VARIABLE * variables)
for number in range(1, count + 1):
    lines = [f"p cnf {variables} {clauses}"]
    for _ in range(clauses):
        chosen = rng.sample(range(1, variables + 1), 3)
        lines.append(" ".join(str(rng.choice((-1, 1)) * variable) for variable in chosen) + " 0")
    (folder / f"{folder.name}-{number}.cnf").write_text("\n".join(lines) + "\n")
