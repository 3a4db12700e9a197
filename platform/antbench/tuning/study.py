"""A tuning job's Optuna study. The ledger holds it as JSON, and `optuna.db` is made from that.

The JSON has the `distributions` by name, and the `trials`. Earlier releases stored only complete
trials, each with its own distributions and with no state, times or intermediate values.
"""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import optuna
from optuna.distributions import distribution_to_json, json_to_distribution
from optuna.trial import FrozenTrial, TrialState

from antbench.storage.databases import set_aside_if_damaged
from antbench.storage.store import Store, store_lock
from antbench_tuning.samplers import quiet_optuna

STUDY = "study.json"  # among a job's files in the ledger
_KNOWN_SCHEMA = "v3.2.0.a"  # of Optuna's tables, which are written directly for speed
_OF_A_TRIAL = ("params", "values", "intermediate_values", "user_attributes", "system_attributes")


def _utc(moment: datetime | None) -> str | None:
    """Optuna's trials have local times, and its tables have them in this form."""
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f}" if moment else None


def _local(text: str | None) -> datetime | None:
    return datetime.fromisoformat(f"{text}Z").astimezone().replace(tzinfo=None) if text else None


def study_as_json(trials: Sequence[FrozenTrial]) -> bytes:
    shapes = {name: shape for trial in trials for name, shape in trial.distributions.items()}
    stored = [
        {
            "params": trial.params,
            "value": trial.value,
            "user_attrs": trial.user_attrs,
            "state": trial.state.name,
            "intermediate_values": list(trial.intermediate_values.items()),
            "times": [_utc(trial.datetime_start), _utc(trial.datetime_complete)],
        }
        for trial in trials
    ]
    distributions = {name: distribution_to_json(shape) for name, shape in shapes.items()}
    return json.dumps({"distributions": distributions, "trials": stored}).encode()


def _trials(content: bytes) -> Iterator[FrozenTrial]:
    study = json.loads(content)
    texts = study.get("distributions", {})
    for stored in study["trials"]:
        texts = stored.get("distributions", {}) | texts
    shapes = {name: json_to_distribution(text) for name, text in texts.items()}
    for number, stored in enumerate(study["trials"]):
        started, ended = map(_local, stored.get("times") or [_utc(datetime.now())] * 2)
        yield FrozenTrial(
            number=number,
            trial_id=number,
            state=TrialState[stored.get("state", "COMPLETE")],
            value=stored["value"],
            datetime_start=started,
            datetime_complete=ended,
            params=stored["params"],
            distributions={name: shapes[name] for name in stored["params"]},
            user_attrs=stored["user_attrs"],
            system_attrs={},
            intermediate_values=dict(stored.get("intermediate_values", ())),
        )


def study_from_json(name: str, content: bytes, storage: Any = None) -> optuna.Study:
    with quiet_optuna():
        study = optuna.create_study(study_name=name, storage=storage, direction="minimize")
        study.add_trials(_trials(content))
    return study


@contextmanager
def _storage(store: Store) -> Iterator[Any]:
    with quiet_optuna():
        storage = optuna.storages.RDBStorage(store.sqlite_uri(store.optuna_db.name))
        try:
            yield storage
        finally:
            storage.remove_session()
            storage.engine.dispose()


def _locked(store: Store) -> Any:
    return store_lock(store.folder / "optuna.lock")  # two commands would both make the tables


def load_study_as_json(store: Store, name: str) -> bytes | None:
    with _locked(store), _storage(store) as storage, suppress(KeyError):
        return study_as_json(optuna.load_study(study_name=name, storage=storage).trials)
    return None


def _delete(name: str, storage: Any) -> None:
    with suppress(KeyError):
        optuna.delete_study(study_name=name, storage=storage)


def _typed(number: float) -> tuple[float | None, str]:
    if math.isfinite(number):
        return number, "FINITE"
    return None, "INF_POS" if number > 0 else "INF_NEG"


