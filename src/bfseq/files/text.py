"""The one place that turns a user's file into text."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from bfseq.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "cp1252"
_PIECE = 1 << 20


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            content = b"" if size > limit else file.read(size + 1 if path.is_file() else limit + 1)
    except OSError as error:
        is_locked = isinstance(error, PermissionError) and not os.path.isdir(path)  # noqa: PTH112, which never raises
        remedy = "Close it in any other program, and check that you may read it." if is_locked else "Check the path."
        raise InputError("file", f"could not be read: {error.strerror}", str(path), remedy) from None
    if max(size, len(content)) > limit:
        rule = f"must be at most {limit:,} bytes"
        raise InputError("file", rule, f"{max(size, len(content)):,}", "Keep only what is needed.", str(path))
    return content


def decode(content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """Return the text with plain line ends, and whether its code page had to be assumed."""
    text = Text(content, encoding)
    return "".join(text.pieces()).lstrip("\ufeff").rstrip("\x1a"), text.assumed


class Text:
    """A file's text, decoded piece by piece, so that a large one is never held twice."""

    def __init__(self, content: bytes, encoding: str | None = None) -> None:
        self._content = content
        chosen = encoding or _marked_encoding(content)
        self.assumed = not chosen and not _is_utf8(content)
        self._encoding = chosen or (FALLBACK if self.assumed else "utf-8")

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        """Open the text as a stream with plain line ends."""
        try:
            stream = io.TextIOWrapper(io.BytesIO(self._content), self._encoding, "replace" if self.assumed else None)
        except (LookupError, ValueError):
            remedy = "Give a name such as utf-8 or cp1252."
            raise InputError("encoding", "is not known", self._encoding, remedy) from None
        try:
            yield stream
        except UnicodeError as error:
            rule = f"is not valid {self._encoding} text"
            raise InputError("file", rule, str(error), "Save it again as UTF-8.") from None

    def pieces(self) -> Iterator[str]:
        with self.opened() as stream:
            while piece := stream.read(_PIECE):
                if "\0" in piece:
                    raise InputError("file", "must be text", "binary data", "Save it again as UTF-8 text.")
                yield piece


def _is_utf8(content: bytes) -> bool:
    """Whether the content is UTF-8. Content that is only mostly UTF-8 is refused, as no code page reads it all."""
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    valid = invalid = lines = 0
    first_fault = None
    for start in range(0, len(content), _PIECE):
        piece = decoder.decode(content[start : start + _PIECE], final=start + _PIECE >= len(content))
        faults = len(piece) - len(piece.encode(errors="ignore").decode())
        if faults and not first_fault:
            at = next(at for at, character in enumerate(piece) if "\udc80" <= character <= "\udcff")
            first_fault = lines + _line_ends(piece[:at]) + 1, piece[at].encode(errors="surrogateescape")
        valid += len(piece) - len(piece.encode("ascii", errors="ignore")) - faults
        invalid, lines = invalid + faults, lines + _line_ends(piece)
    if first_fault and valid >= 2 * invalid and b"\0" not in content:
        rule, remedy = "must be UTF-8, as the rest of the file is", "Type it again, or name the file's encoding."
        raise InputError(f"line {first_fault[0]}", rule, first_fault[1], remedy)
    return not first_fault


def _line_ends(text: str) -> int:
    return text.count("\n") or text.count("\r")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero byte beside each ASCII character.
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
