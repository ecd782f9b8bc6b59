"""Files as people save them give the result of a clean one, or a message that names the cause."""

import io
import zipfile

import pytest

import bfseq
from bfseq.model import limits
from tests.files.data.support import workbook
from tests.helpers import study_of, write

STUDY = study_of(bfseq.TTest(), [2, 3])
BINARY = study_of(bfseq.Binary(control_rate=0.5), [3])
CLEAN = "group,outcome\nm\u00e9d,1.5\ncontrol,-0.25\nm\u00e9d,2\ncontrol,0.5\nm\u00e9d,1200.75\ncontrol,1\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def looks(content, study=STUDY, **options):
    (comparison,) = bfseq.monitor(study, write("data", content), **options).comparisons
    return comparison.group, comparison.looks


CELLS = [["group", "outcome"], *([line.split(",")[0], float(line.split(",")[1])] for line in CLEAN.splitlines()[1:])]
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "semicolons and decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200.75", '"1,200.75"'),
    "title": "Results, by group\n\n" + CLEAN,
    "metadata": "Study:,ABC\nExported:,2024\n,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,\n\n"),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "letter case": CLEAN.replace("group,outcome", "Group,OUTCOME").replace("control,1", "CONTROL,1"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "row names": "".join(f'"{number or ""}",{line}\n' for number, line in enumerate(CLEAN.splitlines())),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "wide": "m\u00e9d,control\n1.5,-0.25\n2,0.5\n1200.75,1\n",
    "wide with remarks": "m\u00e9d,control,Remarks\n1.5,-0.25,checked\n2,0.5,\n1200.75,1,\n",
    "a label with a full stop": CLEAN.replace("control,1", "control.,1"),
    "full-width letters": CLEAN.replace("control,1", "\uff43ontrol,1"),
    "workbook": workbook(CELLS),
    "workbook with a title and a note sheet": workbook(
        [["Read me"]], [["Title"], [], *([None, *row] for row in CELLS)]
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_gives_the_clean_result(form):
    assert looks(SAME[form]) == looks(CLEAN)


def test_one_column_with_decimal_commas():
    study = study_of(bfseq.TTest(groups=1), [3])
    assert looks("Title\nchange\n1,5\n2\n-0,25\n", study) == looks("change\n1.5\n2\n-0.25\n", study)


@pytest.mark.parametrize(
    ("yes", "no"),
    [("Yes", "no"), ("TRUE", "FALSE"), ("1.0", "0.0"), ("y", "N"), ("1.00", ".00"), ("Checked", "Unchecked")],
)
def test_binary_spellings(yes, no):
    table = "arm,response\na,{0}\na,{0}\na,{1}\nplacebo,{1}\nplacebo,{0}\nplacebo,{1}\n"
    assert looks(table.format(yes, no), BINARY) == looks(table.format(1, 0), BINARY)


REFUSED = [
    (CLEAN.replace("1.5", "1,5"), STUDY, "row 2 must have no more cells"),
    (CLEAN.replace("1.5", "<2"), STUDY, "row 2, column 'outcome' must be a number"),
    (CLEAN.replace("1.5", "1e999"), STUDY, "row 2, column 'outcome' must be at most"),
    (CLEAN.replace("1.5", "2024-01-05"), STUDY, "row 2, column 'outcome' must be a number"),
    (CLEAN.replace("1.5", "inf"), STUDY, "row 2, column 'outcome' must be a number"),
    (EUROPEAN.replace("0,5", "0.5"), STUDY, "row 5, column 'outcome' must be a number with ','"),
    ('group,outcome\na,"1,234"\ncontrol,2\n', STUDY, "row 2, column 'outcome' is ambiguous"),
    ("group;outcome\na;1.234\ncontrol;2\n", STUDY, "row 2, column 'outcome' is ambiguous"),
    (CLEAN.replace("control,0.5", ",0.5"), STUDY, "row 5, column 'group' must name the group"),
    (CLEAN.replace("control,0.5", '"control,0.5'), STUDY, "row 5 could not be split"),
    (CLEAN + "Total,1205.5\n", STUDY, "row 8, column 'group' marks a line of totals"),
    (CLEAN.replace("control", "b"), STUDY, "control must be one of the groups"),
    ("group,outcome,outcome\na,1,2\ncontrol,1,2\n", STUDY, "must name each column once"),
    ("group,age,weight\na,1,2\ncontrol,1,2\n", STUDY, "Name it with --outcome"),
    ("1.5\n2\n3\n", study_of(bfseq.TTest(groups=1), [3]), "must have a header"),
    ("group,outcome\n", STUDY, "must have a header and rows"),
    ("group,outcome\na,2\ncontrol,1\n", BINARY, "row 2, column 'outcome' must be yes or no"),
    ("n,events,events_control\n3,4,1\n", BINARY, "row 2, column 'events' must not exceed"),
    ("n,t\n3,1\n2,1\n", STUDY, "row 3, column 'n' must rise"),
    ("n,t\n2,\n", STUDY, "row 2, column 't' must not be missing"),
    ("estimate\n0.3\n0.2\n", study_of(bfseq.Estimate(unit_sd=1), [2]), "only part of a summary"),
    (CLEAN.encode() + b"m\xe9d,3\n", STUDY, "line 8 must be UTF-8"),
    (workbook(CELLS, CELLS), STUDY, "sheet is required"),
    (workbook(CELLS)[:900], STUDY, "must be a valid xlsx workbook"),
]


@pytest.mark.parametrize(("content", "study", "message"), REFUSED, ids=[case[-1] for case in REFUSED])
def test_is_refused_with_the_cause(content, study, message):
    with pytest.raises(bfseq.InputError, match=message):
        looks(content, study)


def test_a_group_of_one_is_pointed_out():
    result = bfseq.monitor(STUDY, write("data", CLEAN + "control,1\n" * 10 + "contrl,2\n"))
    assert "contrl is a group of one, at row 18" in result.notes[0]


def test_options_settle_what_is_ambiguous():
    assert looks(workbook(CELLS[:3], CELLS), sheet="Sheet1") == looks(CLEAN)
    assert (
        looks("group;outcome\na;1.234\ncontrol;0\n", study_of(bfseq.Mean(sd=1), [1]), decimal=",")[1][0].estimate
        == 1234
    )
    assert looks(CLEAN.replace("m\u00e9d", "\u0416").encode("cp1251"), encoding="cp1251")[0] == "\u0416"


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_ROWS", CLEAN),
        ("MAX_ROWS", workbook(CELLS)),
        ("MAX_DATA_BYTES", CLEAN),
        ("MAX_GROUPS", CLEAN),
        ("MAX_COLUMNS", CLEAN),
        ("MAX_CELLS", CLEAN),
    ],
    ids=range(6),
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(bfseq.InputError, match="at most 1 "):
        looks(content)


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unopened(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    with pytest.raises(bfseq.InputError, match="must unpack to at most"):
        looks(content.getvalue())


def test_labels_cannot_drive_the_terminal(cli):
    run = cli("monitor", "jzs-5-looks", write("data.csv", CLEAN.replace("m\u00e9d", "[red]\x1b[2J")))
    assert "[red]\\x1b[2J against control" in run.out
