"""COCO's folders (Hansen et al. 2021), and those that IOHprofiler once wrote like them."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from antbench.analysis.readers.iohprofiler import bbob_name
from antbench.analysis.readers.logs import LoggedRun, check_runs_match, data_file, read_curves
from antbench_core.arrays import Matrix
from antbench_core.errors import InputError
from antbench_core.files.text import read_text

_SETTING = re.compile(r"""(\w+)\s*=\s*(?:'([^']*)'|"([^"]*)"|([^,\s]*))""")
_ENTRY = re.compile(r"\s*(\d+)\s*:\s*(\d+)\s*\|\s*(\S+)\s*")
_BEST_SO_FAR = 2  # the column, in every version of the format
_CONSTRAINT_CALLS = 1  # the column, in the logs of a suite with constraints


class _Curves:
    """Several entries may continue one data file, so each takes the next of its curves."""

    def __init__(self) -> None:
        self.by_file: dict[Path, list[Matrix]] = {}
        self.taken: dict[Path, int] = {}

    def _read(self, path: Path) -> list[Matrix]:
        curves = read_curves(path, _BEST_SO_FAR, _CONSTRAINT_CALLS)
        by_time = path.with_suffix(".tdat")  # has the curve at fixed evaluations, and its end
        others = read_curves(by_time, _BEST_SO_FAR, _CONSTRAINT_CALLS) if by_time.exists() else []
        if len(others) != len(curves):
            return curves
        return [np.concatenate(both) for both in zip(curves, others, strict=True)]

    def next_of(self, path: Path) -> Matrix:
        if path not in self.by_file:
            self.by_file[path] = self._read(path)
        place = self.taken.get(path, 0)
        self.taken[path] = place + 1
        curves = self.by_file[path]
        return curves[place] if place < len(curves) else np.empty((0, 3))


def settings_in(line: str) -> dict[str, str]:
    return {name: "".join(value) for name, *value in _SETTING.findall(line)}


def _problem(settings: dict[str, str]) -> tuple[str, bool]:
    """Its name, and whether the values are errors."""
    number = int(settings["funcId"])
    if "maximization" in settings:  # IOHprofiler's
        name = settings.get("funcName", "")
        is_bbob = settings.get("suite", "").lower() == "bbob" or bbob_name(number, name)
        return (f"bbob/f{number}", True) if is_bbob else (name or f"f{number}", False)
    return f"{settings.get('suite') or ('bbob-noisy' if number > 100 else 'bbob')}/f{number}", True


def _runs(index: Path, line: str, settings: dict[str, str], curves: _Curves) -> Iterator[LoggedRun]:
    problem, are_errors = _problem(settings)
    path = None
    for part in line.split(","):
        entry = _ENTRY.fullmatch(part)
        if part.strip().endswith("dat"):
            path = data_file(index, part).with_suffix(".dat")
        elif entry and path:
            points, constraint_calls = np.hsplit(curves.next_of(path).copy(), [2])
            evaluations = int(entry[2])
            unpaired = 0
            if "constrained" in settings.get("suite", ""):
                # One of our evaluations gives both the objective and the constraints.
                points[:, 0] = np.maximum(points[:, 0], constraint_calls[:, 0])
                unpaired = max(0, int(constraint_calls.max(initial=0)) - evaluations)
                evaluations += unpaired
            if "maximization" not in settings:
                # COCO lists the final error less its precision, to two digits.
                final = float(entry[3]) + float(settings.get("Precision", 0))
                if len(points) and final < 0.9 * points[:, 1].min() and final > 1e-7:
                    points = np.vstack([points, [evaluations, final]])
            yield LoggedRun(
                index=index,
                solver=settings.get("algId", ""),
                remark=settings.get("algInfo", ""),
                problem=problem,
                dim=int(settings["DIM"]),
                instance=int(entry[1]),
                evaluations=evaluations,
                unpaired_constraint_calls=unpaired,
                points=points,
                are_errors=are_errors,
                maximize=settings.get("maximization", "F").upper().startswith("T"),
            )


def _index_runs(index: Path, curves: _Curves) -> Iterator[LoggedRun]:
    settings: dict[str, str] = {}
    for number, line in enumerate(read_text(index).splitlines(), 1):
        if line.lstrip().startswith("%"):
            continue
        if "funcId" in line:
            settings = settings_in(line)
        elif line.strip():
            try:
                yield from _runs(index, line, settings, curves)
            except InputError:
                raise
            except (KeyError, ValueError):
                raise InputError(f"{index}, line {number}: not as COCO writes it.") from None


def read_coco(indexes: list[Path]) -> list[LoggedRun]:
    runs: list[LoggedRun] = []
    for index in indexes:
        curves = _Curves()
        runs += _index_runs(index, curves)
        for path, taken in curves.taken.items():
            check_runs_match(index, path, taken, len(curves.by_file[path]))
    return runs
