"""Each kind of file keeps the types of its cells, and names those that hold no value."""

import gzip
import io
import tracemalloc
import zipfile
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

from bfseq.files.data.plain import read_plain
from bfseq.model import limits
from tests.files.data.support import (
    BINARY,
    ONE,
    codings,
    notes,
    patched,
    read,
    refused,
    statistics_file,
    values,
    workbook,
)
from tests.helpers import write

LONG = [["group", "outcome"], ["a", 2.345], ["control", 1.5], ["a", 3], ["control", 4.125]]
RIGHT = {"a": [2.345, 3], "control": [1.5, 4.125]}
FRAME = pd.DataFrame(LONG[1:], columns=LONG[0])


def with_cell(cell, column=1):
    rows = [list(row) for row in LONG]
    rows[2][column] = cell
    return rows


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, "")
    return content.getvalue()


@pytest.mark.parametrize("make", [workbook, lambda rows: pd.DataFrame(rows[1:], columns=rows[0])])
def test_a_text_cell_does_not_change_the_numbers_beside_it(make):
    data = make(with_cell("1,5"))
    assert values(data) == values(data, decimal=",") == RIGHT
    assert "'1,5' in row" in notes(data)
    refused("is ambiguous", make(with_cell("1,500")))
    refused("must be a number, not a date", make(with_cell(date(2024, 5, 1))))
    refused("must be a number, not true or false", make(with_cell(True)))


def test_in_text_one_decimal_comma_does_not_turn_points_into_thousands():
    refused("row 2, column 'outcome' is ambiguous.*Row 3 has '1,5'", 'group,outcome\na,2.345\ncontrol,"1,5"\n')
    refused("row 3, column 'outcome' is ambiguous", 'group,outcome\na,2.5\ncontrol,"1,500"\n')


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#NULL!"])
def test_an_error_cell_is_neither_missing_nor_a_group(error, column):
    refused(f"row 3, column '{LONG[0][column]}' contains an error", workbook(with_cell(error, column)))


def test_an_error_saved_as_text_is_no_group():
    refused("row 3, column 'group' contains an error", "group,outcome\na,1\n#REF!,2\ncontrol,3\n")


def test_formulas():
    book = workbook(with_cell("=B2-0.845"))
    refused("row 3, column 'outcome' contains a formula that was never calculated", book)
    refused("never calculated", patched(book, ("<v />", "<v>0</v>")))
    assert values(patched(book, ("<v />", "<v>1.5</v>"))) == RIGHT
    saved_by_excel = (' fullCalcOnLoad="1"', "")
    assert values(patched(book, ("<v />", "<v>0</v>"), saved_by_excel))["control"] == [0, 4.125]
    assert read(patched(book, ('r="B3"', 'r="B3" t="str"'), saved_by_excel)).control.missing == 1
    average = patched(workbook([["change"], [1], [2], ["=AVERAGE($A$2:A3)"]]), ("<v />", "<v>1.5</v>"))
    refused("row 4, column 'change' contains a formula that summarises", average, ONE)
    unused = workbook([[*row, "=1/0"] if number else [*row, "check"] for number, row in enumerate(LONG)])
    assert values(unused) == RIGHT


def test_hidden_rows_are_read_and_named():
    book = workbook(LONG, edit=lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True))
    assert values(book) == RIGHT
    assert "hidden or filtered out were read like the others: 4." in notes(book)


def test_a_hidden_column_is_a_group_only_if_named():
    rows = [["a", "old", "control"], [2.345, 7.5, 1.5], [3, 8, 4.125]]
    book = workbook(rows, edit=lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True))
    assert values(book) == RIGHT
    assert "standard heading: old." in notes(book)
    assert codings(book, outcome="old")["treatment"] == ("old", "a hidden column")


def test_a_hidden_sheet_is_read_only_if_named():
    book = workbook(LONG, with_cell(9), edit=lambda sheet: setattr(sheet, "sheet_state", "hidden"))
    assert values(book) == RIGHT
    assert "Hidden sheets were not read: 'Sheet1'" in notes(book)
    assert values(book, sheet="Sheet1")["control"] == [9, 4.125]


