"""The description of a run or an experiment, which antbench and the user both write to."""

import re

from antbench_core.hashing import digest

DESCRIPTION = "mlflow.note.content"

# Markdown shows nothing for it. It gives the length and the hash of our text, which it follows.
_SEAL = re.compile(r"\n\n\[//\]: # \(antbench (\d+) ([0-9a-f]{8})\)")
_UNSEALED = re.compile(  # what stores before format 3 have
    r"[^\n]*\n\n\[Open all trials\]\(\S+\)\. The report is under Artifacts\."
    r"|[^\n]*\n\n[^\n]*\n\nThe plots are under Artifacts\."
    r"|\[Open (this solver's|its) trials\]\(\S+\)"
)


def _our_part(description: str) -> tuple[int, int] | None:
    if seal := _SEAL.search(description):
        start = max(0, seal.start() - int(seal[1]))
        is_intact = digest(description[start : seal.start()]).startswith(seal[2])
        return (start, seal.end()) if is_intact else None
    found = _UNSEALED.search(description)
    return found.span() if found else None


def updated(description: str, ours: str) -> str:
    """What the user wrote around our text stays. Text that they edited has become theirs."""
    sealed = ours and f"{ours}\n\n[//]: # (antbench {len(ours)} {digest(ours)[:8]})"
    if not description:
        return sealed
    if (part := _our_part(description)) is None:
        return description
    start, end = part
    return description[:start] + sealed + description[end:]
