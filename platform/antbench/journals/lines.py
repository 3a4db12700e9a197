"""A journal as text: a JSON object on each line, so that a write cut short costs one line.

An evaluation has its number `n`, the encoded point `x`, `out`, `seconds`, and perhaps `failure`,
`named` and `inputs`. Other lines have a key of their own, and `void` cancels all before it.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from antbench.console import redact
from antbench_core.user_code.inputs import Inputs, merged
from antbench_solvers.supervision.answers import Answer, Design


def line_of(**fields: Any) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


VOID = line_of(void=True)


def entry_line(design: Design, answer: Answer) -> bytes:
    rare = {"failure": redact(answer.failure), "named": answer.named, "inputs": answer.inputs}
    return line_of(
        n=design.number,
        x=design.point.tolist(),
        out=answer.out.tolist(),
        seconds=round(answer.seconds, 6),
        **{name: value for name, value in rare.items() if value},
    )


@dataclass
class Logged:
    entries: list[tuple[Design, Answer]] = field(default_factory=list)
    inputs: list[Inputs] = field(default_factory=list)
    quiet_after: int = 0
    version: str = ""  # of the code, or the command, that wrote last
    damaged: int = 0  # lines

    def _take(self, fields: dict[str, Any]) -> None:
        if "n" in fields:
            design = Design(int(fields["n"]), np.array(fields["x"], dtype=float))
            answer = Answer(
                np.array(fields["out"], dtype=float),
                float(fields["seconds"]),
                fields.get("failure", ""),
                named=fields.get("named", {}),
            )
            self.entries.append((design, answer))
        if "version" in fields:
            self.version = fields["version"]
        if fields.get("anew"):  # the entries were checked against the inputs as they are now
            self.inputs = []
        if "inputs" in fields:
            self.inputs = merged(self.inputs, fields["inputs"])
        self.quiet_after = fields.get("quiet_after", self.quiet_after)


def read_lines(lines: Iterable[bytes]) -> Logged:
    logged = Logged()
    for line in lines:
        if line == VOID:
            logged = Logged()
        elif line.strip():
            try:
                logged._take(json.loads(line))
            except (ValueError, KeyError, TypeError, AttributeError):
                logged.damaged += line.endswith(b"\n")  # the last may be torn, as by a kill
    return logged
