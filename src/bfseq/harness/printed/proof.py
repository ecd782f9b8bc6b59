"""Comparing a page's passages and tables with the statements that are due, and finding numbers that none covers."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from bfseq.harness.printed.numbers import MARK, NUMBER, holds, pattern_of
from bfseq.harness.printed.page import Passage, Section, Table, plain

Row = Mapping[str, str]  # A row gives the statement that is due under each heading.
_QUOTED = 240  # A message quotes at most this many characters.


def states(passage: Passage, statement: str, *, whole: bool = False) -> bool:
    """Say whether the passage makes the statement, and note the stretches that do as read."""
    pieces = [plain(f"|{piece}|")[1:-1] for piece in statement.strip().split(MARK)]
    marks = pieces[1::2]
    slots = [f"({pattern_of(mark)})" for mark in marks]
    pattern = "".join(re.escape(words) + slot for words, slot in zip(pieces[::2], [*slots, ""], strict=True))
    # A statement neither starts nor ends within a word, so "binding" is not found in "non-binding".
    pattern = rf"\A{pattern}\Z" if whole else rf"(?<![\w-](?=\w)){pattern}(?!(?<=\w)\w)"
    found = False
    for match in re.finditer(pattern, passage.text, re.ASCII):
        if all(holds(mark, printed) for mark, printed in zip(marks, match.groups(), strict=True) if mark):
            gaps = [end for group, mark in enumerate(marks, 1) if not mark for end in match.span(group)]
            ends = [match.start(), *gaps, match.end()]
            passage.read += zip(ends[::2], ends[1::2], strict=True)
            found = True
    return found


def pass_over(passages: Iterable[Passage]) -> None:
    """Note passages as read that state no result, such as the description of a method."""
    for passage in passages:
        passage.read.append((0, len(passage.text)))


def unread(passages: Iterable[Passage]) -> Iterator[str]:
    """Yield each number that no statement has covered, with the words before it."""
    for passage in passages:
        for match in NUMBER.finditer(passage.text):
            if not any(start <= match.start() and match.end() <= end for start, end in passage.read):
                yield passage.text[max(match.start() - 40, 0) : match.end()]


def quoted(statement: str) -> str:
    """Return a statement or a printed text for a message, with the checked values in place of its marks."""
    pieces = statement.split(MARK)
    pieces[1::2] = [f"{Decimal(mark.split()[0]):.6g}" if mark else "..." for mark in pieces[1::2]]
    text = plain("".join(pieces))
    return f'"{text if len(text) <= _QUOTED else text[:_QUOTED] + "..."}"'


def grouped(heading: str, name: str, rows: Iterable[Row]) -> list[Row]:
    """Return rows that share a name, which only the first of them prints."""
    return [{heading: "" if position else name, **row} for position, row in enumerate(rows)]


@dataclass
class Proof:
    """The problems found in a document so far. A statement that is due and absent is a problem too."""

    problems: list[str] = field(default_factory=list)

    def says(self, place: Section | Passage, *statements: str) -> None:
        """Require each statement, in a passage or anywhere in a section's prose. An empty one asks for nothing."""
        passages = place.prose if isinstance(place, Section) else [place]
        for statement in filter(None, statements):
            if not sum(states(passage, statement) for passage in passages):
                where = f"The section {quoted(place.title.text)}" if isinstance(place, Section) else quoted(place.text)
                self.problems.append(f"{where} does not say {quoted(statement)}.")

    def says_if(self, is_true: object, place: Section | Passage, statement: str) -> None:
        """Require a statement where it is true, and its absence where it is not."""
        passages = place.prose if isinstance(place, Section) else [place]
        if is_true:
            self.says(place, statement)
        elif any(states(passage, statement) for passage in passages):
            self.problems.append(f"The document says {quoted(statement)}, which is not true.")

    def find(self, section: Section, caption: str) -> Table:
        """Return the section's first table with this caption that has not been read, or else an empty one."""
        for table in section.tables:
            if not table.caption.read and states(table.caption, caption, whole=True) and table.rows:
                return table
        self.problems.append(f"The section {quoted(section.title.text)} has no table {quoted(caption)}.")
        return Table(Passage(caption), [[]])

    def table(self, section: Section, caption: str, rows: Sequence[Row]) -> Table:
        table = self.find(section, caption)
        self.rows(table, rows)
        return table

    def rows(self, table: Table, rows: Sequence[Row]) -> None:
        """Require these rows and no others. Each cell is found by its heading, wherever the column stands."""
        (header, *printed), name = table.rows, f"The table {quoted(table.caption.text)}"
        if len(printed) != len(rows) or any(len(row) != len(header) for row in printed):
            self.problems.append(f"{name} should have {len(rows)} complete rows, but does not.")
            return
        for heading in rows[0] if rows else ():
            columns = [column for column, title in enumerate(header) if states(title, heading, whole=True)]
            if not columns:
                self.problems.append(f"{name} has no column {quoted(heading)}.")
            self.problems += [
                f"{name} has {quoted(row[column].text)} under {quoted(heading)} in row {number}, but should have "
                f"{quoted(due[heading])}."
                for column in columns
                for number, (row, due) in enumerate(zip(printed, rows, strict=True), 1)
                if not states(row[column], due[heading], whole=True)
            ]

    def selection(self, table: Table, rows: Sequence[Row], *, whole: bool) -> None:
        """Require a row for each look, or a selection of them in order. The column "Look" says which are shown."""
        labels = [row.get("Look", Passage()).text for row in table.by_heading()]
        shown = [row for row in rows if whole or row["Look"] in labels]
        self.rows(table, shown or rows)
        looks, of = (len({row["Look"] for row in listed}) for listed in (shown, rows))
        self.says_if(looks < of, table.note, f"{looks} of {of} looks are shown")
