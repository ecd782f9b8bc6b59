"""Recognising a file's format by its content. A format that cannot be read is named in the refusal."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from bfseq.files.data.sources import workbook
from bfseq.files.data.sources.base import Sheet
from bfseq.files.data.sources.delimited import Delimited
from bfseq.files.data.sources.statistics import StatisticsFile
from bfseq.files.text import read_bytes
from bfseq.model import limits
from bfseq.model.errors import InputError

# A signature of letters alone could also be a table's first heading, such as PAR1 or RDA2. So each one here goes on
# until no table could match it, mostly to a control character that text does not hold.
_BINARY = rb".*[\x00-\x08\x0e-\x19]"
_STATISTICS = {
    "sav": rb"\$FL[23]" + _BINARY,
    "dta": rb"<stata_dta><header>|[\x68-\x73][\x01\x02]\x01[\x00\x01]",
    "xport": rb"HEADER RECORD\*{7}LIB\w+ +HEADER RECORD!{7}",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
}
_AS_XLSX, _AS_CSV = "Save it as .xlsx or CSV.", "Export the data as CSV."
_UNPACK = "Unpack it, and give the data file that it contains."
_FROM_R = ("an R data file", "In R, save the data frame with write.csv.")
_FROM_PANDAS = "Export it as CSV, or read it with pandas and give bfseq.monitor the DataFrame."
_TEXT_START = rb"(\xef\xbb\xbf)?\s*"
_BY_START = {
    rb"\xd0\xcf\x11\xe0": ("an .xls or encrypted workbook", "Save it as .xlsx, without a password."),
    rb"RD[XB][23]\n[XB]\n\x00?[\x00-\x03]|RDA[23]\r?\nA\r?\n[23]\r?\n|X\n\x00\x00\x00[\x02\x03]": _FROM_R,
    rb"\x1f\x8b": ("a gzip file", _UNPACK),
    rb"BZh\d1AY&SY": ("a bzip2 file", _UNPACK),
    rb"\xfd7zXZ\x00": ("an xz file", _UNPACK),
    rb"7z\xbc\xaf'\x1c|Rar!\x1a\x07|\x28\xb5\x2f\xfd|.{257}ustar *\x00": ("a compressed archive", _UNPACK),
    rb"PAR[1E]" + _BINARY: ("a Parquet file", _FROM_PANDAS),
    rb"ARROW1\x00|FEA1\x00": ("a Feather or Arrow file", _FROM_PANDAS),
    rb"\x80[\x02-\x05]": ("a Python pickle", _FROM_PANDAS),
    rb"\x93NUMPY" + _BINARY: ("a NumPy array", _FROM_PANDAS),
    rb"\x89HDF\r\n\x1a": ("an HDF5 file", _AS_CSV),
    rb"MATLAB \d\.\d MAT" + _BINARY: ("a MATLAB file", _AS_CSV),
    rb"SQLite format 3\x00": ("an SQLite database", _AS_CSV),
    rb"\x00\x01\x00\x00Standard (Jet|ACE) DB": ("an Access database", _AS_CSV),
    rb"%PDF-\d\.\d *([\r\n%]|$)": ("a PDF document", "Ask for the data as CSV or xlsx."),
    rb"\{\\rtf\d": ("an RTF document", "Copy the table into a spreadsheet, and save that."),
    rb"(\*\*COMPRESSED\*\* ?){2}": ("a SAS CPORT file", "Restore it with PROC CIMPORT, and give the .sas7bdat file."),
    rb"\x00{12}\xc2\xea\x81\x63": ("a SAS format catalog", "Give the .sas7bdat file, and keep this one beside it."),
    rb".{0,80}SPSS PORT FILE.*SPSSPORT": ("an SPSS portable file", "In SPSS, save it as .sav."),
    rb"\x1c\x00{7}ENCRYPTEDSAV": ("an encrypted SPSS file", "In SPSS, save it without a password."),
    _TEXT_START + rb"(?i:<(\?xml\s|!doctype\s|(html|head|meta|table)(>\s*<|\s+[\w:-]+=)))": (
        "an XML or HTML file",
        _AS_XLSX,
    ),
    _TEXT_START + rb'((\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[\s*("|-?[\d.]+\s*,))': ("a JSON file", _FROM_PANDAS),
}
_BY_SUFFIX = {
    **dict.fromkeys((".rds", ".rda", ".rdata"), _FROM_R),
    ".jmp": ("a JMP table", _AS_CSV),
    **dict.fromkeys((".mtw", ".mpj", ".mwx", ".mpx"), ("a Minitab file", _AS_CSV)),
    **dict.fromkeys((".pzf", ".pzfx", ".prism"), ("a Prism file", _AS_CSV)),
    ".jasp": ("a JASP file", _AS_CSV),
    ".omv": ("a jamovi file", _AS_CSV),
    ".dbf": ("a dBase file", _AS_CSV),
    ".spv": ("SPSS output", "Give the .sav file of the data."),
}
_BY_MEMBER = {
    "xl/workbook.bin": ("an .xlsb workbook", _AS_XLSX),
    "content.xml": ("an OpenDocument (.ods) file", _AS_XLSX),
    "Index/Document.iwa": ("an Apple Numbers file", _AS_XLSX),
    "word/document.xml": ("a Word document", "Copy the table into a spreadsheet, and save that."),
}


def sheets_of_file(path: Path, encoding: str | None) -> Sequence[Sheet]:
    content = read_bytes(path, limits.MAX_DATA_BYTES)
    start = content[:512]
    for kind, signature in _STATISTICS.items():
        if re.match(signature, start, re.DOTALL):
            return [StatisticsFile(path, kind, content, encoding)]
    if path.suffix.lower() in _BY_SUFFIX:
        raise _refusal(*_BY_SUFFIX[path.suffix.lower()])
    if start.startswith(b"PK\x03\x04"):
        return _workbook(content, encoding)
    for signature, named in _BY_START.items():
        if re.match(signature, start, re.DOTALL):
            raise _refusal(*named)
    return [Delimited(content, encoding)]


def _workbook(content: bytes, encoding: str | None) -> Sequence[Sheet]:
    with workbook.soundly():
        archive = zipfile.ZipFile(io.BytesIO(content))
    workbook.check_unpacked_size(archive)
    members = set(archive.namelist())
    for member, named in _BY_MEMBER.items():
        if member in members:
            raise _refusal(*named)
    if "_rels/.rels" not in members:
        raise _refusal("a zip archive", _UNPACK)
    if encoding is not None:
        raise InputError("encoding", "does not apply to a workbook, which states its own", encoding, "Leave it out.")
    return workbook.worksheets(archive)


def _refusal(name: str, remedy: str) -> InputError:
    return InputError("file", "must be CSV, TSV, xlsx, sav, dta, xpt or sas7bdat", name, remedy)
