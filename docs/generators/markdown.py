"""Markdown from the plain text of descriptions and help."""

import re
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(`[^`]+`|(?<![\w-])--[a-z][a-z-]*[a-z])")


def code(text: object) -> str:
    return f"`{text}`"


def prose(text: str) -> str:
    """Return the text on one line. Flags and spans in backticks become code, and nothing else is markup."""
    parts = _CODE.split(" ".join(text.split()))
    return "".join(
        code(part.strip("`")) if position % 2 else re.sub(r"([\\*_<\[\]&])", r"\\\1", part)
        for position, part in enumerate(parts)
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def blocks(*parts: str) -> str:
    """Join paragraphs, tables and headings, and leave out those that are empty."""
    return "\n\n".join(part for part in parts if part)