def _rows(trials: dict[int, FrozenTrial]) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
    """Takes the trials by their ids, and yields each table with its columns, and its rows."""
    shapes = {name: shape for item in trials.values() for name, shape in item.distributions.items()}
    texts = {name: distribution_to_json(shape) for name, shape in shapes.items()}
    params, values, costs, attributes = [], [], [], []
    for key, trial in trials.items():
        for name, value in trial.params.items():
            params.append((key, name, shapes[name].to_internal_repr(value), texts[name]))
        if trial.value is not None:
            values.append((key, 0, *_typed(trial.value)))
        costs += [(key, step, *_typed(cost)) for step, cost in trial.intermediate_values.items()]
        attributes += [(key, name, json.dumps(value)) for name, value in trial.user_attrs.items()]
    yield "params (trial_id, param_name, param_value, distribution_json)", params
    yield "values (trial_id, objective, value, value_type)", values
    yield "intermediate_values (trial_id, step, intermediate_value, intermediate_value_type)", costs
    yield "user_attributes (trial_id, key, value_json)", attributes


def _write(database: sqlite3.Connection, name: str, trials: Sequence[FrozenTrial]) -> None:
    """The study and its trials keep their ids, by which an open optuna-dashboard knows them."""
    database.execute("INSERT OR IGNORE INTO studies (study_name) VALUES (?)", (name,))
    (study,) = database.execute("SELECT study_id FROM studies WHERE study_name = ?", (name,))
    database.execute(
        "INSERT OR IGNORE INTO study_directions (study_id, objective, direction) "
        "VALUES (?, 0, 'MINIMIZE')",
        study,
    )
    own = "SELECT trial_id FROM trials WHERE study_id = ?"
    for table in _OF_A_TRIAL:
        database.execute(f"DELETE FROM trial_{table} WHERE trial_id IN ({own})", study)
    ids = dict(database.execute("SELECT number, trial_id FROM trials WHERE study_id = ?", study))
    database.execute("DELETE FROM trials WHERE study_id = ? AND number >= ?", (*study, len(trials)))
    insert = """INSERT OR REPLACE INTO trials
                (trial_id, study_id, number, state, datetime_start, datetime_complete)
                VALUES (?, ?, ?, ?, ?, ?)"""
    by_id = {}
    for trial in trials:
        times = _utc(trial.datetime_start), _utc(trial.datetime_complete)
        row = ids.get(trial.number), *study, trial.number, trial.state.name, *times
        by_id[database.execute(insert, row).lastrowid or 0] = trial
    for table, rows in _rows(by_id):
        marks = ", ".join("?" * (table.count(",") + 1))
        database.executemany(f"INSERT INTO trial_{table} VALUES ({marks})", rows)


def _has_known_tables(database: sqlite3.Connection) -> bool:
    with suppress(sqlite3.OperationalError):  # it has no tables yet
        found = database.execute("SELECT version_num FROM alembic_version").fetchall()
        return found == [(_KNOWN_SCHEMA,)]
    return False


def save_study(store: Store, name: str, content: bytes) -> None:
    """Replaces the study in `optuna.db` in one transaction, so that readers see it whole."""
    with _locked(store), closing(sqlite3.connect(store.optuna_db, timeout=60)) as database:
        if not _has_known_tables(database):
            with _storage(store) as storage:  # which makes them
                if not _has_known_tables(database):
                    _delete(name, storage)
                    study_from_json(name, content, storage)
                    return
        with database:
            _write(database, name, list(_trials(content)))


def restore_study(store: Store, name: str, content: bytes) -> None:
    """Saves the study, unless `optuna.db` has it whole."""
    set_aside_if_damaged(store.optuna_db)
    saved = load_study_as_json(store, name)
    wanted = [trial.value for trial in _trials(content)]
    if saved is None or [trial.value for trial in _trials(saved)][: len(wanted)] != wanted:
        save_study(store, name, content)


def delete_study(store: Store, name: str) -> None:
    set_aside_if_damaged(store.optuna_db)
    if store.optuna_db.exists():
        with _locked(store), _storage(store) as storage:
            _delete(name, storage)
        with closing(sqlite3.connect(store.optuna_db, timeout=60)) as database:
            database.execute("VACUUM")
