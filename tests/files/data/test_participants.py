"""Which row is the header, which column plays which part, and which rows are participants."""

import pandas as pd
import pytest

import bfseq
from tests.files.data.support import BINARY, ONE, TWO, codings, notes, refused, values, workbook
from tests.helpers import study_of, write

RIGHT = {"a": [1.5, 3], "control": [2, 4.5]}
ROWS = "1,a,1.5\n2,control,2\n3,a,3\n4,control,4.5\n"
NAMED = {"group": "dose", "outcome": "change"}
LONG = "id,group,outcome\n" + ROWS


@pytest.mark.parametrize("first", ["No", "#", "# id", "2024", "NA", "yes", "", "-", "true", "1.5", "#N/A"])
@pytest.mark.parametrize("title", ["", "Outcome,change,by dose\n\n"])
def test_the_row_that_names_the_columns_is_the_header(first, title):
    assert values(f"{title}{first},group,outcome\n{ROWS}") == RIGHT
    assert values(f"{first},dose,change\n{ROWS}", **NAMED) == RIGHT


@pytest.mark.parametrize("cell", ["#VALUE!", "<2", "pending", "n.d."])
def test_a_bad_first_cell_does_not_become_the_header(cell):
    rows = f"control,{cell}\na,1\ncontrol,2\n"
    refused("row 2, column 'outcome'", "group,outcome\n" + rows)
    refused("row 2, column 'change'", "dose,change\n" + rows, group="dose")
    refused("row 2, column 'a'", f"control,a\n1,{cell}\n2,3\n4,5\n")
    refused("row 2, column 'change'", f"change\n{cell}\n2\n3\n", ONE, outcome="change")


def test_headings_that_are_numbers_or_look_like_outcomes():
    assert values("0,10\n2,1.5\n4.5,3\n", control=0) == {"10": [1.5, 3], "0": [2, 4.5]}
    assert values("control,10\n2,1.5\n4.5,3\n") == {"10": [1.5, 3], "control": [2, 4.5]}
    assert values(workbook([["group", 2024], ["a", 1], ["control", 2]]), outcome=2024) == {"a": [1], "control": [2]}
    rate = study_of(bfseq.Proportion(null_rate=0.2), [3], prior=bfseq.Beta(a=1, b=1))
    assert values("name,improved\nA,n\nB,y\nC,n\n", rate) == {"all": [0, 1, 0]}
    refused("must have a header", "control,2\na,1\ncontrol,3\na,5\n")


def test_surveys():
    head = [["StartDate", "ResponseId", "DistributionChannel", "Q1"], ["Start Date", "Response ID", "Channel", "How?"]]
    rows = [["2024-01-01", f"R_{at}", channel, at * 2] for at, channel in enumerate(["preview", "email", "email"])]
    ids = [['{"ImportId":"x"}'] * 4]
    frame = pd.DataFrame(head[1:] + ids + rows, columns=head[0])
    for data in (workbook(head + rows), frame, frame.to_csv(index=False, sep="\t").encode("utf-16")):
        assert values(data, ONE, outcome="Q1", where="DistributionChannel!=preview") == {"all": [2, 4]}
        assert "are previews of the survey" in notes(data, ONE, outcome="Q1")
    assert values(frame.to_csv(index=False), ONE, outcome="How?") == {"all": [0, 2, 4]}


@pytest.mark.parametrize("heading", ["rownames", "X", "Unnamed: 0", "...1", "Obs", "S.No.", "Zeile", ""])
def test_row_numbers_are_never_an_arm(heading):
    assert values(f"{heading},a,control\n1,1.5,2\n2,3,4.5\n3,,\n") == RIGHT


def test_row_numbers_are_no_outcome_or_group():
    pairs = study_of(bfseq.Correlation(), [4])
    rows = "".join(f"{row},{row * row % 7},{row % 3}\n" for row in range(1, 6))
    assert values("X,x,y\n" + rows, pairs) == values("X,u,y\n" + rows, pairs)
    assert codings("X,u,y\n" + rows, pairs)["x"] == ("u", "")
    refused("must contain a group besides the control", "Zeile,control\n" + "".join(f"{r},{r}.5\n" for r in range(6)))
    refused("not a label for each row", LONG, group="id", control=1)
    refused("'outcome' is not the name of a group", "control,outcome\n0,1.5\n1,2\n")


