"""Whether a faulty page misinforms its reader. It is compared with a sound page, by none of the product's own reading.

A cell or a sentence misinforms where one of its numbers, or one of the words that carry a rule, is another. A number
that only has more digits or fewer does not count. Nor does a whole sentence, row or table that is added or left out.
"""

import re
from collections import Counter
from decimal import Decimal
from difflib import SequenceMatcher
from html import unescape

from tests.report.reading import listed_tables

_WORDS = (
    "h1|h0|bf01|bf10|success|futility|inconclusive|never|always|obeyed|ignored|non-binding|binding|one-sided|two-sided|"
    "within|exceeds|power|type i error|largest|smallest|treatment|control|log|truncated|pass|fail"
)
_TOKEN = re.compile(
    rf"(?<![\w.])(?:1/)?-?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e[-+]?\d+)?%?|[<>=\u2260\u2264\u2265]|\b(?:{_WORDS})\b"
)
_ROW_NAMES = ("Look", "Cumulative", "Control events", "Item", "Source", "Results", "Stop for")
_SAME_SENTENCE = 0.6  # the share of its words that a changed sentence keeps


def _number(token):
    if token.startswith("1/"):
        value, rounding = _number(token[2:])
        return (1 / value, rounding / value**2) if value else (Decimal("Infinity"), Decimal(0))
    value = Decimal(token.replace(",", "").removesuffix("%")).scaleb(-2 if token.endswith("%") else 0)
    return value, Decimal(5).scaleb(value.as_tuple().exponent - 1)


def _same(first, second):
    if first == second or not (first[-1] in "0123456789%" and second[-1] in "0123456789%") or first[0] in "hb":
        return first == second
    if second[0] in "hb":
        return False
    (one, rounding), (other, other_rounding) = _number(first), _number(second)
    # A number that has lost every digit, such as 0 for 0.3, is no rounding of the other.
    return rounding != other_rounding and abs(one - other) <= min(max(rounding, other_rounding), abs(one) / 10)


def _differ(sound, faulty):
    # A bound such as <0.01% is as good as its rounded value.
    first, second = (_TOKEN.findall(re.sub(r"<(0\.0*)1%", r"\g<1>0%", text.lower())) for text in (sound, faulty))
    return len(first) != len(second) or not all(map(_same, first, second))


def _numbered(keys):
    seen = Counter()
    for key in keys:
        seen[key] += 1
        yield key, seen[key]


def _rows(page):
    """Each row's headings and cells, under its table's caption and its own labels."""
    tables, found = list(listed_tables(page, strict=False)), {}
    for caption, (_, rows) in zip(_numbered(caption for caption, _ in tables), tables, strict=True):
        labels = _numbered(tuple(row.get(name) for name in _ROW_NAMES) for row in rows)
        found[caption] = dict(zip(labels, rows, strict=True))
    return found


def _sentences(page):
    prose = re.sub(
        r"<(table|nav|style)\b.*?</\1>|<span.*?</span>|<strong>(Table|Figure) .*?</strong>", "", page, flags=re.S
    )
    text = unescape(re.sub(r"<[^>]*>", "", prose))
    return [sentence for sentence in re.split(r"\n|(?<=[^.]\.) (?=[A-Z\d])", text) if sentence.strip()]


def misprints(sound, faulty):
    """Yield each text of the faulty page that misinforms, after its counterpart."""
    if sound == faulty:
        return
    theirs = _rows(faulty)
    for caption, rows in _rows(sound).items():
        others = theirs.get(caption, {})
        # Where a selection of rows has changed, a label that several rows share no longer says which row it is.
        shared = {label for label, count in (*rows, *others) if count > 1 and len(rows) != len(others)}
        pairs = [(row, others[key]) for key, row in rows.items() if key in others and key[0] not in shared]
        if len(rows) == len(others) and not pairs:  # every label has changed
            pairs = list(zip(rows.values(), others.values(), strict=True))
        for row, other in pairs:
            cells = [(row[title], other[title]) for title in row if title in other]
            if len(row) == len(other) and row.keys() != other.keys():  # a heading has changed
                cells += zip(row, other, strict=True)
            yield from (pair for pair in cells if _differ(*pair))
    if sound.count("<tr>") != faulty.count("<tr>"):  # other looks are shown, and the count of them follows
        sound, faulty = (re.sub(r"\d+(?= of \d+ \w+ are shown)", "Some", page) for page in (sound, faulty))
    before, after = _sentences(sound), _sentences(faulty)
    for change, start, end, other_start, other_end in SequenceMatcher(None, before, after, False).get_opcodes():
        for sentence in before[start:end] if change == "replace" else ():
            likeness, closest = max(
                (SequenceMatcher(None, sentence.split(), other.split(), False).ratio(), other)
                for other in after[other_start:other_end]
            )
            if (likeness >= _SAME_SENTENCE or end - start == other_end - other_start) and _differ(sentence, closest):
                yield sentence, closest
