"""An xlsx workbook: its sheets, and the strings and styles that they share.

openpyxl's streaming reader shows neither hidden rows nor a formula beside its value, and it pads every row to the
last stray cell. So the XML is read here, and openpyxl only lists the built-in number formats.
"""

import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from xml.etree import ElementTree
from xml.parsers import expat

from bfseq.files.data.sources.formulas import ExcelTable, area_of
from bfseq.files.data.sources.number_formats import clock_of
from bfseq.files.data.sources.worksheet import TRUE, Shared, Worksheet, local_name, unescaped
from bfseq.model import limits
from bfseq.model.errors import InputError

_Styles = dict[str, ElementTree.Element]  # the lists of number formats, fonts and cell styles, by their tags
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ElementTree.ParseError, expat.ExpatError, LookupError, ValueError, StopIteration),
)


@contextmanager
def soundly() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        remedy = "Save it again as .xlsx or CSV."
        raise InputError("file", "must be a valid xlsx workbook", str(error), remedy) from None


def worksheets(archive: zipfile.ZipFile) -> list[Worksheet]:
    with soundly():
        path = next(part for kind, part in _relations(archive, "").values() if kind == "officeDocument")
        relations = _relations(archive, path)
        parts = dict(relations.values())
        book = list(_elements(archive, path, "workbookPr", "calcPr", "sheet"))
        settings = {key: value for element in book for key, value in element.attrib.items()}
        lists = _elements(archive, parts["styles"], "numFmts", "fonts", "cellXfs") if "styles" in parts else ()
        styles = {local_name(element.tag): element for element in lists}
        formats = _number_formats(styles)
        origin = datetime(1904, 1, 1) if settings.get("date1904") in TRUE else datetime(1899, 12, 30)
        shared = Shared(
            archive,
            list(_strings(archive, parts["sharedStrings"])) if "sharedStrings" in parts else [],
            formats,
            {style: clock for style, code in formats.items() if (clock := clock_of(code, origin))},
            _struck_styles(styles),
            awaits_calculation=settings.get("fullCalcOnLoad") in TRUE,
            guard=soundly,
        )
        sheets = []
        for element in book:
            attributes = {local_name(key): value for key, value in element.attrib.items()}
            if local_name(element.tag) == "sheet" and relations.get(attributes["id"], ("",))[0] == "worksheet":
                hidden = attributes.get("state", "visible") != "visible"
                part, name = relations[attributes["id"]][1], unescaped(attributes["name"])
                sheets.append(Worksheet(shared, part, name, list(_tables(archive, part)), is_hidden=hidden))
        return sheets


def check_unpacked_size(archive: zipfile.ZipFile) -> None:
    if (unpacked := sum(entry.file_size for entry in archive.infolist())) > limits.MAX_UNPACKED_BYTES:
        rule = f"must unpack to at most {limits.MAX_UNPACKED_BYTES:,} bytes"
        raise InputError("file", rule, f"{unpacked:,}", "Save the data sheet alone, or as CSV.")


def _elements(archive: zipfile.ZipFile, path: str, *names: str) -> Iterator[ElementTree.Element]:
    with archive.open(path) as part:
        for _, element in ElementTree.iterparse(part):
            if local_name(element.tag) in names:
                yield element


def _relations(archive: zipfile.ZipFile, path: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the path of each part that the part at `path` refers to, by its id."""
    folder, name = posixpath.split(path)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive.namelist():
        return {}
    return {
        element.attrib["Id"]: (
            posixpath.basename(element.attrib["Type"]),
            posixpath.normpath(posixpath.join("/", folder, element.attrib["Target"])).lstrip("/"),
        )
        for element in _elements(archive, listing, "Relationship")
    }


def _tables(archive: zipfile.ZipFile, sheet: str) -> Iterator[ExcelTable]:
    for kind, path in _relations(archive, sheet).values():
        if kind == "table":
            *columns, table = _elements(archive, path, "tableColumn", "table")
            headings = [unescaped(column.attrib["name"]) for column in columns]
            has_totals = int(table.get("totalsRowCount", 0)) > 0
            yield ExcelTable(table.get("displayName", ""), area_of(table.attrib["ref"]), headings, has_totals)


def _strings(archive: zipfile.ZipFile, path: str) -> Iterator[str]:
    for item in _elements(archive, path, "si"):
        # A string is one text or several runs; rPh holds only a guide to its pronunciation.
        runs = [child for child in item if local_name(child.tag) != "rPh"]
        yield "".join(unescaped(part.text or "") for run in runs for part in run.iter() if local_name(part.tag) == "t")
        item.clear()


def _struck_styles(styles: _Styles) -> set[str]:
    """Return the numbers of the styles whose font is struck through."""
    fonts = {
        str(at)
        for at, font in enumerate(styles.get("fonts", ()))
        if any(local_name(part.tag) == "strike" and part.get("val", "1") in TRUE for part in font)
    }
    return {str(at) for at, style in enumerate(styles.get("cellXfs", ())) if style.get("fontId") in fonts}


def _number_formats(styles: _Styles) -> dict[str, str]:
    """Return the number format of each style, by the style's index."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    # The numbers 27 to 36 and 50 to 58 are dates in East Asian versions of Excel, and 71 to 81 in the Thai one.
    formats = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy-mm-dd") | BUILTIN_FORMATS
    formats |= {int(child.attrib["numFmtId"]): child.attrib["formatCode"] for child in styles.get("numFmts", ())}
    numbers = [int(child.get("numFmtId", 0)) for child in styles.get("cellXfs", ())]
    return {str(at): formats.get(number, "") for at, number in enumerate(numbers)}
