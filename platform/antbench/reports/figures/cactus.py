"""The instances that each runner solves, against the time that it may take for one."""

import numpy as np

from antbench.analysis.findings import Findings
from antbench.analysis.runners import VIRTUAL_BEST
from antbench.reports.plot import Axis, Mark, Panel, Plot, PlotSeries
from antbench.reports.section import FigureSection
from antbench.reports.solver_plots import what_fits

_MOST_POINTS = 400
_LEAST_SECONDS = 1e-4


def _plot(findings: Findings, solvers: list[str]) -> Plot | None:
    measures = findings.runners
    if measures is None or not measures.instances:
        return None
    shown = what_fits(findings, solvers)
    runners = [*shown.solvers, *[None] * (len(solvers) > 1)]
    curves = [measures.solved_over_time(runner) for runner in runners]
    every = np.concatenate([times for times, _ in curves]).clip(_LEAST_SECONDS)
    end = max(float(findings.dataset.trials["budget"].max()), every.max(initial=0))
    start = every.min(initial=end / 100) / 1.5
    series = []
    for place, (runner, (times, solved)) in enumerate(zip(runners, curves, strict=True)):
        kept = np.unique(np.linspace(0, times.size - 1, min(times.size, _MOST_POINTS)).astype(int))
        series.append(
            PlotSeries(
                name=runner or VIRTUAL_BEST + " solver" * (VIRTUAL_BEST in solvers),
                style=None if runner is None else place,
                mark=Mark.STEPS,
                x=[start, *times[kept].clip(_LEAST_SECONDS), end],
                y=[0.0, *solved[kept], solved.max(initial=0)],
            )
        )
    panel = Panel(
        x=Axis("CPU seconds", is_log=True, limits=(start, end)),
        y=Axis("instances solved", limits=(-0.02 * measures.instances, 1.02 * measures.instances)),
        series=sorted(series, key=lambda item: item.style is not None),  # the grey lies beneath
    )
    caption = (
        f"How many of the {measures.instances:,} instances are solved within a time, on average "
        "over the runs; higher is better."
    )
    caption += " Grey: the virtual best solver, which takes the fastest in each run." * (
        None in runners
    )
    return Plot(panels=[panel], caption=caption + shown.solvers_left_out, solvers=shown.solvers)


SECTION = FigureSection(
    position=15, title="Cactus plot", needs="runners on instances", plot=_plot, is_main=True
)
