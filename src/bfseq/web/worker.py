"""A process that does the page's computations, one after the other, so that any of them can be ended at once."""

import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from typing import IO, Any

from bfseq.model.errors import BfseqError, ComputationError
from bfseq.running import progress

_BETWEEN_REPORTS = 0.1  # seconds


def outcome_of(call: Callable[[], object]) -> tuple[object, list[str]]:
    """Return the value of a call or the error that ended it, and the warnings that it gave."""
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", UserWarning)
        try:
            value = call()
        except BfseqError as error:
            value = error
        except MemoryError:
            value = ComputationError("The computer ran out of memory. Use a smaller design.")
        except OSError as error:
            value = ComputationError(f"A temporary file could not be used: {error.strerror}.")
        except Exception:
            traceback.print_exc()
            value = ComputationError("bfseq met a fault of its own. The terminal in which it runs has the details.")
    return value, list(dict.fromkeys(str(one.message) for one in given if issubclass(one.category, UserWarning)))


def serve(calls: IO[bytes], replies: IO[bytes]) -> None:
    last_report = 0.0

    def send(kind: str, content: Any) -> None:
        replies.write(pickle.dumps((kind, content)))
        replies.flush()

    def report(label: str, share: float | None) -> None:
        nonlocal last_report
        if time.monotonic() - last_report > _BETWEEN_REPORTS:
            last_report = time.monotonic()
            send("progress", (label, share))

    progress.watcher = report
    # Loading the libraries now spares the first calculation that wait.
    outcome_of(pickle.load(calls))
    while True:
        call = pickle.load(calls)
        send("progress", ("", None))
        send("outcome", outcome_of(call))
        del call  # It may hold a data file, which an idle worker must not keep.


if __name__ == "__main__":
    # The two pipes are moved aside, so that nothing which a library prints or a child inherits can disturb them.
    with os.fdopen(os.dup(0), "rb") as calls, os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        try:
            serve(calls, replies)
        except (EOFError, BrokenPipeError):
            sys.exit()
