"""Files that can be read, but would not mean what was read: each is refused or pointed out."""

import pytest

import bfseq
from tests.files.data.support import BINARY, ONE, SURVIVAL, TWO, codings, notes, read, refused
from tests.helpers import study_of

QUALTRICS = """StartDate,DistributionChannel,Q1,Condition
Start Date,Distribution Channel,Do you agree?,Condition
"{""ImportId"":""a""}","{""ImportId"":""b""}","{""ImportId"":""c""}","{""ImportId"":""d""}"
2026-01-02,preview,7,control
2026-01-03,anonymous,4,control
2026-01-04,anonymous,5,lab
"""


def follow_up(*rows):
    return "group,entry,time,event\n" + "".join(f"{arm},0,{row}\n" for row in rows for arm in ("a", "control"))


def test_the_censored_may_not_all_drop_out_for_want_of_a_time_or_a_code():
    refused("missing for most of those censored", follow_up("3,1", "4,1", ",0", ",0"), SURVIVAL)
    refused("missing for most of those with an event", follow_up("3,1", ",1", ",1", "5,0"), SURVIVAL)
    refused("nobody else is censored", follow_up("3,1", "4,1", "5,"), SURVIVAL)
    assert "only one of a time and an event" in notes(follow_up("3,1", "4,0", "5,0", ",0"), SURVIVAL)
    assert "only one of" not in notes(follow_up("3,1", "4,0", ","), SURVIVAL)


def test_responses_beside_empty_cells_alone_are_pointed_out():
    rows = "group,response\na,yes\na,\ncontrol,yes\ncontrol,\n"
    assert "only responses and missing cells" in notes(rows, BINARY)
    assert "only responses" not in notes(rows + "a,no\n", BINARY)


@pytest.mark.parametrize("table", ["n,estimate,se\n30,2.6,0.5\n", "n,risk_difference,lower,upper\n30,0.5,-7.4,8.4\n"])
def test_a_risk_difference_in_points_is_refused(table):
    refused(
        "0.026 for 2.6 percentage points",
        table,
        study_of(bfseq.Binary(control_rate=0.5, measure="risk-difference"), [30]),
    )


def test_a_summary_that_is_nearer_a_later_look_asks_for_its_number():
    study = study_of(bfseq.Estimate(unit_sd=1), [100, 200, 300])
    assert "nearer the planned size 200 of look 2" in notes("n,estimate,se\n200,0.1,0.07\n", study)
    assert "nearer" not in notes("n,estimate,se\n120,0.1,0.09\n", study)
    assert "nearer" not in notes("look,n,estimate,se\n2,200,0.1,0.07\n", study)


def test_a_surveys_previews_are_pointed_out_under_either_row_of_headings():
    refused("The columns are: StartDate", QUALTRICS)
    for outcome in ("Q1", "Do you agree?"):
        assert "previews of the survey" in notes(QUALTRICS, outcome=outcome)
        assert codings(QUALTRICS, outcome=outcome)["outcome"][0] == outcome


@pytest.mark.parametrize(("code", "pointed_out"), [(-9, True), (-1, True), (9, True), (7, False)])
def test_a_code_beside_a_rating_scale(code, pointed_out):
    ratings = "outcome\n" + "".join(f"{rating}\n" for rating in [*[3, 1, 6, 4, 2, 5] * 4, code])
    assert ("looks like a code" in notes(ratings, ONE)) == pointed_out


def test_pairs_in_a_design_with_two_groups_are_pointed_out():
    assert "groups = 1" in notes("pre,post\n1.5,2.5\n3.1,3.3\n2.2,2.9\n", TWO, control="pre")


@pytest.mark.parametrize("newest_first", [True, False])
def test_rows_with_the_newest_first_are_pointed_out(newest_first):
    rows = [f"2026-01-{day:02},{day % 3}.5\n" for day in sorted(range(1, 12), reverse=newest_first)]
    assert any("newest rows" in note for note in read("date,outcome\n" + "".join(rows), ONE).notes) == newest_first