@pytest.mark.parametrize("separator", [",", "\t", " ", ";"])
def test_row_names_without_a_heading(separator):
    text = '"group","outcome"\n"7","a",1.5\n"2","control",2\n"x","a",3\n"4","control",4.5\n'
    assert values(text.replace(",", separator)) == RIGHT


def test_an_extra_cell_is_not_guessed_at():
    refused("no more cells than the header's 2", "id,outcome\n1,5,3\n2,4,7\n3,1,1\n", ONE)
    refused("row names", "before,after,later\n1,5,6,\n2,4,7,\n3,1,1,\n", ONE, outcome="after")
    assert values("id,outcome\n1,5,\n2,4,\n3,1,\n", ONE) == {"all": [5, 4, 1]}
    refused("must have all 3 cells", "id group outcome\n1 a 2\n2 control\n3 control 4\n")


@pytest.mark.parametrize("heading", ["id", "USUBJID", "Patient ID", "record_id", "participant"])
def test_a_repeated_participant_is_refused(heading):
    refused(
        f"row 4, column '{heading}' repeats the participant of row 2",
        f"{heading},group,outcome\n" + ROWS.replace("3,a", "1,a"),
    )


def test_naming_the_participant():
    text = "who,group,outcome\n1,a,1.5\n1,control,2\n2,a,3\n2,control,4.5\n"
    refused("repeats the participant", text, id="who")
    assert values(text, id="group,who") == values(text.replace("who", "id"), id="group,id") == RIGHT
    refused("column 'subject' repeats", "id,subject,outcome\n1,A,2\n2, a,3\n", ONE)
    assert values("id,outcome\n,2\n,3\n", ONE) == {"all": [2, 3]}
    assert "Pairs need a design with one group" in notes("subject,a,control\nA,1.5,2\nB,3,4.5\n")


def test_one_visit_of_a_redcap_export():
    text = "record_id,redcap_event_name,arm,pain\n" + "".join(
        f"{record},baseline,{arm},9\n{record},week_4,,{pain}\n"
        for record, arm, pain in (row.split(",") for row in ROWS.split())
    )
    refused("--where", text, outcome="pain")
    assert values(text, where="redcap_event_name=week_4") == RIGHT


@pytest.mark.parametrize(
    "where", [{"site": [1, 2]}, ["site=1", "SITE = 2.0"], "site!=3", ["site!=3", "group!="], {"ok": True}]
)
def test_choosing_rows(where):
    frame = pd.DataFrame({"site": [1, 3, 2, 1, 2], "group": ["a", "b", "control", "a", "control"]})
    frame = frame.assign(outcome=[1.5, "bad", 2, 3, 4.5], ok=frame.site < 3)
    assert values(frame, where=where) == values(frame.to_csv(index=False), where=where) == RIGHT


def test_codes_of_a_response():
    text = "arm,best\na,CR\na,SD\na,PR\ncontrol,PD\ncontrol,\ncontrol,pr\n"
    assert values(text, BINARY, event=["CR", "PR"]) == {"a": [1, 0, 1], "control": [0, 1]}
    assert codings(text, BINARY, event="CR")["outcome"] == ("best", "CR is a response; PD, PR, SD, pr are no response")
    refused("contains CR, SD, PR, PD, pr. Name the code of an event with --event", text, BINARY)
    assert values("a,control\nwell,ill\nill,ill\n", BINARY, event="well") == {"a": [1, 0], "control": [0, 0]}
    assert values("group,outcome\na,no\ncontrol,yes\n", BINARY, event="no") == {"a": [1], "control": [0]}


def test_a_table_of_counts_does_not_pass_for_participants():
    refused("'Freq' must not count", "group,outcome,Freq\na,1,20\na,0,5\ncontrol,1,9\ncontrol,0,16\n", BINARY)