@pytest.mark.parametrize("place", ["XFD1", "XFD3", "XFD1048576", "K3"])
def test_a_stray_cell_is_named_and_changes_nothing(place):
    book = workbook(LONG, edit=lambda sheet: sheet.__setitem__(place, "x"))
    assert values(book) == RIGHT
    assert place in notes(book)


def test_cells_without_places_and_strings_in_runs():
    runs = "<r><t>con</t></r><r><t>trol</t></r><rPh><t>x</t></rPh>"
    assert values(patched(workbook(LONG), ("<t>control</t>", runs), (' r="B2"', ""), ('<row r="3"', "<row"))) == RIGHT


def test_a_damaged_sheet_is_refused():
    refused("must be a valid xlsx", patched(workbook(LONG), ("</sheetData>", "")))
    refused("must be a valid xlsx", patched(workbook(LONG), ("<v>1.5</v>", "<v>x</v>")))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.convert_dtypes(),
        FRAME.astype({"group": "category"}),
        FRAME.assign(outcome=[Decimal(str(value)) for value in FRAME.outcome]),
        FRAME.set_index("group"),
        FRAME.set_axis([9, 9, 3, 1]),
        pd.DataFrame([[None, None], *LONG], columns=["Results", "Unnamed: 1"]),
    ],
    ids=["nullable", "categories", "decimals", "named index", "any index", "title"],
)
def test_frames(frame):
    assert values(frame) == RIGHT


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_name_the_groups_and_the_responses(kind):
    frame = pd.DataFrame({"arm": [1, 2, 1, 2], "response": [0, 1, 1, 1], "cured": [1, 2, 2, 2]})
    labels = {"arm": {1: "Drug", 2: "Placebo"}, "response": {0: "Yes", 1: "No"}, "cured": {1: "yes", 2: "no"}}
    path = statistics_file(frame, kind, variable_value_labels=labels)
    right = {"Drug": [1, 0], "Placebo": [0, 0]}
    assert values(path, BINARY) == values(path, BINARY, outcome="cured", control=2) == right
    assert values(path, BINARY, event="Yes") == values(path, BINARY, event=0) == right
    assert codings(path, BINARY) == {
        "group": ("arm", "1 (Drug) against 2 (Placebo)"),
        "outcome": ("response", "0 (Yes) is a response; 1 (No) is no response"),
    }


