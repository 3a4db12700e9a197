"""`antbench.reproduce`: reruns the shipped sweep files, and sets the results beside the papers'."""

from collections import Counter
from pathlib import Path
from typing import Any

from antbench.execution.session import Options
from antbench.reproduction.fre_papers import fre_aco_tables, fre_ga_tables
from antbench.reproduction.morpso_paper import morpso_tables
from antbench.reproduction.thesis import thesis_tables
from antbench.reproduction.verdicts import RULE
from antbench.storage.store import StorePath
from antbench.sweeps.plan import Plan, SweepKeys
from antbench.sweeps.running import run_plans
from antbench_suites.errors import match_name

SWEEPS = Path(__file__).parent / "sweeps"
PAPERS = {"fre-aco": fre_aco_tables, "fre-ga": fre_ga_tables, "thesis": thesis_tables, "morpso": morpso_tables}
# What the reduced protocol changes. The other sweeps are quick enough as published.
REDUCED: dict[str, dict[str, Any]] = {
    "thesis-continuous": {"runs": 3, "solvers": "iacor-mtsls1"},
    "thesis-mixed": {"runs": 5, "budget": 50_000},
    "thesis-thermal": {"runs": 20},
}


def reproduce(
    paper: str | None = None,
    *,
    full: bool = False,
    store: StorePath = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    quiet: bool = False,
) -> str:
    """Published and measured figures side by side, as text: for "fre-aco", "fre-ga", "thesis", "morpso", or all."""
    papers = [match_name(paper, PAPERS, "paper")] if paper else list(PAPERS)
    files = [file for name in papers for file in sorted(SWEEPS.glob(f"{name}*.toml"))]
    reduced = {file.stem: REDUCED[file.stem] for file in files if file.stem in REDUCED and not full}
    plans = [
        Plan(SweepKeys.gather(file, name=f"reproduce-{file.stem}" + "-reduced" * (file.stem in reduced),
        **reduced.get(file.stem, {})))
        for file in files
    ]  # fmt: skip
    options = Options(store=store, workers=workers, address=address, tracking_uri=tracking_uri, quiet=quiet)
    results = dict(zip((file.stem for file in files), run_plans(plans, options), strict=True))
    tables = [table for name in papers for table in PAPERS[name](results)]
    changes = "; ".join(
        f"{name} with {', '.join(f'{key} = {value}' for key, value in keys.items())}" for name, keys in reduced.items()
    )
    protocol = f"Reduced protocol: {changes}. --full runs the paper's." if reduced else "The papers' own protocol."
    tally = Counter(row[-1] for table in tables for row in table.rows)
    verdicts = "Verdicts: " + ", ".join(f"{word}: {times}" for word, times in tally.most_common()) + "."
    return "\n\n".join([f"{protocol}\n{RULE}\n{verdicts}", *(table.text() for table in tables)])
