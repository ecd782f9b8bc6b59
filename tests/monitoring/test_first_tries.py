"""What a new user types first to `monitor` works, or the message gives the text to type."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from bfseq.files.data.observations import top_of
from bfseq.model.layout import Layout
from tests.helpers import study_of

ONE, TWO = (study_of(bfseq.TTest(groups=groups), [20, 40, 60], k1=1e-9, k0=1e9) for groups in (1, 2))
VALUES = np.random.default_rng(1).normal(5, 1, (3, 30)).round(2)
PAIRS = pd.DataFrame({"id": range(1, 31), "a": VALUES[0], "b": VALUES[1]})
GROUPS = PAIRS.assign(group=["drug", "control"] * 15)


@pytest.fixture
def monitor(cli):
    def run(study, data, *flags):
        bfseq.save(study, "design.toml")
        data.to_csv("data.csv", index=False)
        done = cli("monitor", "design.toml", "data.csv", *flags)
        return done.status, " ".join((done.out + done.err).split())

    return run


def test_two_columns_give_the_first_minus_the_second(monitor):
    look = bfseq.monitor(ONE, PAIRS, outcome=["a", "b"]).comparisons[0].looks[-1]
    assert look.statistic == pytest.approx(stats.ttest_rel(PAIRS.a, PAIRS.b).statistic)
    status, text = monitor(ONE, PAIRS, "--outcome", "a,b")
    assert status == 0
    assert "subtracted: column 'b' (the outcome of each pair is a minus b)" in text


@pytest.mark.parametrize(
    ("study", "data", "typed", "advice"),
    [
        (ONE, PAIRS, "--outcome a-b", "a minus b: --outcome a --control b"),
        (ONE, PAIRS, "--pair a,b", "b minus a: --outcome b --control a"),
        (ONE, PAIRS, "--outcome a --outcome b", 'write --outcome "a,b"'),
        (ONE, PAIRS.rename(columns={"a": "pre"}), "--outcome pre,b", "for b minus pre: --control pre --outcome b"),
        (ONE, PAIRS, "--outcome 2", "must name a column of the data (got '2'). Choose from: id, a, b."),
        (TWO, GROUPS, "--group 2", "must name a column of the data (got '2'). Choose from: id, a, b, group."),
        (TWO, PAIRS, "--outcome a,b", "if each row is a pair: write groups = 1"),
        (TWO, GROUPS, "--outcome a,b", "add a column that holds each participant's change"),
        (TWO, GROUPS, "--outcome a-b", "add a column that holds each participant's change"),
        (study_of(bfseq.Binary(control_rate=0.5), [40]), GROUPS, "--outcome a", "These look like measurements"),
    ],
)
def test_a_refusal_gives_the_way_on(monitor, study, data, typed, advice):
    status, text = monitor(study, data, *typed.split())
    assert status == 2
    assert advice in text
    assert "Python" not in text


def test_headings_with_a_hyphen_or_a_number_are_still_found():
    assert bfseq.monitor(ONE, PAIRS.assign(**{"a-b": VALUES[2]}), outcome="a-b").columns[-1].column == "a-b"
    with open("weeks.csv", "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write("who,week,week\n" + PAIRS.rename(columns={"a": "1", "b": "2"}).to_csv(index=False))
    assert bfseq.monitor(ONE, "weeks.csv", outcome="2,1").groups[0].n == 30


def test_the_design_and_the_data_in_the_wrong_order(cli):
    assert 'bfseq monitor "design.toml" "data.csv"' in cli("monitor", "data.csv", "design.toml").err
    with pytest.raises(bfseq.InputError, match="The study comes first"):
        bfseq.monitor(PAIRS, ONE)


def test_the_number_of_a_look_is_not_silently_taken_for_its_size():
    result = bfseq.monitor(ONE, PAIRS, outcome="a,b", looks=[2])
    assert 'give --looks "20,40"' in " ".join(result.notes)
    assert "In Python, each flag is a keyword" in str(result)
    assert "Warning" not in str(bfseq.monitor(ONE, PAIRS, outcome="a,b", looks=[20, 30]))


def test_a_python_user_is_told_how_to_write_a_flag():
    with pytest.raises(bfseq.InputError, match="--outcome a --control b") as refusal:
        bfseq.monitor(ONE, PAIRS)
    assert 'outcome="score"' in refusal.value.__notes__[0]


def test_an_analysis_between_two_looks_is_not_called_the_next_look():
    result = bfseq.monitor(ONE, PAIRS, outcome="a,b")
    text = " ".join(str(result).split())
    assert [look.between_looks for look in result.comparisons[0].looks] == [False, True]
    assert "by the unplanned analysis between looks 1 and 2 (30 observations)" in text
    assert "Unplanned" in text
    assert "look 2 has" not in text
    for planned_or_stated in ({"data": PAIRS[:20]}, {"data": PAIRS, "looks": "20,all"}):
        assert not bfseq.monitor(ONE, outcome="a,b", **planned_or_stated).comparisons[0].looks[-1].between_looks


def test_the_top_of_a_table_is_given_even_where_its_reading_is_refused():
    headings, rows = top_of(PAIRS, ONE.design, Layout(outcome="unknown"))
    assert (headings, len(rows), rows[0]) == (["id", "a", "b"], 5, ["1", str(VALUES[0, 0]), str(VALUES[1, 0])])
