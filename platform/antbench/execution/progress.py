"""The progress bar: done, rate and time left. Without a terminal, a line every ten seconds."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from antbench.console import say


@contextmanager
def progress_bar(total: int, *, visible: bool, may_redraw: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the number of trials just finished."""
    live = visible and may_redraw and sys.stderr.isatty()
    bar = Progress(
        BarColumn(),
        TextColumn("{task.description}"),
        console=Console(stderr=True),
        disable=not live,
    )
    task = bar.add_task("starting workers", total=total)
    done = 0
    started = time.monotonic()
    next_line = started + 10

    def advance(count: int) -> None:
        nonlocal done, started, next_line
        now = time.monotonic()
        done += count
        rate = done / max(now - started, 1e-3)
        left = timedelta(seconds=round((total - done) / rate)) if rate else "?"
        line = f"{done:,}/{total:,} trials, {rate:,.1f} a second, {left} left"
        bar.update(task, completed=done, description=line)
        if visible and not live and (now > next_line or (count and done == total)):
            next_line = now + 10
            say(line)

    if live:
        bar.start()
    try:
        yield advance
    finally:
        if live:
            bar.stop()
