"""`antbench.pack`: a backup of a store, or all that a reviewer needs of some sweeps."""

import os
import platform
import re
import shlex
import tempfile
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from antbench._version import __version__
from antbench.config.common import StorePath
from antbench.console import listed, plural, say
from antbench.maintenance.snapshots import source_folders, take_snapshot
from antbench.maintenance.sweep_file import sweep_file
from antbench.maintenance.users_files import FOLDER, UsersFiles, is_credential
from antbench.reports.exporting import export
from antbench.reports.output import replacing
from antbench.storage.archive import write_archive
from antbench.storage.provenance import OBJECTS, has_a_secret
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.schema import connect, write_transaction
from antbench.storage.store import REPORTS, Store, file_name, files_below, is_report_whole
from antbench_core.errors import InputError
from antbench_core.files.toml import as_list
from antbench_core.machine import processor
from antbench_core.names import match_name

_README = """\
This pack was written by antbench {version}, with Python {python} on {processor}.

results/           For each sweep or job: its trials and traces as CSV, and its report.
files/             The code, data and programs that the trials rested on, and the sweep files.
sources/           The code as it was when each trial ran.
requirements.txt   The versions of all libraries.
ledger.db          All results at full precision, for antbench.

`antbench report PACK.zip` and `antbench unpack PACK.zip` run none of this pack's code.
`antbench verify PACK.zip` does run it, and compares new results with the stored ones.
"""


def _requirements(reader: Reader) -> str:
    """The versions that the trials recorded come before those that are installed now."""
    versions = {item.name.lower(): item.version for item in metadata.distributions() if item.name}
    python = platform.python_version()
    query = "SELECT versions, inputs FROM trials GROUP BY 1, 2 ORDER BY max(finished)"
    for of_platform, inputs in reader.database.execute(query).fetchall():
        recorded = dict(reader.metadata(of_platform))
        python = recorded.pop("python", python)
        for records in reader.metadata(inputs).values() if inputs else ():
            for name, state in (item for record in records for item in record.items()):
                if name.startswith("library ") and name.split()[1].lower() in versions:
                    recorded[name.split()[1].lower()] = state
        versions |= {name: state for name, state in recorded.items() if name != "code"}
    lines = [f"# Python {python} on {processor()}", f"# antbench {versions.pop('antbench', '')}"]
    return "\n".join(lines + [f"{name}=={versions[name]}" for name in sorted(versions)]) + "\n"


def _write_results(store: Store, snapshot: Store, reader: Reader, sweep: Sweep) -> None:
    """Writes what can be read without antbench into the snapshot's folder."""
    folder = snapshot.folder / "results" / file_name(sweep.name)
    folder.mkdir(parents=True)
    export(sweep.name, folder / "trials.csv", store=snapshot.folder)
    export(sweep.name, folder / "traces.csv", store=snapshot.folder, traces=True)
    for path, content in reader.files(sweep).items():
        if path.startswith(REPORTS) and path.endswith((".png", ".csv")):
            (folder / "-".join(path.split("/")[1:])).write_bytes(content)
    if sweep.kind != "sweep" or not reader.trials(sweep, "1").fetchone():
        return
    source = store.holding(sweep.name)
    notes = [row["note"] for row in reader.summary_runs(sweep) if row["label"] == "summary"]
    if notes and '"artifacts"' in notes[0] and is_report_whole(source, sweep.name):
        html = (source.report_folder(sweep.name) / "report.html").read_text(encoding="utf-8")
    else:
        from antbench.reports.report import report

        html = report(sweep.name, store=snapshot.folder).html()
    html = re.sub(r" --store (?:&#39;.*?&#39;|[^\s<]+)", "", html)  # a reviewer has no such folder
    (folder / "report.html").write_text(html, encoding="utf-8")


def _write_sweep_file(snapshot: Store, sweep: Sweep, files: UsersFiles) -> dict[str, str]:
    """Returns what the manifest says of the sweep. Its file lies in its working folder."""
    origin = sweep.definition.get("origin", {}).get("folder")
    folder = files.place_of(origin) if origin else FOLDER

    def relocated(path: str) -> str:
        return os.path.relpath(path, origin) if origin else path

    if sweep.kind != "sweep" or (text := sweep_file(sweep, relocated)) is None:
        return {"folder": folder}
    name = f"{file_name(sweep.name)}.sweep.toml"
    (snapshot.folder / folder).mkdir(parents=True, exist_ok=True)
    (snapshot.folder / folder / name).write_text(text, encoding="utf-8")
    return {"folder": folder, "file": name}


def _warn_of_unknown_files(reader: Reader, sweep: Sweep) -> None:
    has_users_code = reader.trials(sweep, "1", "inputs").fetchone() is not None
    names_files = re.search(r"\.(?:py|toml)\b", sweep.definition.get("command", ""))
    if "origin" not in sweep.definition and (has_users_code or names_files):
        remedy = " Run its command once more, and pack it again." * (sweep.kind != "dialogue")
        say(f"Warning: of your files for {sweep.name}, the pack has only the code.{remedy}")


