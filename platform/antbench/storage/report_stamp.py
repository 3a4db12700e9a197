"""Which summary the files of a sweep's report belong to. A restored ledger has an earlier one."""

from pathlib import Path

from antbench.storage.store import Store, write_hint


def _path(store: Store, name: str) -> Path:
    folder = store.report_folder(name)
    return folder.with_name(f".{folder.name}.stamp")


def stamp_report(store: Store, name: str, summary_time: float) -> None:
    write_hint(_path(store, name), str(int(1000 * summary_time)))


def is_of_another_summary(store: Store, name: str, milliseconds: int) -> bool:
    try:
        return _path(store, name).read_text() != str(milliseconds)
    except OSError:
        return False
