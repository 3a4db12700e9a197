"""Which of a sweep's solvers were tuned on the sweep's own problems."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from antbench.console import listed, plural
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import Store

TUNED_ON = "tuned on"  # in a sweep's definition: its warnings, for a pack that lacks the jobs

Instances = dict[str, set[int]]  # by the name of the problem


def _recommended(reader: Reader, job: Sweep) -> list[dict[str, Any]]:
    """Returns the tuned values of the job's elites, without the defaults."""
    query = """SELECT json_extract(note, '$.params') FROM entries
               WHERE trial = 0 AND sweep = ? AND json_extract(note, '$.name') NOT LIKE '%(defaults%'
               AND (json_extract(note, '$.tags."antbench.elite"')
                    OR json_extract(note, '$.tags."antbench.solver"') = ?)"""
    rows = reader.database.execute(query, (job.id, job.definition.get("best")))
    return [json.loads(values) for (values,) in rows if values]


def _training(reader: Reader, job: Sweep, solver: str) -> Instances:
    """Held-out runs have numbers from 0 down."""
    instances: Instances = defaultdict(set)
    for row in reader.all_trials(job, "min(solver) AS solver, problem", "run > 0 GROUP BY problem"):
        if reader.metadata(row["solver"])["name"] == solver:
            problem = reader.metadata(row["problem"])
            instances[problem["name"]].add(problem["instance"])
    return instances


def _solvers(reader: Reader, sweep: Sweep) -> Iterator[tuple[str, dict[str, Any], Instances]]:
    instances: dict[tuple[str, int], Instances] = defaultdict(lambda: defaultdict(set))
    for label, solver, identity in reader.trials(sweep, "DISTINCT label, solver, problem"):
        problem = reader.metadata(identity)
        instances[label, solver][problem["name"]].add(problem["instance"])
    for (label, solver), of_solver in instances.items():
        yield label, reader.metadata(solver), of_solver


def _warning(label: str, job: str, tested: Instances, trained: Instances) -> str:
    shared = [name for name in tested if name in trained]
    same = [name for name in shared if tested[name] & trained[name]]
    names = same or shared
    which = f"{len(names):,} of its {plural(len(tested), 'problem')} ({listed(names, 3)})"
    if same:
        return f"{label} was tuned on {which} in the job {job}, so it may look better than it is."
    return (
        f"{label} was tuned on other instances of {which} in the job {job}, so its results say "
        "less about other problems."
    )


def tuning_warnings(store: Store, name: str) -> list[str]:
    """Warns of each solver of the sweep that has the settings of an elite of a tuning job here."""
    solvers = None
    warnings = []
    for source in store.with_job_stores():
        with reading(source) as reader:
            for job in (item for item in reader.sweeps() if item.kind == "tuning job"):
                if solvers is None:
                    with reading(store) as own:
                        solvers = list(_solvers(own, own.sweep(name)))
                elites = _recommended(reader, job)
                for label, solver, tested in solvers:
                    if any(values.items() <= solver["settings"].items() for values in elites):
                        trained = _training(reader, job, solver["name"])
                        if tested.keys() & trained.keys():
                            warnings.append(_warning(label, job.name, tested, trained))
    return list(dict.fromkeys(warnings))