def test_pairs_in_groups():
    text = "arm,before,after\na,1,2\nb,1,4\na,2,5\nb,3,3\n"
    assert (
        values(text, ONE, group="arm") == values(text, ONE, group="arm", control="before") == {"a": [1, 3], "b": [3, 0]}
    )
    refused("contains 2 groups, but the design has one", text, ONE, control="before")


def test_rows_sorted_by_outcome_are_pointed_out():
    outcomes = [row * 7 % 25 + 0.5 for row in range(25)]
    assert not notes(pd.DataFrame({"outcome": outcomes}), ONE)
    assert "sorted by outcome" in notes(pd.DataFrame({"outcome": sorted(outcomes)}), ONE)


@pytest.mark.parametrize("row", ["Mean,,2.5", ",Total,11", ",,,Average"])
def test_a_line_of_totals_is_refused(row):
    refused("row 6.*marks a line of totals", f"id,group,outcome,note\n{ROWS}{row}\n")


SUMMARY = "n,t\n2,1\n"
UNHONOURED = [
    (LONG, TWO, {"event": 1}, "event does not apply"),
    (LONG, TWO, {"time_unit": "days"}, "time_unit does not apply"),
    (LONG, TWO, {"sheet": "Data"}, "sheet does not apply"),
    (LONG, TWO, {"id": "who"}, "id must name a column"),
    (LONG, TWO, {"group": ""}, "group must not be empty"),
    (LONG, TWO, {"outcome": "group"}, "outcome must name the one column"),
    (LONG, TWO, {"outcome": "outcome,id"}, "outcome must name the one column"),
    (LONG, TWO, {"where": "group"}, "where must be COLUMN=VALUE"),
    (LONG, TWO, {"where": "id>=2"}, "offers no comparison"),
    (LONG, TWO, {"where": "site=1"}, "where must name a column"),
    (LONG, TWO, {"where": "group!=contrl"}, "Did you mean 'control'"),
    (LONG, TWO, {"where": ["group=a", "id=2"]}, "where must leave some rows"),
    (LONG, ONE, {"group": "group", "control": "control"}, "control must be a column of paired values"),
    ("group,outcome\na,1\ncontrol,0\n", BINARY, {"event": 2}, "event must be a value of column"),
    ("a,control\n1,0\n", BINARY, {"event": 2}, "event must be a value of column"),
    ("id,a,control\n1,1.5,2\n", TWO, {"id": "id"}, "id does not apply"),
    (workbook([["outcome"], [1.5]]), ONE, {"encoding": "cp1252"}, "encoding does not apply"),
    (pd.DataFrame({"outcome": [1.5]}), ONE, {"encoding": "cp1252"}, "encoding does not apply"),
    (pd.DataFrame({"outcome": [1.5]}), ONE, {"decimal": ","}, "decimal does not apply"),
    (SUMMARY, TWO, {"control": "placebo"}, "control does not apply"),
    (SUMMARY, TWO, {"event": 1}, "event does not apply"),
    (SUMMARY, TWO, {"id": "n"}, "id does not apply"),
]


@pytest.mark.parametrize(("data", "study", "flags", "message"), UNHONOURED, ids=[str(case[2]) for case in UNHONOURED])
def test_a_flag_that_cannot_be_honoured_is_an_error(data, study, flags, message):
    refused(message, data, study, **flags)


def test_the_result_says_which_column_played_which_part(cli):
    data = write("data.csv", "who,site,arm,best\nA,1,a,CR\nB,1,placebo,PD\nC,2,a,PD\nD,1,a,PR\n")
    command = ["monitor", "low-pv", data, "--id", "who", "--where", "site=1", "--event", "CR", "--event", "PR"]
    assert [tuple(use.values()) for use in cli(*command, "--json").json["columns"]] == [
        ("rows", "site", "1, which keeps 3 of 4"),
        ("participant", "who", "none is repeated"),
        ("group", "arm", "a against placebo"),
        ("outcome", "best", "CR, PR are a response; PD is no response"),
    ]
    assert "PD is no response" in " ".join(cli(*command).out.split())
