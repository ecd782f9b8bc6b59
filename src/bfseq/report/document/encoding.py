"""Text for a console that lacks some characters, as the cp1252 of Windows does."""

import codecs
import io
import sys

_PLAIN = {
    "\u2264": "<=",
    "\u2265": ">=",
    "\u2260": "!=",
    "\u2248": "~",
    "\u2212": "-",
    "\u2013": "-",
    "\u2014": "-",
    "\u2500": "-",
    "\u00b1": "+/-",
    "\u00d7": "x",
    "\u00b2": "^2",
    "\u2192": "->",
    "\u221e": "inf",
    "\u2026": "...",
    "\u2018": "'",
    "\u2019": "'",
    "\u201c": '"',
    "\u201d": '"',
}
_HANDLER = "bfseq-plain"


def _plain_spelling(error: UnicodeError) -> tuple[str, int]:
    """Replace characters that the console lacks. One with no plain spelling is escaped, so that none is lost."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(one) or one.encode("ascii", "backslashreplace").decode() for one in lacking), error.end


codecs.register_error(_HANDLER, _plain_spelling)


def within(encoding: str, text: str) -> str:
    """Return the text with a plain spelling for each character that this encoding lacks."""
    return text.encode(encoding, _HANDLER).decode(encoding)


def protect_console() -> None:
    """Make standard output and standard error use a plain spelling for characters that the console lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