def _for_reviewers(
    store: Store, snapshot: Store, sources: dict[str, Path]
) -> tuple[dict[str, Any], dict[str, Path]]:
    """Returns the manifest's entry for each sweep, and the user's files."""
    with reading(snapshot) as reader:
        sweeps = reader.sweeps()
        files = UsersFiles(reader, sweeps, list(sources.values()))
        for warning in files.warnings:
            say(f"Warning: {warning}")
        described = {sweep.name: _write_sweep_file(snapshot, sweep, files) for sweep in sweeps}
        for sweep in sweeps:
            _warn_of_unknown_files(reader, sweep)
            _write_results(store, snapshot, reader, sweep)
    about = {"version": __version__, "python": platform.python_version(), "processor": processor()}
    repeats = [
        f"To repeat {name}: cd {shlex.quote(item['folder'])} && antbench run {item['file']}\n"
        for name, item in described.items()
        if "file" in item
    ]
    readme = "\n".join([_README.format(**about), *repeats])
    (snapshot.folder / "README.txt").write_text(readme, encoding="utf-8")
    return described, files.included


def _remove_what_is_private(snapshot: Store, *, is_backup: bool) -> None:
    with closing(connect(snapshot.ledger, write=True)) as database:
        database.execute("PRAGMA secure_delete = ON")
        database.create_function("has_a_secret", 1, has_a_secret)
        with write_transaction(database, snapshot.ledger):
            database.execute(
                "DELETE FROM files WHERE path = ? AND has_a_secret(content)", (OBJECTS,)
            )
            if not is_backup:
                database.execute(
                    "UPDATE sweeps SET definition = json_remove(definition, '$.origin')"
                )


def _sources(store: Store, snapshot: Store) -> dict[str, Path]:
    with reading(snapshot) as reader:
        folders = source_folders(reader)
    found = {
        f"{folder}/{name}": path
        for source in store.with_job_stores()
        for folder in folders
        for name, path in files_below(source.folder / folder).items()
    }
    secret = [name for name, path in found.items() if is_credential(path.name, path)]
    for name in secret:
        say(f"Warning: {name} is left out: it seems to hold a credential.")
    return {name: path for name, path in found.items() if name not in secret}


def _journals(store: Store, snapshot: Store) -> None:
    """They are copied first, since a trial that ends removes its own."""
    for name, path in files_below(store.journals).items():
        snapshot.journals.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):
            (snapshot.journals / name).write_bytes(path.read_bytes())


def _stored_names(store: Store, names: Sequence[str]) -> list[str]:
    known = []
    for source in store.with_job_stores():
        with reading(source) as reader:
            known += [sweep.name for sweep in reader.sweeps()]
    return list(dict.fromkeys(match_name(name, known, "sweep") for name in names))


def pack(*names: Any, output: str | os.PathLike[str], store: StorePath = None) -> Path:
    """Writes one consistent ZIP file of a store, also while other commands write to the store.

    Without names it is a backup. With names it has what a reviewer needs of those sweeps: their
    results as CSV and HTML, a sweep file, your code and data, and the versions of all libraries.

    Args:
        names: Sweeps, tuning jobs or dialogues, by name or as `Results`.
        output: The file to write. It is replaced only once the new pack is whole.
        store: The folder of results. Default: $ANTBENCH_STORE, or ./antbench-store.

    Returns:
        The path of the pack.

    >>> _ = antbench.run(suites="fre-min", solvers=["fre-aco", "random"], name="first")
    >>> antbench.report(antbench.pack("first", output="first.zip")).winner
    'fre-aco'
    """
    given = [item for group in names for item in as_list(group)]
    source = Store.at(store or next((item.store for item in given if hasattr(item, "store")), None))
    output = Path(output)
    if output.suffix.lower() != ".zip" or output.is_dir():
        raise InputError(f"--output must be a file whose name ends in .zip, not {output}.")
    chosen = _stored_names(source, [str(getattr(item, "name", item)) for item in given])
    with replacing(output) as draft, tempfile.TemporaryDirectory(prefix="antbench-pack-") as folder:
        draft.touch()  # a place that cannot be written is refused before the work
        snapshot = take_snapshot(source, Path(folder), chosen)
        files = _sources(source, snapshot)
        manifest = {"antbench": __version__, "created": datetime.now(UTC).isoformat()}
        details: dict[str, Any] = {"python": platform.python_version(), "processor": processor()}
        if chosen:
            details["sweeps"], included = _for_reviewers(source, snapshot, files)
            files = included | files
        else:
            _journals(source, snapshot)
        _remove_what_is_private(snapshot, is_backup=not chosen)
        with reading(snapshot) as reader:
            (snapshot.folder / "requirements.txt").write_text(
                _requirements(reader), encoding="utf-8"
            )
            (trials,) = reader.database.execute("SELECT count(*) FROM trials").fetchone()
            packed = [sweep.name for sweep in reader.sweeps()]
        own = files_below(snapshot.folder)
        own = {
            name: path
            for name, path in own.items()
            if not name.startswith(("optuna.", "ledger.lock"))
        }
        write_archive(draft, manifest | details | {"your files": list(files)}, own | files)
    say(f"Packed {plural(trials, 'trial')} of {listed(packed, 10)} in {output}.")
    if files:
        say("\n  ".join(["It includes these files of yours:", *files]))
    return output
