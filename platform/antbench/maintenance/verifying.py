"""`antbench.verify`: runs trials of a pack again, and compares them with the stored ones."""

import math
import os
import pickle
import random
import sqlite3
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from antbench.benchmark.plan import Plan
from antbench.benchmark.sweep import plan_of
from antbench.config.common import ExecutionOptions
from antbench.config.sweep import SweepRequest
from antbench.console import plural, printable, say
from antbench.execution.session import open_session
from antbench.maintenance.sweep_file import sweep_file
from antbench.maintenance.users_files import FOLDER
from antbench.storage.archive import Pack, opened_pack
from antbench.storage.provenance import OBJECTS
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import Store
from antbench.trial import BY_ITSELF, Ending, Slot
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_count
from antbench_core.machine import processor
from antbench_core.user_code.inputs import shown

IDENTICAL, ROUNDING, DIFFERENT = "identical", "rounding", "different"
TIMED = "timed"

_RELATIVE_ROUNDING = 1e-9
_MOST_SHOWN = 20
_RESULT = ("status", "best_f", "violation", "evaluations", "x", "trace")


@dataclass
class Verification:
    """What `verify` found. It is true if trials ran, and none differed by more than rounding.

    Attributes:
        trials: For each trial that ran again: its `sweep`, `solver`, `problem`, `dim`, `instance`
            and `run`; the `stored` and the `new` value; the `result`, which is "identical",
            "rounding", "different", or "timed" if a limit in seconds may explain the difference;
            and the `reason` for any difference.
        failures: For each sweep that could not be run at all, why not.
        skipped: The tuning jobs and dialogues of the pack, which are not verified.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> verification = antbench.verify(antbench.pack("first", output="first.zip"), sample=3)
    >>> [trial["result"] for trial in verification.trials]
    ['identical', 'identical', 'identical']
    """

    trials: list[dict[str, Any]] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        results = {trial["result"] for trial in self.trials}
        return bool(results) and DIFFERENT not in results and not self.failures

    def __str__(self) -> str:
        counts = Counter(trial["result"] for trial in self.trials)
        lines = [
            f"{plural(len(self.trials), 'trial')} ran again: {counts[IDENTICAL]:,} repeat to the "
            f"bit, {counts[ROUNDING]:,} only to within rounding, and {counts[DIFFERENT]:,} differ."
        ]
        if counts[TIMED]:
            lines.append(f"The other {counts[TIMED]:,} had a limit in seconds, and cannot repeat.")
        others = [trial for trial in self.trials if trial["result"] != IDENTICAL]
        others.sort(key=lambda trial: trial["result"])
        for trial in others[:_MOST_SHOWN]:
            lines.append(
                "{result}: {sweep}, {solver} on {problem} D={dim}, instance {instance}, run {run}: "
                "{stored!r}, and now {new!r}. {reason}".format(**trial)
            )
        lines += [f"and {len(others) - _MOST_SHOWN:,} more"] * (len(others) > _MOST_SHOWN)
        lines += [f"{name} could not be run: {reason}" for name, reason in self.failures.items()]
        lines += [f"{name} is no sweep, and was not verified." for name in self.skipped]
        return printable("\n".join(lines))


def _slot(reader: Reader, row: sqlite3.Row) -> Slot:
    problem = reader.metadata(row["problem"])
    return Slot(row["label"], problem["name"], problem["dim"], problem["instance"], row["run"])


def _sample(reader: Reader, sweep: Sweep, size: int | None) -> dict[Slot, int]:
    """Returns the ids of some trials, of as many solvers and problems as possible."""
    series = defaultdict(list)
    for row in reader.trials(sweep, "trial, label, problem, run"):
        series[row["label"], row["problem"]].append((_slot(reader, row), row["trial"]))
    generator = random.Random(0)
    by_solver = defaultdict(list)
    for (label, _), trials in sorted(series.items()):
        by_solver[label].append(generator.sample(sorted(trials), len(trials)))

    def in_turn(groups: Any) -> list[Any]:
        return list(filter(None, chain.from_iterable(zip_longest(*groups))))

    shuffled = (generator.sample(groups, len(groups)) for groups in by_solver.values())
    return dict(in_turn(map(in_turn, shuffled))[:size])


def _context(reader: Reader, row: sqlite3.Row) -> dict[str, str]:
    """Returns all that the ledger knows of what a trial rested on, by a name that people read."""
    context = {f"the version of {k}": v for k, v in reader.metadata(row["versions"]).items()}
    context["antbench's code"] = context.pop("the version of code", "")
    for role in ("solver", "problem"):
        basis = reader.metadata(row[role]).get("basis", {})
        context |= {f"the {role}'s {name}": state for name, state in basis.items()}
    for records in reader.metadata(row["inputs"]).values() if row["inputs"] else ():
        context |= {shown(name): state for record in records for name, state in record.items()}
    return context


def _reason(pack: Pack, before: dict[str, str], now: dict[str, str]) -> str:
    changes = [
        f"{name} was {before[name]} and is {now[name]}" if "version" in name else f"{name} differs"
        for name in before.keys() & now.keys()
        if before[name] != now[name]
    ]
    # Earlier packs end the name sooner.
    if not processor().startswith(str(pack.manifest.get("processor")).removesuffix(")")):
        changes.append(f"the pack was made on {pack.manifest.get('processor')}")
    if changes:
        return f"Possible causes: {'; '.join(sorted(changes))}."
    return (
        "No recorded file or version differs. So it rests on something else, such as a clock, an "
        "unseeded random generator or an environment variable, or the pack was edited."
    )


