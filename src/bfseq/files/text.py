"""The one place that turns a user's file into text."""

import codecs
from pathlib import Path

from bfseq.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "cp1252"


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            content = b"" if size > limit else file.read(size + 1 if path.is_file() else limit + 1)
    except OSError as error:
        raise InputError("file", f"could not be read: {error.strerror}", str(path), "Check the path.") from None
    if max(size, len(content)) > limit:
        rule = f"must be at most {limit:,} bytes"
        raise InputError("file", rule, f"{max(size, len(content)):,}", "Keep only what is needed.", str(path))
    return content


def decode(content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends, and whether its code page had to be assumed."""
    chosen = encoding or _marked_encoding(content)
    assumed = False
    try:
        try:
            text = content.decode(chosen or "utf-8")
        except UnicodeDecodeError as error:
            if chosen:
                raise
            _refuse_mixture(content, error.start)
            text, assumed = content.decode(FALLBACK, errors="replace"), True
    except LookupError:
        raise InputError("encoding", "is not known", encoding, "Give a name such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError("file", f"is not valid {chosen} text", str(error), "Save it again as UTF-8.") from None
    if "\0" in text:
        raise InputError("file", "must be text", "binary data", "Save it again as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), assumed


def _refuse_mixture(content: bytes, bad_byte: int) -> None:
    """In a file that is mostly UTF-8, no one code page would read every label alike."""
    lenient = content.decode(errors="replace")
    invalid = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) - invalid >= 2 * invalid:
        line = f"line {len(content[: bad_byte + 1].splitlines())}"
        rule = "must be UTF-8, as the rest of the file is"
        raise InputError(line, rule, content[bad_byte : bad_byte + 1], "Type it again, or name the file's encoding.")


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
