"""`--until-decided`: a sweep runs in rounds, and a solver stops once the leader has beaten it.

The rule uses the report's own tests, and nothing but the results so far. So a resumed sweep takes
the same rounds again, and the report names the solver at which the sweep stopped.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise

from antbench.analysis.findings import Findings
from antbench.analysis.fronts import measured
from antbench.analysis.overall import Overall
from antbench.analysis.scores import Criteria
from antbench.analysis.sweep_results import from_sweep
from antbench.benchmark.plan import Plan
from antbench.console import listed, plural
from antbench.execution.session import Session
from antbench.trial import Trial


def _leader(overall: Overall) -> str:
    """Returns the solver of the best rank that no other is ahead of."""
    solvers = overall.mean_ranks
    unbeaten = (
        solver
        for solver in solvers
        if not any(
            overall.common.pair(rival, solver).first_is_ahead
            for rival in solvers
            if rival != solver
        )
    )
    return next(chain(unbeaten, solvers))


def next_round(overall: Overall, made: Mapping[str, int], looks: Sequence[int]) -> dict[str, range]:
    """Returns the run numbers that each solver makes next. It is empty when the sweep is over.

    `made` has the number of runs of each solver so far. The leader, and each solver that it has not
    beaten, go on to the next look. If the leader changes, a stopped solver may start again.
    """
    if overall.ahead is not None:
        return {}
    leader = _leader(overall)
    following = dict(pairwise(looks))
    targets = {
        pair.second: following.get(min(made[leader], made[pair.second]), 0)
        for pair in overall.against_all(leader)
        if not pair.first_is_ahead
    }
    targets[leader] = max(targets.values(), default=0)
    return {
        solver: range(made[solver] + 1, target + 1)
        for solver, target in targets.items()
        if target > made[solver]
    }


def _later_trials(plan: Plan, this_round: Mapping[str, range]) -> Iterator[Trial]:
    """Yields what the solvers of this round would run after it, the nearest first."""
    for run in range(min(runs.stop for runs in this_round.values()), plan.most_runs + 1):
        yield from plan.part(dict.fromkeys(this_round, range(run, run + 1))).trials()


def run_until_decided(plan: Plan, session: Session) -> int:
    """Runs the rounds of the open sweep, and returns the number of its trials."""
    made = dict.fromkeys(plan.labels_with_trials, 0)
    this_round = dict.fromkeys(made, range(1, plan.looks[0] + 1))
    total = 0
    while this_round:
        trials = list(plan.part(this_round).trials())
        running = [label for label in plan.configurations if label in this_round]
        furthest = plural(max(runs[-1] for runs in this_round.values()), "run")
        session.say(f"{plural(len(trials), 'trial')}, up to {furthest}: {listed(running, 6)}.")
        session.evaluate(trials, wait=False)
        session.wait_for(trials, likely_next=_later_trials(plan, this_round))
        total += len(trials)
        made |= {label: runs[-1] for label, runs in this_round.items()}
        so_far = measured(from_sweep(session.store, plan.name, latest=True), with_traces=False)
        overall = Findings(so_far, Criteria()).overall
        this_round = next_round(overall, made, plan.looks)
    outcome = "No solver is ahead" if overall.ahead is None else f"{overall.ahead} is ahead"
    session.say(f"{outcome} after {total:,} of at most {plural(plan.size, 'trial')}.")
    return total