def _result(stored: sqlite3.Row, new: sqlite3.Row, threshold: float) -> str:
    compared: tuple[str, ...] = (*_RESULT, "ending") if new["ending"] else _RESULT
    compared += ("front", "designs") if new["front"] else ()
    if all(stored[column] == new[column] for column in compared):
        return IDENTICAL
    if new["budget_seconds"]:
        endings = {stored["ending"], new["ending"]}
        has_broken = new["status"] != stored["status"] and Ending.TIMEOUT not in endings
        if not (has_broken or endings <= set(BY_ITSELF)):
            return TIMED
    if stored["status"] != new["status"] or None in (stored["best_f"], new["best_f"]):
        return DIFFERENT
    if new["ending"] and stored["ending"] != new["ending"]:
        return DIFFERENT
    errors = [abs(row["error"]) for row in (stored, new) if row["error"] is not None]
    both_succeed = len(errors) == 2 and max(errors) <= threshold
    is_close = math.isclose(stored["best_f"], new["best_f"], rel_tol=_RELATIVE_ROUNDING)
    is_as_feasible = bool(stored["violation"]) == bool(new["violation"])
    return ROUNDING if (is_close or both_succeed) and is_as_feasible else DIFFERENT


def _plan(pack: Pack, reader: Reader, sweep: Sweep) -> Plan:
    """The working folder must be the sweep's."""
    file = Path(pack.manifest.get("sweeps", {}).get(sweep.name, {}).get("file", ".sweep.toml"))
    if not file.is_file() and (text := sweep_file(sweep)):
        file.write_text(text, encoding="utf-8")
    if file.is_file():
        return plan_of(SweepRequest(file))
    if (objects := reader.files(sweep).get(OBJECTS)) is None:
        raise InputError("it used Python objects, which the pack does not have.")
    try:
        options = pickle.loads(objects)
    except Exception as error:
        raise InputError(f"its Python objects cannot be loaded: {error}.") from None
    return plan_of(SweepRequest(name=sweep.name, **options))


def _rerun(plan: Plan, slots: dict[Slot, int], execution: ExecutionOptions) -> None:
    trials = [trial for trial in plan.trials() if trial.slot in slots]
    if len(trials) < len(slots):
        raise InputError("the pack has trials that its sweep file does not make.")
    with open_session(execution, "sweep", plan.name) as session:
        session.open(plan.name, "sweep").begin({}, len(trials))
        session.validate_cache(plan.specification())
        session.evaluate(trials)


def _compared(
    pack: Pack, reader: Reader, name: str, slots: dict[Slot, int], scratch: Store
) -> Iterator[dict[str, Any]]:
    with reading(scratch) as again:
        (sweep,) = again.sweeps()
        rows = {_slot(again, row): row for row in again.trials(sweep, "label, trials.*")}
        for slot, trial in sorted(slots.items()):
            stored = reader.database.execute(
                "SELECT * FROM trials WHERE id = ?", (trial,)
            ).fetchone()
            new = rows[slot]
            result = _result(stored, new, reader.metadata(stored["problem"])["threshold"])
            reason = ""
            if result != IDENTICAL and new["status"] != "ok":
                reason = f"It fails: {new['message']}"
            elif result not in (IDENTICAL, TIMED):
                reason = _reason(pack, _context(reader, stored), _context(again, new))
            place = dict(zip(("solver", *slot._fields[1:]), slot, strict=True))
            values = {"stored": stored["best_f"], "new": new["best_f"]}
            yield {"sweep": name, **place, **values, "result": result, "reason": reason}


def _working_folder(pack: Pack, sweep: Sweep) -> Path:
    described = pack.manifest.get("sweeps", {}).get(sweep.name, {})
    folder = (pack.store.folder / described.get("folder", FOLDER)).resolve()
    if not folder.is_relative_to(pack.store.folder.resolve()):
        raise InputError("its folder lies outside the pack.")
    folder.mkdir(parents=True, exist_ok=True)
    return Path(folder)


def verify(
    source: str | os.PathLike[str], *, sample: int = 20, all: bool = False, workers: int = 0
) -> Verification:
    """Runs trials of a pack again in an empty folder, and compares them with the stored ones.

    This runs the pack's code with your rights. Do it only with a pack that you trust.

    Args:
        source: A file that `pack` wrote.
        sample: How many trials of each sweep run again.
        all: Run every trial again.
        workers: The most trials at once. With 0 they run in this process.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> print(antbench.verify(antbench.pack("first", output="first.zip")))
    20 trials ran again: 20 repeat to the bit, 0 only to within rounding, and 0 differ.
    """
    with located("sample"):
        size = None if all else parse_count(sample)
    options = ExecutionOptions(workers=workers, address="local", tracking="none", quiet=True)
    verification = Verification()
    with opened_pack(Path(source).expanduser()) as pack, reading(pack.store) as reader:
        say(f"About to run the code in {source}, with your rights. Ctrl-C stops it.")
        for sweep in reader.sweeps():
            if sweep.kind != "sweep":
                verification.skipped.append(sweep.name)
                continue
            slots = _sample(reader, sweep, size)
            scratch = Store(pack.store.folder / f".verify-{sweep.id}")
            try:
                with chdir(_working_folder(pack, sweep)), redirect_stdout(sys.stderr):
                    plan = _plan(pack, reader, sweep)
                    _rerun(plan, slots, options.execution_options(store=scratch.folder))
            except InputError as error:
                verification.failures[sweep.name] = str(error)
            else:
                verification.trials += _compared(pack, reader, sweep.name, slots, scratch)
    return verification