def test_codes_for_missing():
    frame = pd.DataFrame({"score": [1, 99, 3, 4]})
    labels = {"score": {1: "Never", 99: "Don't know"}}
    path = statistics_file(frame, variable_value_labels=labels, missing_ranges={"score": [99]})
    assert values(path, ONE) == {"all": [1, 3, 4]}
    assert codings(path, ONE)["outcome"][1] == "codes taken as numbers: 1 (Never); declared missing: 99"
    path = statistics_file(frame, variable_value_labels=labels)
    refused("row 2, column 'score' is labelled \"Don't know\"", path, ONE)
    assert values(path, ONE, where="score!=99") == {"all": [1, 3, 4]}
    assert "-999 at row 4, column 'score' was taken as a number" in notes("score\n3\n1\n-999\n2\n5\n4\n", ONE)
    assert not notes("score\n30\n10\n99\n20\n50\n40\n", ONE)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("sav", {"compress": True}),
        ("dta", {"version": 8}),
        ("dta", {"version": 15}),
        ("xport", {"file_format_version": 5}),
        ("xport", {"file_format_version": 8}),
    ],
)
def test_statistics_files_are_known_by_their_content(kind, options):
    content = statistics_file(FRAME, kind, **options).read_bytes()
    assert values(content) == {label: pytest.approx(right, rel=1e-15) for label, right in RIGHT.items()}
    refused("must be a (valid|whole) (SPSS|Stata|SAS transport) file", content[: len(content) // 2 + 1])


def test_a_second_data_set_in_a_transport_file_is_not_read_as_rows():
    content = statistics_file(FRAME, "xport", file_format_version=5).read_bytes()
    refused("must contain only one data set", content + content[240:])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls or encrypted"),
        (gzip.compress(b"a,b\n"), "gzip"),
        (b"RDX3\nX\n\0\0\0\3", "R data file"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"%PDF-1.7", "PDF"),
        (b'[{"group": "a"}]', "JSON"),
        (b"<html><table>", "HTML"),
        (b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        (zipped("content.xml"), "OpenDocument"),
        (zipped("_rels/.rels", "xl/workbook.bin"), "xlsb"),
        (zipped("data.csv"), "zip archive.*Unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(content, name):
    refused(name, content)


@pytest.mark.parametrize("separator", ["\t", ",", "\n", "\r\n"])
def test_no_heading_passes_for_the_signature_of_a_format(separator):
    headings = [
        *("PAR1", "RDA2", "RDX3", "FEA1", "ARROW1", "BZh91AY", "$FL2@", "%PDF-a", "<table 1>", "<html>", "[[score]]"),
        *("[{x}]", "MATLAB 5.0 MAT", "SQLite format 3", "the Standard Jet DB", "From SPSS PORT FILE", "**COMPRESSED**"),
        "x" * 256 + "Gustar mucho",
    ]
    for heading in headings:
        rows = [(heading, "id"), ("1.5", "a"), ("2.5", "b"), ("4.5", "c")]
        lines = [row[0] + separator if "\n" in separator else separator.join(row) + "\n" for row in rows]
        assert values("".join(lines), ONE, outcome=heading) == {"all": [1.5, 2.5, 4.5]}


def test_the_weights_of_spss_are_pointed_out():
    content = statistics_file(FRAME).read_bytes()
    assert not notes(content)
    assert "Warning: SPSS weights the rows" in notes(content[:76] + (2).to_bytes(4, "little") + content[80:])


@pytest.mark.parametrize("note", ['"a, b"', '"said ""no"", twice"', '"one\ntwo, three, four"', '5" tall', '"late" '])
def test_quotation_marks_follow_rfc_4180(note):
    text = f"group,note,outcome\na,,2.345\ncontrol,{note},1.5\na,,3\ncontrol,,4.125\n"
    assert values(text) == RIGHT
    assert not notes(text)


def test_stray_quotation_marks_lose_no_row_unseen():
    text = "group,outcome,note\na,1,{}\ncontrol,2,\na,3,{}\ncontrol,4,\n"
    refused("row 2 .*quotation mark is not closed", text.format('"late', ""))
    refused("row 2 .*closing quotation mark in line 4", text.format('"late', '"early'))
    assert "row 2 runs over lines that look like rows" in notes(text.format('"', '"'))


def test_columns_that_are_not_in_use_take_no_memory():
    def peak(unused):
        header = ",".join(["group,outcome", *(f"c{number}" for number in range(unused))])
        rows = (f"{('a', 'control')[row % 2]},{row}.5" + ",12" * unused for row in range(6000))
        path = write("wide.csv", "\n".join([header, *rows]))
        tracemalloc.start()
        try:
            assert len(read(path).control.values) == 3000
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Held as strings, the 240,000 further cells would take over 50 bytes each.
    assert peak(40) - peak(0) < 240_000 * 25


def test_a_line_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_LENGTH", 5)
    refused("line 1 must be at most 5 characters", "group,outcome\na,1\n")


def test_a_plain_table_keeps_its_words_and_digits():
    def rows(content):
        found = read_plain(write("figures", content), ["scenario", "value"], ["look"], ["value", "look"])
        return [row[:2] for row in found]

    assert rows("Title\nScenario;Value;look\nnull;0,80;NA\nmean;80%;2\n") == [
        (3, {"scenario": "null", "value": "0.80"}),
        (4, {"scenario": "mean", "value": "80%", "look": "2"}),
    ]

    def formats(sheet):
        for place, code in (("B2", "0.000"), ("B3", "0.0%"), ("B4", "0.0")):
            sheet[place].number_format = code

    book = workbook([["scenario", "value"], ["a", 0.8], ["b", 0.8], ["c", 0.8123]], edit=formats)
    assert [cells["value"] for _, cells in rows(book)] == ["0.800", "80.0%", "0.8123"]
