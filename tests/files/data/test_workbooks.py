"""What the xlsx format stores indirectly: escaped characters, copied formulas, totals, and the digits of a format."""

import pytest
from openpyxl.worksheet.table import Table, TableColumn

from bfseq.files.data.sources.number_formats import with_digits
from bfseq.files.data.sources.worksheet import unescaped
from tests.files.data.support import ONE, notes, patched, refused, values, workbook

ROWS = [["before", "after", "change"], [1, 2, 1], [2, 5, 3], [3, 5, 2]]
CALCULATED = (' fullCalcOnLoad="1"', "")


def with_last_row(*cells, edit=lambda sheet: None):
    """Each cell is the XML of a formula, or is empty. Its value is 7."""
    row = "".join(f'<c r="{letter}5">{cell}<v>7</v></c>' for letter, cell in zip("ABC", cells, strict=True))
    return patched(workbook(ROWS, edit=edit), ("</sheetData>", f'<row r="5">{row}</row></sheetData>'), CALCULATED)


def table(reference, **options):
    columns = [TableColumn(id=at, name=name) for at, name in enumerate(ROWS[0], 1)]
    return lambda sheet: sheet.add_table(Table(displayName="Trial", ref=reference, tableColumns=columns, **options))


@pytest.mark.parametrize(
    ("stored", "meant"),
    [
        ("a_x000D_\nb", "a\r\nb"),
        ("a_x000b_", "a\x0b"),
        ("dose_x0020_1", "dose 1"),
        ("WBC_x005F_x1000_uL", "WBC_x1000_uL"),
        ("_xD83D__xDE00_", "\U0001f600"),
        ("_xD83D_", "\ufffd"),
        ("a_x0000__x0001_", "a"),
        ("max_x10_ and _x00G0_", "max_x10_ and _x00G0_"),
    ],
)
def test_escapes(stored, meant):
    assert unescaped(stored) == meant


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("escape", ["_x000D_", "_x000B_", "_x0002_", "_x00A0_"])
def test_an_escaped_character_makes_no_third_group(escape, shared):
    book = workbook([["group", "outcome"], ["a", 1], ["control", 2], ["LATE", 3], ["control", 4]])
    book = patched(book, ("LATE", f"a{escape}"))
    assert values(with_shared_strings(book, f"a{escape}") if shared else book) == {"a": [1, 3], "control": [2, 4]}


def with_shared_strings(book, text):
    """Excel keeps text in a part of its own. Here that part takes the place of the theme, which is never read."""
    return patched(
        book,
        (f't="inlineStr"><is><t>{text}</t></is>', 't="s"><v>0</v>'),
        ("relationships/theme", "relationships/sharedStrings"),
        ("<a:themeElements>", f"<si><t>{text}</t></si><a:themeElements>"),
    )


@pytest.mark.parametrize(
    "cells",
    [
        ('<f t="shared" ref="A5:C5" si="0">AVERAGE(A2:A4)</f>', '<f t="shared" si="0"/>', '<f t="shared" si="0"/>'),
        ('<f t="shared" ref="A5:C5" si="3">MAX(A$2:A$4)</f>', "", '<f t="shared" si="3"/>'),
        ('<f t="array" ref="A5:C5">_xlfn.BYCOL(A2:C4,_xleta.SUM)</f>', "", ""),
        ("", "", "<f>ROUND(_xlfn.STDEV.S(C2:C4)/SQRT(3),2)</f>"),
        ("", "", "<f>_xlfn.AGGREGATE(1,6,$C$2:$C$4)</f>"),
        ("", "", '<f>AVERAGEIF(A2:A4,"&gt;0",C2:C4)</f>'),
        ("", "", "<f>(C2+C3+C4)/3</f>"),
        ("", "", "<f>AVERAGE(Trial[change])</f>"),
        ("", "", "<f>SUM(Trial[[#Data],[change]])</f>"),
    ],
)
def test_a_total_is_no_participant_however_its_formula_is_stored(cells):
    book = with_last_row(*cells, edit=table("A1:C4"))
    refused("row 5, column 'change' contains a formula that summarises", book, ONE, outcome="change")


