"""An xlsx workbook: its sheets, and the strings and styles that they share.

openpyxl's streaming reader shows neither hidden rows nor a formula beside its value, and it pads every row to the
last stray cell. So the XML is read here, and openpyxl only interprets number formats.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree
from xml.parsers import expat

from bfseq.files.data.sources.worksheet import Shared, Worksheet, local_name
from bfseq.model import limits
from bfseq.model.errors import InputError

_TRUE = ("1", "true")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ElementTree.ParseError, expat.ExpatError, LookupError, ValueError, StopIteration),
)


@contextmanager
def _soundly() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise damaged(error) from None


def damaged(error: Exception) -> InputError:
    return InputError("file", "must be a sound xlsx workbook", str(error), "Save it again as .xlsx or CSV.")


def worksheets(archive: zipfile.ZipFile) -> list[Worksheet]:
    with _soundly():
        path = next(part for kind, part in _relations(archive, "").values() if kind == "officeDocument")
        relations = _relations(archive, path)
        parts = dict(relations.values())
        book = list(_elements(archive, path, "workbookPr", "calcPr", "sheet"))
        settings = {key: value for element in book for key, value in element.attrib.items()}
        formats = _number_formats(archive, parts["styles"]) if "styles" in parts else {}
        shared = Shared(
            archive,
            list(_strings(archive, parts["sharedStrings"])) if "sharedStrings" in parts else [],
            formats,
            _date_styles(formats),
            counts_from_1904=settings.get("date1904") in _TRUE,
            awaits_calculation=settings.get("fullCalcOnLoad") in _TRUE,
            guard=_soundly,
        )
        sheets = []
        for element in book:
            attributes = {local_name(key): value for key, value in element.attrib.items()}
            if local_name(element.tag) == "sheet" and relations.get(attributes["id"], ("",))[0] == "worksheet":
                hidden = attributes.get("state", "visible") != "visible"
                sheets.append(Worksheet(shared, relations[attributes["id"]][1], attributes["name"], is_hidden=hidden))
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
    """The kind and path of each part that the part at `path` refers to, by its id."""
    folder, name = posixpath.split(path)
    return {
        element.attrib["Id"]: (
            posixpath.basename(element.attrib["Type"]),
            posixpath.normpath(posixpath.join("/", folder, element.attrib["Target"])).lstrip("/"),
        )
        for element in _elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
    }


def _strings(archive: zipfile.ZipFile, path: str) -> Iterator[str]:
    for item in _elements(archive, path, "si"):
        # A string is one text or several runs; rPh holds only a guide to its pronunciation.
        runs = [child for child in item if local_name(child.tag) != "rPh"]
        yield "".join(part.text or "" for run in runs for part in run.iter() if local_name(part.tag) == "t")
        item.clear()


def _number_formats(archive: zipfile.ZipFile, path: str) -> dict[str, str]:
    """Each style's format, by the number that cells know the style by."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    # The numbers 27 to 36 and 50 to 58 are dates in East Asian versions of Excel.
    formats = dict.fromkeys([*range(27, 37), *range(50, 59)], "yyyy-mm-dd") | BUILTIN_FORMATS
    styles: list[int] = []
    for element in _elements(archive, path, "numFmts", "cellXfs"):
        if local_name(element.tag) == "numFmts":
            formats |= {int(child.attrib["numFmtId"]): child.attrib["formatCode"] for child in element}
        else:
            styles = [int(child.get("numFmtId", 0)) for child in element]
    # A letter after a backslash is shown as it is, such as the d of "12 d".
    return {str(at): re.sub(r"\\.", "", formats.get(number, "")) for at, number in enumerate(styles)}


def _date_styles(formats: dict[str, str]) -> dict[str, bool]:
    """The styles that show a number as a date or time, and whether each shows a length of time."""
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format

    return {style: bool(is_timedelta_format(code)) for style, code in formats.items() if is_date_format(code)}
