"""The error for trouble that is not in the user's input."""


class PlatformError(RuntimeError):
    """The store or the cluster let a command down. What was finished before is kept.

    >>> from pathlib import Path
    >>> Path("damaged").mkdir()
    >>> _ = Path("damaged/ledger.db").write_text("not a ledger")
    >>> try:
    ...     antbench.status(store="damaged")
    ... except antbench.PlatformError as error:
    ...     print(str(error).split(": ")[-1])
    file is not a database.
    """