def test_a_difference_of_totals_is_no_participant():
    book = with_last_row("<f>AVERAGE(A2:A4)</f>", "<f>AVERAGE(B2:B4)</f>", "<f>B5-A5</f>")
    refused("row 5, column 'change' is calculated from a total", book, ONE, outcome="change")


@pytest.mark.parametrize(
    "cells",
    [
        ("", "", "<f>SUM(A5:B5)</f>"),
        ("", "", "<f>B5-AVERAGE(B2:B5)</f>"),
        ("", "", "<f>AVERAGE(Trials!C2:C40)+AVERAGE('C2:C9 raw'!$C$2:$C$40)</f>"),
        ("", "", "<f>2*C4-C3</f>"),
        ("", "", "<f>MAX(C$2:C4)+1</f>"),
        ("", "", "<f>LOOKUP(9,C$2:C4)</f>"),
        ("", "", "<f>Trial[[#This Row],[after]]-AVERAGE(Trial[before])</f>"),
        ("<f>SUM(A2:A4)</f>", "", "<f>B5</f>"),
        ('<f t="shared" ref="A5:C5" si="0">SUM($A2:$A4)</f>', "", '<f t="shared" si="0"/>'),
    ],
)
def test_a_participants_own_formula_is_read(cells):
    assert values(with_last_row(*cells, edit=table("A1:C5")), ONE, outcome="change") == {"all": [1, 3, 2, 7]}


def test_the_totals_that_a_table_declares_are_passed_over():
    book = with_last_row("", "", "<f>SUBTOTAL(109,[change])</f>", edit=table("A1:C5", totalsRowCount=1))
    assert values(book, ONE, outcome="change") == {"all": [1, 3, 2]}
    assert "a table's totals: row 5." in notes(book, ONE, outcome="change")


def test_an_array_formula_that_was_never_calculated_is_refused_in_each_of_its_cells():
    row = '<row r="5"><c r="B5"><f t="array" ref="B5:C5">A4:B4</f><v>0</v></c><c r="C5"><v>0</v></c></row>'
    book = patched(workbook(ROWS), ("</sheetData>", f"{row}</sheetData>"))
    refused("row 5, column 'change' contains a formula that was never calculated", book, ONE, outcome="change")


@pytest.mark.parametrize(
    ("code", "number", "shown"),
    [
        ("#,##0.0000", 0.8, "0.8000"),
        ("#,##0.00", 1200, "1200.00"),
        (".000", 0.8, "0.800"),
        ("0.0000_);[Red]\\(0.0000\\)", 0.8, "0.8000"),
        ("0.0;[Red]-0.000", -0.8, "-0.800"),
        ('_-* #,##0.000\\ _\u20ac_-;\\-* #,##0.000\\ _\u20ac_-;_-* "-"??\\ _\u20ac_-;_-@_-', 0.8, "0.800"),
        ("[$-407]0.000", 0.8, "0.800"),
        ('"p = "0.000" (5%)"', 0.8, "0.800"),
        ("0.000;-0.000", 0, "0.000"),
        ('[<0.001]"<0.001";0.0000', 0.8, "0.8000"),
        ('_(* #,##0.000_);_(* \\(#,##0.000\\);_(* "-"???_);_(@_)', 0, "0.000"),
        ("0.00\\%", 80, "80.00%"),
        ('0.0" %"', 80, "80.0%"),
        ("0.00??", 0.8, "0.80"),
        ("#,##0.00\\ %", 0.8, "80.00%"),
        ("0.000E+00", 0.008, "8.000E-03"),
        ("+0.00;-0.00", 0.8, "0.80"),
        ("0.00", 0.8123, 0.8123),
        ("0.0,", 800.0, 800.0),
        ("# ?/?", 2.0, 2.0),
        ("General", 0.8, 0.8),
        ("@", 0.8, 0.8),
    ],
)
def test_a_number_keeps_the_digits_that_its_format_shows(code, number, shown):
    assert with_digits(number, code) == shown
