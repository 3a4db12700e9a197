"""The command line, with a file for each command that does more than call one function.

It may import every other package. Each command imports the Python function behind it only when it
runs, so that `--help` is quick.
"""

import errno
import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from antbench._version import __version__
from antbench.cli import (
    check,
    listing,
    maintenance,
    report,
    reproduce,
    run,
    satisfice,
    solve,
    store,
    tune,
)
from antbench.cli.flags import StrictCommand
from antbench.console import printable, say
from antbench.errors import PlatformError
from antbench_core.errors import InputError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_IN_SQLITE = ("SQLITE_FULL", "SQLITE_IOERR")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"antbench {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Benchmark and tune black-box optimisers."""


app.command("list", cls=StrictCommand)(listing.list_things)
for _command in (
    solve.solve,
    run.run,
    tune.tune,
    report.report,
    store.export,
    satisfice.satisfice,
    reproduce.reproduce,
    check.check,
    store.status,
    store.cancel,
    store.ui,
    maintenance.sync,
    maintenance.pack,
    maintenance.unpack,
    maintenance.verify,
    maintenance.rename,
    maintenance.delete,
):
    app.command(cls=StrictCommand)(_command)


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def _discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _cannot_write(error: BaseException | None) -> str | None:
    """Says so if a disk is full or read-only, however deep a library has wrapped that."""
    while error:
        is_of_sqlite = getattr(error, "sqlite_errorname", "").startswith(_FULL_IN_SQLITE)
        if is_of_sqlite or getattr(error, "errno", None) in _FULL:
            place = getattr(error, "filename", None) or "the output"
            place = "a database" if is_of_sqlite else place
            return f"cannot write {place}: the disk is full. Free some space, and run this again."
        if isinstance(error, OSError) and error.errno in (errno.EROFS, errno.EACCES):
            return f"cannot use {error.filename}: {error.strerror}."
        error = error.__cause__ or error.__context__
    return None


def main() -> None:
    for stop in (signal.SIGTERM, signal.SIGHUP):  # so that workers and servers are shut down
        if signal.getsignal(stop) is not signal.SIG_IGN:
            signal.signal(stop, _interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every locale has ±, or a user's names
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {printable(str(message))}\n"
    try:
        try:
            app(prog_name="antbench")
        finally:
            sys.stdout.flush()  # now, while an error can still be told in one line
    except (InputError, PlatformError) as error:
        say(f"Error: {error}")
        sys.unraisablehook = lambda _: None  # a file that could not be written cannot be closed
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        _discard_output()
    except Exception as error:
        if (reason := _cannot_write(error)) is None:
            raise
        say(f"Error: {reason}")
        _discard_output()
        sys.exit(1)
