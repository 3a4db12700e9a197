"""Records what each new revision computes: `make golden`. What is recorded is never changed.

    python -m golden.recording [--check] [--same-results] [SUBJECT ...]

With --check nothing is written. --same-results accepts that numbers in the source changed, if
every recorded run still gives the same bits.
"""

import argparse
import ast
import json
import math
import platform
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from antbench_core.hashing import digest
from antbench_core.sources import source_text
from golden.subjects import subjects

RECORDS = Path(__file__).with_name("records.json")
_CHANGE_NO_RESULT = ("revision", "tune", "valid")  # keywords


@cache
def arithmetic():
    """Names what last bits depend on here: the maths library, NumPy's kernels, BLAS, versions."""
    values = np.random.default_rng(0).uniform(0.01, 9, 40_000)
    probes = [
        np.array([function(value) for value in values.tolist()])
        for function in (math.exp, math.log, math.sin, math.cos, math.tanh, lambda x: x**0.1)
    ]
    probes += [np.exp(values), np.log(values), values**0.3]
    square = values[:144].reshape(12, 12)
    probes += [square @ square, square @ values[:12], np.linalg.qr(square)[0]]
    probes += [np.linalg.eigh(square + square.T)[1], values[:999] @ values[:999]]
    libraries = ("numpy", "numba", "scipy", "cma", "nlopt", "ioh")
    return digest(platform.machine(), *probes, *map(metadata.version, libraries))[:12]


def _numbers_in(node):
    if isinstance(node, ast.keyword) and node.arg in _CHANGE_NO_RESULT:
        return
    if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "REVISION":
        return
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from _numbers_in(child)


def source_numbers(subject):
    """A constant may matter only in runs longer than ours, so the constants are pinned too."""
    trees = [ast.parse(source_text(module)) for module in subject.modules]
    numbers = [float(number) for tree in trees for number in _numbers_in(tree)]
    return digest(sorted(number for number in numbers if number not in (0, 1)))[:12]


def observe(subject):
    computed = subject.compute()
    return {
        "numbers": source_numbers(subject),
        "bits": {arithmetic(): digest(*computed.exact)[:12]},
        "close": computed.close,
    }


def load_records():
    return json.loads(RECORDS.read_text())


def result_fault(seen, recorded):
    """Bits are compared where they were recorded with the same arithmetic; elsewhere, digits."""
    if seen["close"].keys() != recorded["close"].keys():
        return "covers other cases"
    for case, value in seen["close"].items():
        if not math.isclose(value, recorded["close"][case], rel_tol=1e-9):
            return f"computes something else in {case}"
    bits = seen["bits"][arithmetic()]
    if recorded["bits"].get(arithmetic(), bits) != bits:
        return "computes other bits"
    return None


def fault(name, subject, seen, records):
    recorded = records.get(name, {}).get(subject.revision)
    if recorded is None:
        return f"{name} has a new revision ({subject.revision}): record it with `make golden`."
    if difference := result_fault(seen, recorded):
        return f"{name} {difference}: raise its revision, then run `make golden`."
    if seen["numbers"] != recorded["numbers"]:
        return (
            f"a number in the source of {name} changed: raise its revision, "
            "then run `make golden`. "
            "Only if no run can come out otherwise, use `make golden GOLDEN=--same-results`."
        )
    return None


def _record(name, subject, seen, records, same_results):
    recorded = records.setdefault(name, {}).setdefault(subject.revision, seen)
    if result_fault(seen, recorded):
        return
    if same_results and arithmetic() in recorded["bits"]:
        recorded["numbers"] = seen["numbers"]
    if recorded["numbers"] == seen["numbers"]:
        recorded["bits"] |= seen["bits"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--check", action="store_true")
    parser.add_argument("--same-results", action="store_true")
    arguments = parser.parse_args()
    known = subjects()
    records = load_records()
    faults = []
    for name in arguments.names or known:
        seen = observe(known[name])
        if not arguments.check:
            _record(name, known[name], seen, records, arguments.same_results)
        faults.append(fault(name, known[name], seen, records))
    if not arguments.check:
        RECORDS.write_text(json.dumps(records, indent=1) + "\n")
    sys.exit("\n".join(filter(None, faults)) or None)


if __name__ == "__main__":
    main()
