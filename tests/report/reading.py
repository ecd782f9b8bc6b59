"""Reading rendered tables back by their headings, as a reader would."""

import io
import re
from decimal import Decimal
from html import unescape
from itertools import takewhile

import pypdf

_NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")


_PRIVATE_WORDS = re.compile(
    r"\b(ledger|routes?|engine|of record|held (to|against)|figures?|response rate|(?<=\d )points)\b|`", re.IGNORECASE
)


def private_words(text):
    """Return each use of a word that only this project's developers know, with the words around it."""
    text = " ".join(text.split())
    return [text[max(match.start() - 30, 0) : match.end() + 20] for match in _PRIVATE_WORDS.finditer(text)]


def _texts(markup, tag):
    return [
        unescape(re.sub(r"<[^>]*>", "", part)) for part in re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", markup, re.S)
    ]


def listed_tables(html, *, strict=True):
    """Each table's caption and its rows, which map headings to cells."""
    for figure in re.findall(r'<figure class="table">(.*?)</figure>', html, re.S):
        header = _texts(figure, "th")
        assert len(set(header)) == len(header) or not strict
        rows = [dict(zip(header, _texts(row, "td"), strict=strict)) for row in figure.split("<tr>")[2:]]
        yield re.sub(r"^Table \d+\. ", "", _texts(figure, "figcaption")[0]), rows


def tables_in(html):
    """By caption. Of two with one caption, the later."""
    return dict(listed_tables(html))


def terminal_table(text, caption, count):
    """The `count` rows below a caption, of one line each. Columns are parted by gutters that run through every line."""
    lines = text.splitlines()
    below = lines[[line.strip() for line in lines].index(caption) + 1 :]
    header = list(takewhile(lambda line: not line.startswith("\u2500"), below))
    rows = below[len(header) + 1 :][:count]
    width = len(below[len(header)])
    ink = "".join("x" if any(line.ljust(width)[at] != " " for line in header + rows) else " " for at in range(width))
    spans = [slice(*match.span()) for match in re.finditer(r"x+( x+)*", ink)]
    titles = [" ".join(" ".join(line[span] for line in header).split()) for span in spans]
    return [{title: row[span].strip() for title, span in zip(titles, spans, strict=True)} for row in rows]


class Containing:
    """A cell with this text in it, and with these numbers if any are given."""

    def __init__(self, text, *numbers):
        self.text, self.numbers = text, numbers

    def __repr__(self):
        return f"Containing({self.text!r}, {self.numbers})"


def shows(cell, expected):
    """Text must be equal. Numbers must be those of the cell, in order, to within the rounding of their last digit."""
    if isinstance(expected, str):
        return cell == expected
    if isinstance(expected, Containing):
        return expected.text in cell and (not expected.numbers or shows(cell, expected.numbers))
    due = list(expected) if isinstance(expected, list | tuple) else [expected]
    found = [Decimal(number.replace(",", "")) for number in _NUMBER.findall(cell)]
    # "<0.01%" and ">99.99%" are a whole unit from what they stand for.
    units = 1.0001 if cell.startswith(("<", ">")) else 0.5001
    return len(found) == len(due) and all(
        abs(float(number) - value) <= units * 10.0 ** number.as_tuple().exponent
        for number, value in zip(found, due, strict=True)
    )


def misread(rows, expected):
    """Every cell that does not show what is expected of it. Every heading must be accounted for."""
    if hasattr(expected, "misread"):
        return expected.misread(rows)
    assert [set(row) for row in rows] == [set(row) for row in expected]
    pairs = zip(rows, expected, strict=True)
    return [(title, row[title], due[title]) for row, due in pairs for title in row if not shows(row[title], due[title])]


def pdf_text(content):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content), strict=True).pages)
