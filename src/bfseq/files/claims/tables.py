"""A table of someone's figures: a row for each, in a CSV, xlsx or JSON file or in memory."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from bfseq.files.claims.numbers import as_written, decimal_of, parse_json, read_value
from bfseq.files.claims.replies import Entry, boundary_entries, figure_entries, is_partition, reply_of
from bfseq.files.claims.rounding import as_written_in_table
from bfseq.files.designs.loading import Source
from bfseq.files.text import decode, read_bytes
from bfseq.model import fields
from bfseq.model.claims import ERROR_SPENT, FIGURES, MAX_STATED_TRIALS, Claim, Reply, figure_named
from bfseq.model.errors import NOT_GIVEN, InputError, in_source, suggest
from bfseq.model.study import Study

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Iterable[Mapping[str, Any]]"
Row = tuple[str, Mapping[str, Any]]  # A row has its name in a message, and its cells.
MAX_TABLE_BYTES = 50_000_000
_REQUIRED = ("scenario", "figure", "value")
_OPTIONAL = ("design", "look", "trials", "tolerance")
_LIKE_OPTIONAL = {
    "look": r"^(look|stage|interim|analysis)([ _.]?(no|nr|num|number|id|index|#)\.?)?$|^looks$",
    "trials": r"^(n[ _.]?)?(trials?|sims?|simulations?|reps?|replicat\w+|iter\w*|runs)$",
    "tolerance": r"^(abs[ _.]?)?tol(erances?)?$",
}
_FORM = 'Give rows such as {"scenario": "null", "figure": "cum_h1", "value": 0.0284}.'
_EMPTY = frozenset({"", "na", "n/a", "nan", "<na>", "none", "null", "-", "."})
_LISTED = [name for name in FIGURES if not name.startswith("boundaries")] + ["boundaries.h1", "boundaries.h0"]


def read_claims(table: Table, sources: Sequence[Source]) -> list[Reply]:
    """Return what the table says of each design."""
    if not isinstance(table, str | os.PathLike):
        return _replies(_rows_in_memory(table), sources)
    path = Path(table)
    with in_source(str(path)):
        content = read_bytes(path, MAX_TABLE_BYTES)
        if path.suffix.casefold() != ".json" and not re.match(rb"\s*(\{\s*\"|\[\s*\{)", content):
            return _replies(_rows_of_sheet(path, is_workbook=content.startswith(b"PK\x03\x04")), sources)
        document = _json(content)
        if isinstance(document, dict) and "scenarios" in document:
            return _whole_reply(document, sources)
        return _replies(_rows_of_json(document), sources)


def _rows_of_sheet(path: Path, *, is_workbook: bool) -> Iterator[Row]:
    from bfseq.files.data.plain import read_plain

    try:
        rows = read_plain(path, _REQUIRED, _OPTIONAL, numeric=("value", "tolerance"))
    except InputError as error:
        if error.field not in ("data", *_REQUIRED):
            raise
        remedy = "Name the columns scenario, figure and value, and give one row for each value."
        raise InputError(error.field, error.rule, error.value, remedy) from None
    for row in rows:
        if is_workbook and "trials" in row.cells:  # The number 500 in the format 0.000 is not 500,000.
            row.cells["trials"] = row.cells["trials"].removesuffix(".000")
        yield f"row {row.number}", dict.fromkeys(row.unread, "") | {"value": ""} | row.cells


def _json(content: bytes) -> Any:
    text = decode(content)[0]
    try:
        return parse_json(text)
    except (ValueError, RecursionError) as error:
        raise InputError("file", "is not valid JSON", str(error), "Correct it, or save the table as CSV.") from None


def _rows_of_json(document: Any) -> Iterator[Row]:
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        if "figure" not in document and len(lists) == 1:  # The rows stand under some name.
            document = lists[0]
        elif len(lists) == len(document) and len(set(map(len, lists))) == 1:  # Each column is a list.
            document = [dict(zip(document, cells, strict=True)) for cells in zip(*lists, strict=True)]
        else:
            document = [document]
    return _rows_in_memory(document)


def _rows_in_memory(table: Any) -> Iterator[Row]:
    rows = table.astype(object).to_dict("records") if hasattr(table, "columns") else table
    if not fields.is_list(rows):
        raise InputError("figures", "must be a file, a DataFrame or a list of rows", type(table).__name__, _FORM)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"row {number}", "must have named cells", row, _FORM)
        yield f"row {number}", {str(key).strip().casefold(): cell for key, cell in row.items()}


def _whole_reply(document: dict[str, Any], sources: Sequence[Source]) -> list[Reply]:
    """Read a file in the form of `design --json`."""
    chosen = _design(as_written(document.get("name")) if len(sources) > 1 else "", sources)
    reply = reply_of(document, sources[chosen].study, complete=False)
    return [reply if position == chosen else Reply() for position in range(len(sources))]


def _replies(rows: Iterable[Row], sources: Sequence[Source]) -> list[Reply]:
    claims: list[list[Claim]] = [[] for _ in sources]
    headings: dict[str, Any] = {}
    for place, cells in rows:
        headings |= cells
        try:
            chosen = _design(_cell(cells, "design"), sources)
            claims[chosen] += _claims(cells, sources[chosen].study)
        except InputError as error:
            raise InputError(f"{place}: {error.field}", error.rule, error.value, error.remedy) from None
    if not any(claims):
        raise InputError("figures", "must have at least one value", NOT_GIVEN, _FORM)
    said = tuple(_of_unread(headings))
    return [
        Reply(claims=tuple(as_written_in_table(found, source.study.design)), passed_over=said if found else ())
        for found, source in zip(claims, sources, strict=True)
    ]


def _of_unread(given: Collection[str]) -> Iterator[str]:
    """Yield a note on the columns that were not read. Refuse one that may stand for a column of ours."""
    headings = [name for name in given if name and name not in (*_REQUIRED, *_OPTIONAL)]
    for heading in headings:
        for name, pattern in _LIKE_OPTIONAL.items():
            if name not in given and re.search(pattern, heading.casefold()):
                remedy = f"If it gives the {name}, rename it to {name}. Otherwise give it a clearly different name."
                raise InputError("header", f"has a column that could be {name}", heading, remedy)
    if headings:
        yield f"These columns were not read: {', '.join(headings[:20])}."


def _cell(cells: Mapping[str, Any], column: str) -> str:
    written = as_written(cells.get(column))
    return "" if written.casefold() in _EMPTY else written


def _matching(word: str, names: Sequence[Sequence[str]]) -> list[int]:
    """Return the positions that have this name. Case and spacing count only where they tell names apart."""

    def folded(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).casefold().split())

    exact = [position for position, own in enumerate(names) if word in own]
    return exact or [position for position, own in enumerate(names) if folded(word) in map(folded, own)]


def _design(word: str, sources: Sequence[Source]) -> int:
    labels = [source.label for source in sources]
    if not word:
        if len(sources) > 1:
            remedy = f"Name each row's design in a column called design. Choose from: {', '.join(labels[:30])}."
            raise InputError("design", "is required, as there are several designs", NOT_GIVEN, remedy)
        return 0
    stem = re.sub(r".*[/\\]|\.toml$", "", word)
    found = (
        _matching(word, [[label] for label in labels])
        or _matching(word, [[source.study.name] for source in sources])
        or _matching(stem, [[label] for label in labels])
    )
    if not found:
        raise InputError("design", "must be the name of a design or of its file", word, suggest(word, labels))
    if len({sources[position].study for position in found}) > 1:
        raise InputError("design", "fits several designs", word, "Give the files different names, and use those.")
    return found[0]


def _scenario(cell: Any, figure: str, study: Study) -> str:
    names, word = [scenario.name for scenario in study.scenarios], as_written(cell)
    if figure == ERROR_SPENT:
        return ""
    if found := _matching(word, [[name] for name in names]):
        if len(found) > 1:
            raise InputError("scenario", "fits several scenarios", word, "Write it as the design file does.")
        return names[found[0]]
    if word.casefold() not in _EMPTY:
        raise InputError("scenario", "is not in the design file", word, suggest(word, names))
    if len(names) == 1 or not FIGURES[figure].is_random:
        return names[0]
    hint = " pandas reads the word null as missing, unless keep_default_na=False." if word == "nan" else ""
    raise InputError("scenario", "is required", NOT_GIVEN, f"Choose from: {', '.join(names[:30])}.{hint}")


def _claims(cells: Mapping[str, Any], study: Study) -> Iterator[Claim]:
    for column in ("figure", "value"):
        if column not in cells:
            raise InputError(column, "is required", NOT_GIVEN, f"Give this row its {column}, or delete the row.")
    if (figure := figure_named(word := as_written(cells["figure"]))) is None:
        raise InputError("figure", "must be a key of `design --json`", word, suggest(word, _LISTED))
    stated: dict[str, Any] = {"scenario": _scenario(cells.get("scenario"), figure, study)}
    if trials := _cell(cells, "trials"):
        grouped = re.fullmatch(r"\d{1,3}([.,'\s]\d{3})+", trials)
        digits = re.sub(r"\D", "", trials) if grouped else _pointed(trials)
        stated["trials"] = fields.whole(digits, "trials", highest=MAX_STATED_TRIALS)
    if tolerance := _cell(cells, "tolerance"):
        if (allowed := decimal_of(_pointed(tolerance), "tolerance")) < Decimal(0):
            raise InputError("tolerance", "must not be negative", tolerance, "Give it in the unit of the value.")
        stated["tolerance"] = float(allowed)
    for name, look, printed in _entries(figure, _cell(cells, "look"), cells["value"], len(study.design.n)):
        written = as_written(printed)
        value, rounding = read_value(name, _pointed(written, large=_may_be_large(name, study)), "value")
        yield Claim(figure=name, look=look, value=value, written=written, rounding=rounding, **stated)


def _may_be_large(figure: str, study: Study) -> bool:
    if FIGURES[figure].kind in ("probability", "nominal p"):
        return False
    return "effect" in figure or FIGURES[figure].kind == "timing" or study.design.total_sizes[-1] >= 1000


def _pointed(number: str, *, large: bool = False) -> str:
    """Replace a decimal comma by a point. If the figure can be `large`, 1,234 is ambiguous and is refused."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d*", number):
        return number.replace(",", "")
    if large and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        rule = "is ambiguous: its comma could stand for decimals or for thousands"
        raise InputError("value", rule, number, "Write it with a decimal point, or without the comma.")
    return number.replace(",", ".")


def _entries(figure: str, look: str, value: Any, looks: int) -> Iterable[Entry]:
    if figure == "boundaries" and is_partition(value):
        return boundary_entries(value, looks)
    if look.casefold() in ("", "last", "final"):
        return figure_entries(figure, list(value) if fields.is_list(value) else value, looks)
    try:
        number = fields.whole(_pointed(look), "look", highest=looks)
    except InputError as error:
        raise InputError("look", error.rule, look, "Give the look's number, counted from 1, and not its n.") from None
    if FIGURES[figure].per_look:
        return [(figure, number, value)]
    if number != looks:
        raise InputError("look", f"does not apply to {figure}, which is for the whole study", look, "Leave it empty.")
    return [(figure, None, value)]
