"""Progress bars, which go only to a terminal or a notebook, and notes on work that takes long."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from importlib.util import find_spec

PATIENCE_SECONDS = 3.0

_LOG = logging.getLogger("polycodes")


@contextlib.contextmanager
def working(activity: str) -> Iterator[None]:
    """Says what is being done once it has taken a few seconds.

    The note goes to the logger "polycodes" at the level INFO if the program has set up logging, and
    to standard error if not, whether or not that is a terminal.
    """

    def say() -> None:
        if _LOG.hasHandlers():
            _LOG.info("%s", activity)
        elif sys.stderr:
            print(f"polycodes: {activity} ...", file=sys.stderr, flush=True)

    timer = threading.Timer(PATIENCE_SECONDS, say)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextlib.contextmanager
def progress_bar(label: str, total: float, shown: bool) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the amount done so far and a remark.

    Where no bar can be seen, long work is announced in one line.
    """
    if not shown:
        with working(f"running: {label}"):
            yield lambda done, remark: None
        return

    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    is_seen = find_spec("ipywidgets") if console.is_jupyter else console.is_terminal
    if not is_seen:
        with progress_bar(label, total, False) as show:
            yield show
        return
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[remark]}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(label, total=total, remark="")
        yield lambda done, remark: bar.update(task, completed=done, remark=remark)
