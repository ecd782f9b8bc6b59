"""Progress on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bfseq.model import pulse

_PATIENCE = 1.2  # seconds of silence before a sign of life
_screen = threading.RLock()
_open_bars = 0
_line_is_open = False


def end_line() -> None:
    """Clear away a sign of life, so that other output starts on a line of its own."""
    global _line_is_open
    with _screen:
        if _line_is_open:
            print("\r\x1b[K" if sys.stderr.isatty() else "\n", end="", file=sys.stderr, flush=True)
        _line_is_open = False


@contextmanager
def signs_of_life() -> Iterator[None]:
    """While no bar is moving: a running count on a terminal, and a growing row of dots elsewhere."""
    done, started, first_step = threading.Event(), time.monotonic(), pulse.steps

    def show() -> None:
        global _line_is_open
        while not done.wait(_PATIENCE):
            with _screen:
                if _open_bars:
                    continue
                text = "." if _line_is_open else "Working."
                if sys.stderr.isatty():
                    steps = pulse.steps - first_step
                    text = f"\rWorking: {time.monotonic() - started:.0f} s" + f", {steps:,} looks" * bool(steps)
                print(text, end="", file=sys.stderr, flush=True)
                _line_is_open = True

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        end_line()


@contextmanager
def progress_bar(label: str, total: int | None, *, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar. Off a terminal, one line is printed instead."""
    global _open_bars
    if not shown or not sys.stderr.isatty():
        if shown:
            with _screen:
                end_line()
                print(label, file=sys.stderr)
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with _screen:
        end_line()
        _open_bars += 1
    try:
        if _open_bars > 1:  # a terminal has room for one live display
            yield lambda amount: None
            return
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda amount: bar.advance(task, amount)
    finally:
        _open_bars -= 1
