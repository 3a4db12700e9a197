"""What performance and data profiles share: a panel for each tolerance."""

from collections.abc import Callable

import numpy as np

from antbench.analysis.findings import Findings
from antbench.analysis.profiles import TAUS, Profiles
from antbench.console import plural
from antbench.reports.plot import Plot
from antbench.reports.solver_plots import shares_panel, what_fits
from antbench_core.arrays import Matrix

NEEDS = "convergence traces of several solvers on the same instances"
_POINTS = 100


def plot_profiles(
    findings: Findings,
    solvers: list[str],
    costs_at: Callable[[Profiles, float], Matrix],
    *,
    x_label: str,
    caption: str,
    counts_evaluations: bool = False,
) -> Plot | None:
    profiles = findings.profiles
    if profiles is None or (counts_evaluations and findings.curves.in_seconds):
        return None
    x_label, caption = (text.format(unit=findings.curves.unit) for text in (x_label, caption))
    shown = what_fits(findings, solvers)
    panels = []
    for tau in TAUS:
        costs = costs_at(profiles, tau)
        finite = np.append(costs[np.isfinite(costs)], 1.0)
        limits = np.geomspace(finite.min(), 1.2 * max(finite.max(), 2), _POINTS)
        shares = {
            label: profiles.share_within(costs[:, profiles.solvers.index(label)], limits)
            for label in shown.solvers
        }
        panels.append(shares_panel(f"τ = {tau:g}", limits, shares, (x_label, "share solved")))
    caption += (
        f" A run solves its problem once it has made all but τ of the way from the median first "
        f"value to the best that any run found. Over {plural(profiles.problems, 'problem')}; "
        "higher is better."
    )
    return Plot(panels=panels, caption=caption + shown.solvers_left_out, solvers=shown.solvers)
