"""Running someone else's program: without a shell, within a time limit, and leaving nothing of it behind."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Literal, NamedTuple

from bfseq.model import fields
from bfseq.model.errors import InputError
from bfseq.running import process_trees

Command = str | Sequence[str | os.PathLike[str]]
MAX_OUTPUT_BYTES = 100_000_000
_ERROR_TAIL_BYTES = 2000
_POLL_SECONDS = 0.2
_SHELL_WORDS = frozenset({"|", "||", "&&", "&", ";", "<", ">", ">>", "2>", "2>&1"})
# A piece of a word on Windows: in double quotes; in single quotes that begin and end a word or a value; or bare.
_WINDOWS_PIECE = re.compile(r""""([^"]*)"|(?<![^\s="])'((?:[^']|'(?=[^\s"]))*)'(?![^\s"])|([^\s"']|(?<=\S)')""")
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Finished(NamedTuple):
    """How a program ended. `errors` is the end of what it wrote to standard error."""

    ending: Literal["exited", "timed out", "flooded"]
    status: int
    output: bytes
    errors: str


def words_of(command: Command) -> list[str]:
    """Return the program and its arguments. In a string, quotes group words and nothing is expanded."""
    example = 'Write it like "Rscript engine.R".'
    try:
        split = split_for_windows if sys.platform == "win32" else shlex.split
        words = split(command) if isinstance(command, str) else [os.fspath(word) for word in command]
    except (ValueError, TypeError) as error:
        raise InputError("engine", f"could not be split into words: {error}", command, example) from None
    if not words:
        raise InputError("engine", "must name a program", command, example)
    for word in words:
        fields.text(word, "engine")
    if isinstance(command, str) and _SHELL_WORDS & set(words):
        remedy = "Put pipes and redirections in a script, and give that."
        raise InputError("engine", "is run without a shell", command, remedy)
    if shutil.which(words[0]) is None:
        remedy = "Install it or correct its path. Before a script, name its interpreter: Rscript engine.R."
        raise InputError("engine", "must start with a program that can be run", words[0], remedy)
    return words


def split_for_windows(command: str) -> list[str]:
    """A backslash belongs to a path there, and so does an apostrophe within a word, as in C:\\Users\\O'Brien."""
    words: list[str] = []
    end = 0
    for piece in _WINDOWS_PIECE.finditer(command):
        if command[end : piece.start()].strip():
            break
        if not words or piece.start() > end:
            words.append("")
        words[-1] += "".join(piece.groups(""))
        end = piece.end()
    if command[end:].strip():
        raise ValueError("No closing quotation")
    return words


def run(words: Sequence[str], timeout: float) -> Finished:
    # Files and not pipes take the output, so that a child which outlives the program cannot hold us up.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors, unwinding_when_ended():
        with ExitStack() as running:
            try:
                starting = process_trees.started(words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
                process = running.enter_context(starting)
            except OSError as error:
                remedy = "Before a script, name its interpreter: Rscript engine.R."
                raise InputError("engine", f"could not be started: {error.strerror}", words[0], remedy) from None
            ending = _wait(process, timeout, (output, errors))
        output.seek(0)
        errors.seek(max(_size(errors) - _ERROR_TAIL_BYTES, 0))
        printed = output.read() if ending == "exited" else b""
        return Finished(ending, process.returncode, printed, errors.read().decode(errors="replace"))


@contextmanager
def unwinding_when_ended() -> Iterator[None]:
    """A cancelled job or a closed terminal then ends the program at once, and leaves no temporary files."""
    is_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in _ENDING_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, lambda received, frame: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def _wait(
    process: "subprocess.Popen[bytes]", timeout: float, streams: Sequence[IO[bytes]]
) -> Literal["exited", "timed out", "flooded"]:
    deadline = time.monotonic() + timeout
    while True:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
        if max(map(_size, streams)) > MAX_OUTPUT_BYTES:
            return "flooded"
        if process.returncode is not None:
            return "exited"
        if time.monotonic() >= deadline:
            return "timed out"


def _size(stream: IO[bytes]) -> int:
    return os.fstat(stream.fileno()).st_size
