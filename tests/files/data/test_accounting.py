"""Each row and column is used or named, and several rows become one participant only as the flags say."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import bfseq
from bfseq.model.endpoints.base import Column
from tests.files.data.support import BINARY, ONE, SURVIVAL, TWO, notes, read, refused, values
from tests.helpers import study_of

RNG = np.random.default_rng(3)
A, B = RNG.normal(6, 1, (2, 12)).round(2)
ARMS = ["drug", "placebo"] * 6
PAIRS = "who,cond,outcome\n7,b,5\n7,a,1\n3,a,2\n9,b,4\n3,b,9\n7,b,7\n5,a,1\n5,b,\n"


def test_rows_and_columns_are_accounted_for():
    account = read(PAIRS.replace("\n", ",x\n"), ONE, id="who", pair="cond", control="a", average=True).account
    assert account.rows.model_dump() == {
        "read": 8,
        "left_out": {"without the other member of the pair": 2, "without an outcome": 1},
        "missing_as_no": 0,
    }
    assert account.unused_columns == ("x",)
    assert [group.model_dump() for group in account.groups] == [
        {"group": "b - a", "n": 2, "missing": 2, "events": None, "ranges": {"outcome": (5, 7)}}
    ]


def test_pairs_and_means_follow_each_participants_first_row():
    given = {"id": "who", "average": True}
    assert values(PAIRS, ONE, pair="cond", control="b", **given) == {"a - b": [-5, -7]}
    assert values(PAIRS, ONE, **given) == {"all": pytest.approx([13 / 3, 5.5, 4, 1])}
    assert values(PAIRS, ONE, group="cond", **given) == {"b": [6, 4, 9], "a": [1, 2, 1]}
    assert values(PAIRS.replace(",a,", ",pre,"), ONE, pair="cond", **given) == {"b - pre": [5, 7]}
    assert values("a,b\n5,1\n7,2\n", ONE, outcome="b,a") == {"b - a": [-4, -5]}


@pytest.mark.parametrize(
    ("data", "study", "given", "message"),
    [
        (PAIRS, ONE, {"id": "who", "pair": "cond", "control": "a"}, "row 7.*repeats the participant of row 2"),
        (PAIRS, ONE, {"pair": "cond", "control": "a"}, "id is required with --pair"),
        (PAIRS, ONE, {"id": "none", "average": True}, "id is required with --average"),
        (PAIRS + ",a,3\n", ONE, {"id": "who", "average": True}, "row 10, column 'who' must name the participant"),
        (PAIRS, TWO, {"id": "who", "group": "cond", "control": "a", "average": True}, "repeats the participant"),
        (PAIRS, TWO, {"id": "who", "pair": "cond"}, "pair does not apply to a design with two groups"),
        (PAIRS, BINARY, {"id": "who", "average": True}, "average does not apply"),
        (PAIRS, ONE, {"missing_as_no": True}, "missing_as_no does not apply"),
        ("a,control\nY,Y\nY,\n", BINARY, {"missing_as_no": True}, "at the bottom of 'control'"),
        ("pre,post\n5,1\n7,2\n", ONE, {"outcome": "pre,post"}, "can be read in 2 ways"),
    ],
)
def test_flags_that_do_not_fit_the_rows(data, study, given, message):
    refused(message, data, study, **given)


def test_columns_of_groups_that_agree_are_no_rivals():
    table = pd.DataFrame({"ARM": ARMS, "TRTP": ["A", "B"] * 6, "TRTPN": [1, 0] * 6, "AGEGR": "old", "outcome": A})
    assert list(values(table)) == ["drug", "placebo"]
    assert list(values(table, control="B")) == ["A", "B"]
    refused("'ARM', 'TRTP' give different groups", table.assign(TRTP=["Placebo", "Drug 5 mg"] * 6))


@pytest.mark.parametrize("marks", [(1, 0), (2, 1), ("yes", "no"), (True, False)])
@pytest.mark.parametrize("heading", ["control", "Placebo"])
def test_a_marker_is_not_compared_with_the_outcome(marks, heading):
    table = pd.DataFrame({heading: marks * 6, "spend": A})
    refused("seems to mark the group", table)
    refused("seems to mark the group", table, outcome="spend", control=heading)
    assert list(values(table, group=heading, control=marks[0]).values()) == [list(A[1::2]), list(A[::2])]


@pytest.mark.parametrize("total", [np.sum, np.mean])
def test_a_line_of_totals_without_a_label(total):
    refused("row 13.*total or the mean", pd.DataFrame({"drug": [*A, total(A)], "control": [*B, total(B)]}))
    with_ids = pd.DataFrame({"subject": [*range(12), None], "outcome": [*A, round(total(A), 2)]})
    refused("row 13.*total or the mean", with_ids, ONE)
    assert len(values(pd.DataFrame({"outcome": [1, 2, 4, 5, 3]}), ONE)["all"]) == 5


@pytest.mark.parametrize("heading", ["Count", "n", "Freq", "Number"])
def test_a_life_table_does_not_pass_for_participants(heading):
    table = pd.DataFrame({"arm": ARMS, "time": np.arange(12) // 2 + 0.5, "event": 1, heading: [2, 3, 1] * 4})
    refused("must not count participants", table, SURVIVAL)


def test_covariates_are_not_taken_for_participants():
    table = pd.DataFrame({"arm": ["drug", "placebo"] * 24, "outcome": RNG.normal(size=48)})
    others = {
        "site": np.arange(48) // 6,
        "age": RNG.integers(20, 30, 48),
        "dose": [5, 0] * 24,
        "lot": np.arange(48) // 4,
    }
    assert not notes(table.assign(**others))
    assert "'code' has only 16" in notes(table.assign(code=np.arange(48) % 16))


@pytest.mark.parametrize("people", [12, 150])
@pytest.mark.parametrize("is_shuffled", [False, True])
def test_unnamed_participants_whose_rows_lie_apart(people, is_shuffled):
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"kod": np.tile(np.arange(people) * 7, 3), "outcome": rng.normal(size=3 * people)})[:-1]
    table = table.sample(frac=1, random_state=1) if is_shuffled else table
    assert f"'kod' has only {people}" in notes(table, ONE)
    assert not notes(table.assign(kod=rng.integers(0, people, len(table))), ONE)
    assert not notes(table.assign(kod=np.arange(len(table)) % 7), ONE)


def test_the_date_of_an_event_ends_the_follow_up():
    entry = pd.Timestamp("2022-03-01")
    last, died = (
        [entry + timedelta(days) for days in (50, 60, 70, 20)],
        [entry + timedelta(30), None, None, entry + timedelta(25)],
    )
    table = pd.DataFrame({"arm": ["a", "a", "control", "control"], "in": entry, "last": last, "died": died})
    found = values(table, SURVIVAL, outcome="in,last,died")
    assert [row[1:] for group in found.values() for row in group] == [[30, 1], [60, 0], [70, 0], [25, 1]]


@pytest.mark.parametrize("count", ["1.5", "-1"])
def test_an_impossible_count_is_refused(monkeypatch, count):
    monkeypatch.setattr(bfseq.Estimate, "outcome_columns", (Column("outcome", "count"),))
    study = study_of(bfseq.Estimate(unit_sd=1), [3])
    assert values("outcome\n0\n2\nNA\n", study) == {"all": [0, 2]}
    refused("row 3, column 'outcome' must be a count", f"outcome\n0\n{count}\n3\n", study)


@pytest.mark.parametrize("where", ["set (x=1)=a=b", {"set (x=1)": "a=b"}, "set (x=1)!=c", "age>=65=yes", {"ok!": 1}])
def test_headings_and_values_may_hold_signs(where):
    assert values("set (x=1),age>=65,ok!,outcome\na=b,yes,1,5\nc,no,0,7\n", ONE, where=where) == {"all": [5]}


def test_dates_that_have_lost_their_format():
    text = "arm,entry.dt,last.dt,death.dt\na,44300,44350,44330\ncontrol,44310,44370,\n"
    assert values(text, SURVIVAL, outcome="entry.dt,last.dt,death.dt") == {
        "a": [[44300, 30, 1]],
        "control": [[44310, 60, 0]],
    }
    table = pd.DataFrame({"arm": ["a", "control"] * 10, "entry": range(44300, 44320), "time": 44500, "event": 1})
    assert "If it is the time of exit" in notes(table, SURVIVAL)


def test_a_column_of_words_is_no_member_of_a_pair():
    assert values("sex,before,after\nf,1,3\nm,2,7\n", ONE) == {"after - before": [2, 5]}
    refused("can be read in 2 ways", "age,before,after\n50,1,3\n61,2,7\n", ONE)
