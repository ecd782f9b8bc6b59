"""Doubtful values get a warning, and clean values that resemble them get none."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import bfseq
from tests.files.data.support import notes, read, refused, values, workbook
from tests.helpers import study_of

TWO, ONE = study_of(bfseq.TTest(), [10, 200]), study_of(bfseq.TTest(groups=1), [10, 200])
BINARY, SURVIVAL = study_of(bfseq.Binary(control_rate=0.5), [20, 50]), study_of(bfseq.Survival(), [5, 40])
RNG = np.random.default_rng(8)
ARMS = ["drug", "placebo"] * 20
BMI, RT, CRP = RNG.normal(28, 3, 40).round(1), RNG.normal(800, 150, 40).round(), RNG.lognormal(1, 1, 40).round(2)
DAYS = pd.Timestamp("2021-01-13") + pd.to_timedelta(np.arange(40) * 8, unit="D")
TIMES = pd.DataFrame({"arm": ARMS, "entry": DAYS, "time": RNG.integers(20, 600, 40), "event": [1, 1, 0, 1] * 10})


def two_arms(outcomes, *first, **others):
    return pd.DataFrame({"arm": ARMS, "outcome": [*first, *outcomes[len(first) :]], **others})


@pytest.mark.parametrize(
    ("outcomes", "strays", "words"),
    [
        (BMI, [-96, -99, -97], "--missing -96 --missing -99 --missing -97"),
        (BMI, [99.9], '--missing "99.9"'),
        (BMI, [888, 777], "--missing 888 --missing 777"),
        (BMI, [0, 0], "--missing 0"),
        (BMI, [-99] * 18, "like 17 other values"),
        (RT, [-1, -2], "--missing -1 --missing -2"),
        (RT, [9998], "--missing 9998"),
        (CRP, [-1], "--missing -1"),
        (BMI, [284], "284 at row 1, column 'outcome' is far"),
        (BMI, [2.84], "2.84 at row 1, column 'outcome' is far"),
        (BMI, [-5555], "is far from the other values"),
        (RT, list(RT[:18] / 1000), "in two units"),
    ],
)
def test_stray_values(outcomes, strays, words):
    assert not notes(two_arms(outcomes), TWO)
    assert words in notes(two_arms(outcomes, *strays), TWO)


CLEAN = {
    "changes": lambda rng: rng.normal(-1, 4, 40).round(),
    "mostly gains": lambda rng: rng.normal(6, 3, 40).round(),
    "falls near -99": lambda rng: rng.normal(-65, 30, 40).round(),
    "skewed": lambda rng: rng.lognormal(1, 1.4, 40).round(2),
    "heavy tails": lambda rng: rng.standard_t(5, 40).round(2),
    "counts": lambda rng: rng.negative_binomial(1, 0.25, 40),
    "ratings": lambda rng: rng.integers(1, 10, 40),
    "saturations": lambda rng: np.minimum(rng.normal(96, 2, 40).round(), 100),
    "mostly zeros": lambda rng: (rng.random(40) < 0.4) * rng.lognormal(3, 1, 40).round(2),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_values_seldom_get_a_warning(kind):
    """At a true rate of 2%, more than 5 of 60 would occur about once in a thousand runs."""
    rng = np.random.default_rng(1)
    assert sum(bool(notes(two_arms(CLEAN[kind](rng)), TWO)) for _ in range(60)) <= 5


@pytest.mark.parametrize(
    "date", [datetime(2099, 12, 31), datetime(1900, 1, 1), datetime(1970, 1, 1), datetime(2012, 3, 4)]
)
def test_an_impossible_date(date):
    assert not notes(TIMES, SURVIVAL)
    assert f"{date.year}-" in notes(TIMES.assign(entry=[date, *DAYS[1:]]), SURVIVAL)


@pytest.mark.parametrize("as_text", [False, True])
def test_dates_that_a_spreadsheet_has_half_swapped(as_text):
    entries = [day.strftime("%d/%m/%Y") if day.day > 12 else datetime(day.year, day.day, day.month) for day in DAYS]
    table = TIMES.assign(entry=entries)
    data = table.to_csv(index=False) if as_text else workbook([list(table), *table.to_numpy().tolist()])
    assert "swapped the day and the month" in notes(data, SURVIVAL)
    assert not notes(
        TIMES.assign(entry=[day.strftime("%d/%m/%Y") if at % 2 else day for at, day in enumerate(DAYS)]), SURVIVAL
    )


def test_seconds_are_not_taken_for_days():
    refused("seems to count seconds", TIMES.assign(entry=1.9e9 + np.arange(40) * 8 * 86400), SURVIVAL)


@pytest.mark.parametrize("heading", ["RANDDT", "Date of randomisation", "enrolled", "inclusion_date", "consent date"])
def test_an_order_that_contradicts_a_date(heading):
    by_site = two_arms(BMI, **{heading: DAYS}).iloc[[*range(20, 40), *range(20)]]
    assert "not in order of arrival" in notes(by_site, TWO)
    assert values(by_site, TWO, order=heading) == values(two_arms(BMI), TWO)
    # The order makes no difference to a look that takes everyone, nor within a look.
    assert not notes(by_site, study_of(bfseq.TTest(), [20]))
    assert not notes(two_arms(BMI, **{heading: DAYS}).iloc[[*range(19, -1, -1), *range(20, 40)]], TWO)


def test_an_absurd_effect():
    assert "hardly ever real" in notes(pd.DataFrame({"outcome": RT}), ONE)
    assert not notes(pd.DataFrame({"outcome": RT}), study_of(bfseq.TTest(groups=1, test_value=750), [40]))
    assert "not a code for the group" in notes(two_arms([1, 0] * 20), BINARY)
    assert "takes it to be 0.1" in notes(two_arms(BMI), study_of(bfseq.Mean(sd=0.1), [20]))
    paired = pd.DataFrame({"subject": [*range(40)] * 2, "task": ["a"] * 40 + ["b"] * 40, "outcome": [*CRP, *CRP[::-1]]})
    assert "--pair task" in notes(paired, ONE, where="task=b")


@pytest.mark.parametrize("code", ["UNK", "Not assessed", "don't know", "pending", "99", "-9", "missing data"])
def test_an_unknown_outcome_is_not_silently_no_response(code):
    table = two_arms(["1", "0", "0", "1"] * 10, code)
    assert "counted as no event" in notes(table, BINARY, event=1)
    assert read(table, BINARY, event=1, missing=code).groups[0].missing == 1
    assert not notes(table, BINARY, event=1, missing_as_no=True)


@pytest.mark.parametrize(
    ("held", "code", "is_slip"),
    [
        (["SD", "PD"], "CR", False),
        (["Non-responder"], "Responder", False),
        (["Grade 2", "Grade 3"], "Grade 4", False),
        (["N"], "Y", False),
        (["Complete Response", "Progression"], "CR", True),
        (["Healed", "Open"], "Heald", True),
        (["CR", "PD"], "CR,PR", True),
        (["yes", "no"], "1", True),
    ],
)
def test_a_code_that_has_not_occurred(held, code, is_slip):
    table = two_arms((held * 40)[:40])
    if is_slip:
        refused("event must be a value of column", table, BINARY, event=code)
    else:
        assert values(table, BINARY, event=code) == {"drug": [0] * 20, "placebo": [0] * 20}


@pytest.mark.parametrize(
    ("sizes", "doubtful"), [((20, 30), True), ((21, 28), True), ((20, 50), False), ((24, 44), False)]
)
def test_summaries_of_each_stage_alone(sizes, doubtful):
    table = pd.DataFrame({"n": sizes, "events": [5, 9], "events_control": [4, 7]})
    assert ("cumulative" in notes(table, BINARY)) == doubtful


def test_slips_in_putting_a_table_together():
    assert "from row 41, column 'outcome' on" in notes(pd.concat([two_arms(BMI)] * 2), TWO)
    assert "durg is a group of 2" in notes(two_arms(BMI).assign(arm=["durg", "placebo"] * 2 + ARMS[4:]), TWO)
    assert not notes(two_arms(BMI).assign(arm=["drug 2", "placebo"] * 2 + ["drug 1", "placebo"] * 18), TWO)
    assert "perfectly correlated" in notes(
        pd.DataFrame({"x": BMI, "y": BMI * 2.54}), study_of(bfseq.Correlation(), [40])
    )
    refused("row 42.*repeats the header", two_arms(["CR", "PD"] * 20).to_csv(index=False) * 2, BINARY, event="CR")


def test_a_late_row_of_plain_words_is_not_the_header():
    text = "arm,state\n" + "Placebo,Success\nDrug,Failure\nDrug,Success\nPlacebo,Failure\n" * 3
    text += "Placebo,Success\nDrug,Failure\n"
    assert values(text, BINARY) == {"Drug": [0, 1, 0, 1, 0, 1, 0], "Placebo": [1, 0, 1, 0, 1, 0, 1]}
