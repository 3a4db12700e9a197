"""What a tuning job tells of itself: its history, its study, and its summary in MLflow."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from antbench.console import plural
from antbench.reports.summary_runs import RUNNING, failures_sentence, put_summary, running_sentence
from antbench.reports.tuning_plots import HISTORY, TITLES
from antbench.reports.tuning_tables import heading_of
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store
from antbench.tuning.candidate_runs import Placing
from antbench.tuning.result import Tuning
from antbench.tuning.runs import Runs
from antbench.tuning.study import STUDY, save_study, study_as_json
from antbench.tuning.targets.base import Target
from antbench_core.arrays import Vector
from antbench_suites.problems.variables import plain
from antbench_tuning.candidate import Candidate
from antbench_tuning.model import scores_of
from antbench_tuning.study import importances

_SUMMARY_METRICS = ("runs", "candidates", "p", "best_median", "default_median")


def _history(target: Target) -> dict[str, Any]:
    """`reports.tuning_plots` describes it."""
    tuner = target.tuner
    relevance = np.asarray(tuner.model.process.relevance).tolist()
    parameters = [
        {
            "name": dimension.name,
            "labels": list(dimension.ordered or dimension.choices),
            "is_log": bool(getattr(dimension.distribution, "log", False)),
            "relevance": weight,
        }
        for dimension, weight in zip(tuner.space.dimensions, relevance, strict=False)
    ]
    candidates = [
        {"number": item.number, "values": item.values, "score": score}
        | {"entered": item.entered, "left": item.left, "runs": len(item.costs)}
        for item, score in zip(tuner.candidates, scores_of(tuner.candidates), strict=True)
        if item.costs
    ]
    return {
        "parameters": parameters,
        "candidates": candidates,
        "leaders": [(step.runs, step.leader.number) for step in tuner.steps],
        "elites": [elite.number for elite in tuner.elites],
        "has_defaults": bool(tuner.starts),
    }


class JobSummary:
    def __init__(self, target: Target, store: Store, ledger: SweepLedger, runs: Runs) -> None:
        self._store = store
        self._target = target
        self._tuner = target.tuner
        self._ledger = ledger
        self._runs = runs

    def _put_history(self, history: Mapping[str, Any]) -> None:
        self._ledger.put_files({HISTORY: json.dumps(history, default=plain).encode()})

    def write_study(self) -> bytes:
        """Returns the study as JSON."""
        study = study_as_json(self._tuner.trials())
        self._ledger.put_files({STUDY: study})
        save_study(self._store, self._ledger.name, study)
        return study

    def _progress(self) -> str:
        tuner = self._tuner
        terms = tuner.terms
        spent = plural(tuner.runs, "training run")
        if terms.max_runs < math.inf:
            spent = f"{tuner.runs:,} of {plural(int(terms.max_runs), 'training run')}"
        if terms.max_seconds < math.inf:
            spent += f", {tuner.seconds:,.0f} of {terms.max_seconds:,.0f} seconds"
        return f"{spent}, {plural(len(tuner.candidates), 'candidate')}"

    def write_running(self) -> None:
        self._put_history(_history(self._target))
        self.write_study()
        put_summary(
            self._ledger,
            [running_sentence(self._progress()), failures_sentence(self._runs.failures)],
            status=RUNNING,
            metrics={"runs": self._tuner.runs, "candidates": len(self._tuner.candidates)},
        )

    def write_final_history(self, held_out: Mapping[Candidate, Vector]) -> dict[str, Any]:
        """Takes the costs of the held-out runs, and returns the history."""
        tuner = self._tuner
        history = _history(self._target) | {"importance": importances(tuner.trials())}
        winner, defaults = tuner.elites[0], tuner.candidates[0]
        if held_out and tuner.starts and winner is not defaults:
            history["held_out"] = {
                "measure": self._target.measure,
                "problems": self._target.held_out_problems(winner),
                "tuned": held_out[winner].tolist(),
                "defaults": held_out[defaults].tolist(),
            }
        self._put_history(history)
        return history

    def _rank_candidates(self) -> None:
        elites = self._tuner.elites
        others = [candidate for candidate in self._tuner.candidates if candidate not in elites]
        ranked = elites + sorted(others, key=lambda candidate: candidate.score)
        for rank, candidate in enumerate(ranked, 1):
            self._runs.summaries.put(candidate, Placing(rank=rank, is_elite=rank <= len(elites)))

    def write_final(self, tuning: Tuning, plots: Sequence[str], artifacts: str) -> None:
        self._rank_candidates()
        metrics = {name: getattr(tuning, name) for name in _SUMMARY_METRICS}
        best = f"{heading_of(vars(tuning))}: {tuning.best}"
        put_summary(
            self._ledger,
            [tuning.verdict, best, failures_sentence(self._runs.failures)],
            metrics={name: value for name, value in metrics.items() if not math.isnan(value)},
            tags={"antbench.best": tuning.best},
            artifacts=artifacts,
            absent=[f"{name}.png" for name in TITLES if name not in plots],
        )
