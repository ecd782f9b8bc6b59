"""Progress on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from bfseq.model import pulse

_PATIENCE = 1.2  # After this many seconds of silence, a sign of life is shown.
_BETWEEN_LABELS = 4.0  # Labels are this many seconds apart, so that a log does not get one for each short simulation.
_screen = threading.RLock()
_open_bars = 0
_line_is_open = _watching = False
_last_label = -_BETWEEN_LABELS
# Where there is no terminal to watch, as behind the web page, this function gets each label and the share that is done.
watcher: Callable[[str, float | None], None] | None = None


class Advance(Protocol):
    def __call__(self, amount: int, label: str = "", /) -> None:
        """Advance the bar. A label replaces the one that is shown."""


def end_line() -> None:
    """Clear away a sign of life, so that other output starts on a line of its own."""
    global _line_is_open
    with _screen:
        if _line_is_open:
            print("\r\x1b[K" if sys.stderr.isatty() else "\n", end="", file=sys.stderr, flush=True)
        _line_is_open = False


def fall_silent() -> None:
    """End the signs of life, as the result is about to be printed."""
    global _watching
    with _screen:
        _watching = False
        end_line()


@contextmanager
def signs_of_life() -> Iterator[None]:
    """Show signs of life while no bar is moving: a running count on a terminal, and a growing row of dots elsewhere."""
    global _watching, _last_label
    _watching, _last_label = True, -_BETWEEN_LABELS
    done, started, first_step = threading.Event(), time.monotonic(), pulse.steps

    def show() -> None:
        global _line_is_open
        while not done.wait(_PATIENCE):
            with _screen:
                if _open_bars or not _watching:
                    continue
                text = "." if _line_is_open else "Working."
                if sys.stderr.isatty():
                    steps = pulse.steps - first_step
                    looks = f", {steps:,} looks" if steps else ""
                    text = f"\rWorking: {time.monotonic() - started:.0f} s{looks}"
                print(text, end="", file=sys.stderr, flush=True)
                _line_is_open = True

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        fall_silent()


def _reporting(report: Callable[[str, float | None], None], label: str, total: int | None) -> Advance:
    done = 0

    def advance(amount: int, new_label: str = "") -> None:
        nonlocal done, label
        done, label = done + amount, new_label or label
        report(label, done / total if total else None)

    advance(0)
    return advance


def _print_label(label: str, *, urgent: bool = False) -> None:
    global _line_is_open, _last_label
    if label and (urgent or time.monotonic() - _last_label > _BETWEEN_LABELS):
        with _screen:
            end_line()
            print(label, end="" if _watching else "\n", file=sys.stderr, flush=True)
            _line_is_open, _last_label = _watching, time.monotonic()


@contextmanager
def progress_bar(label: str, total: int | None, *, shown: bool, urgent: bool = False) -> Iterator[Advance]:
    """Yield a function that advances the bar. Off a terminal the label is printed instead, unless one just was."""
    global _open_bars
    if shown and watcher:
        yield _reporting(watcher, label, total)
        return
    if not shown:
        yield lambda amount, label="": None
        return
    if not sys.stderr.isatty():
        _print_label(label, urgent=urgent)
        yield lambda amount, label="": _print_label(label)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with _screen:
        end_line()
        _open_bars += 1
    try:
        if _open_bars > 1:  # a terminal has room for one live display
            yield lambda amount, label="": None
            return
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda amount, label="": bar.update(task, advance=amount, description=label or None)
    finally:
        _open_bars -= 1
