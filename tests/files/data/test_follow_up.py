"""Survival files give the same entries, times and events however they are written."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import bfseq
from tests.files.data.support import SURVIVAL, codings, notes, read, refused, statistics_file, workbook
from tests.helpers import study_of

ENTRY, TIME, EVENT = [0, 20, 45, 300, 130, 7], [400, 31, 6, 100, 270, 44], [1, 1, 0, 1, 1, 0]
PLAIN = pd.DataFrame({"arm": ["drug"] * 3 + ["placebo"] * 3, "entry": ENTRY, "time": TIME, "event": EVENT})
START = [datetime(2021, 3, 1) + timedelta(days) for days in ENTRY]
DATED = PLAIN.assign(entry=START)
ADAM = pd.DataFrame(
    {
        "USUBJID": list("ABCDEF"),
        "PARAMCD": "OS",
        "TRTP": PLAIN.arm,
        "TRTA": "placebo",
        "STARTDT": [start.date() for start in START],
        "ADT": [(start + timedelta(days - 1)).date() for start, days in zip(START, TIME, strict=True)],
        "AVAL": TIME,
        "CNSR": [0, 0, 1, 0, 0, 2],
    }
)
MONTHS = np.array(TIME) / 30.4375


def columns(data, **flags):
    """Entry from the first participant's, time and event."""
    observed = read(data, SURVIVAL, **flags)
    entry, time, event = np.concatenate([observed.groups[0].values, observed.control.values]).T
    return [(entry - entry[0]).tolist(), time.tolist(), event.tolist()]


def dated_as(form):
    return PLAIN.assign(entry=[start.strftime(form) for start in START]).to_csv(index=False)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT09:30:00Z", "%Y-%m-%d 00:00:00+01:00", "%d%b%Y", "%d%b%y"),
        *(
            "%d%b%Y:00:00:00",
            "%d-%b-%y",
            "%d %B %Y",
            "%b %d, %Y",
            "%d.%m.%Y",
            "%d/%m/%Y",
            "%m/%d/%y",
            "%m/%d/%Y 12:00 AM",
        ),
    ],
)
def test_dates_as_text(form):
    entry, *others = columns(dated_as(form))
    assert (entry, others) == (pytest.approx(ENTRY, abs=1e-9), [TIME, EVENT])


def test_dates_that_are_ambiguous_partial_or_mixed_are_refused():
    text = "arm,entry,time,event\ndrug,{},5,1\nplacebo,{},6,1\n"
    refused(
        "row 2, column 'entry' is ambiguous.*day first or month first", text.format("01/02/2024", "3/4/2024"), SURVIVAL
    )
    for pair in (
        ("13/02/2024", "02/13/2024"),
        ("2024-01-05", "2024-03"),
        ("2024-01-05", "45"),
        ("2024-01-05", "2023-02-29"),
    ):
        refused("row 3, column 'entry' must be a complete date", text.format(*pair), SURVIVAL)


SAME = {
    "timestamps": lambda: DATED,
    "time zone": lambda: DATED.assign(entry=DATED.entry.dt.tz_localize("UTC").dt.tz_convert("Europe/Zurich")),
    "lengths of time": lambda: DATED.assign(time=pd.to_timedelta(TIME, unit="D")),
    "date of exit": lambda: DATED.assign(time=DATED.entry + pd.to_timedelta(TIME, unit="D")),
    "time of exit": lambda: PLAIN.assign(time=PLAIN.entry + TIME).rename(columns={"time": "exit"}),
    "months by heading": lambda: DATED.assign(time=MONTHS.round(2)).rename(columns={"time": "Time (months)"}),
    "words": lambda: PLAIN.assign(event=["Dead" if event else "Alive" for event in EVENT]),
    "censored": lambda: PLAIN.assign(event=PLAIN.event == 0).rename(columns={"event": "censored"}),
    "workbook": lambda: workbook([list(DATED), *DATED.to_numpy().tolist()]),
    "SPSS": lambda: statistics_file(DATED),
    "Stata": lambda: statistics_file(DATED, "dta"),
    "labelled status": lambda: statistics_file(
        PLAIN.assign(event=1 - PLAIN.event), variable_value_labels={"event": {0: "Died", 1: "Censored"}}
    ),
    "ADaM": lambda: statistics_file(ADAM, "xport"),
    "ADaM as text": ADAM.to_csv,
    "ADaM in months, by its dates": lambda: ADAM.assign(AVAL=MONTHS),
    "ADaM in months, by AVALU": lambda: ADAM.drop(columns="ADT").assign(AVAL=MONTHS, AVALU="MONTHS"),
    "ADaM in years, by PARAM": lambda: ADAM.drop(columns="ADT").assign(AVAL=MONTHS / 12, PARAM="Survival (years)"),
    "ADaM with dates as numbers": lambda: ADAM.drop(columns="ADT").assign(
        STARTDT=PLAIN.entry + 22340, AVAL=MONTHS, AVALU="months"
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_gives_the_plain_columns(form):
    assert columns(SAME[form]()) == [ENTRY, TIME, EVENT]


def test_adam_says_how_it_was_read():
    used = codings(ADAM.assign(AVAL=MONTHS), SURVIVAL)
    assert used["event"] == ("CNSR", "0 is an event; 1, 2 are censored")
    assert used["time"] == ("AVAL", "months from entry, of 30.4375 days each, as ADT shows")
    assert used["group"][0] == "TRTP"


def test_adam_with_several_parameters_or_populations():
    both = pd.concat([ADAM.assign(PARAMCD="PFS", AVAL=1), ADAM])
    refused('must contain only one parameter.*--where "PARAMCD=PFS"', both, SURVIVAL)
    assert columns(both, where="PARAMCD=OS") == [ENTRY, TIME, EVENT]
    assert "outside that population. They were read like the others: 2." in notes(
        ADAM.assign(ITTFL=list("YNYYYY")), SURVIVAL
    )
    refused(
        "row 1, column 'AVAL' must be the days from STARTDT to ADT", ADAM.assign(AVAL=MONTHS, AVALU="DAYS"), SURVIVAL
    )


def test_months_do_not_pass_for_days():
    for times in (MONTHS, MONTHS.round()):
        refused("time_unit is required.*--time-unit", DATED.assign(time=times), SURVIVAL)
    assert columns(DATED.assign(time=MONTHS), time_unit="months") == [ENTRY, TIME, EVENT]
    refused("must agree with the data", ADAM.assign(AVALU="DAYS"), SURVIVAL, time_unit="weeks")
    refused("time_unit does not apply", PLAIN, SURVIVAL, time_unit="weeks")
    assert codings(DATED, SURVIVAL)["time"] == ("time", "from entry, assumed to be in days")


def test_other_codes_of_an_event():
    coded = PLAIN.assign(event=[2, 2, 0, 2, 2, 1])
    refused("row 1, column 'event' .*--event", coded, SURVIVAL)
    assert columns(coded, event=2)[2] == EVENT
    assert columns(coded, event=[1, 2])[2] == [1, 1, 0, 1, 1, 1]
    for heading in ("cens", "censor"):
        refused("could mark either the events or the censored", PLAIN.rename(columns={"event": heading}), SURVIVAL)
    assert columns(PLAIN.rename(columns={"event": "cens"}), event=1)[2] == EVENT
    assert columns(PLAIN.assign(os_cnsr=ADAM.CNSR), outcome="time,os_cnsr") == [ENTRY, TIME, EVENT]


def test_without_entry_earlier_looks_come_with_a_warning():
    data = PLAIN.drop(columns="entry")
    assert columns(data) == [[0] * 6, TIME, EVENT]
    assert notes(data, SURVIVAL).startswith("Warning: there is no column of entry")
    assert notes(data, study_of(bfseq.Survival(), [4])).startswith("There is no column of entry")
    refused("whether any of the dates in included", data.assign(included=START), SURVIVAL)


def test_times_that_cannot_be_from_entry():
    refused("row 1, column 'time' must not be negative", DATED.assign(time=DATED.entry - timedelta(1)), SURVIVAL)
    refused("both dates or both numbers", PLAIN.assign(time=START), SURVIVAL)
    exits = pd.DataFrame({"arm": ["drug", "placebo"] * 10, "entry": range(20), "time": range(3, 23), "event": 1})
    assert "If it is the time of exit" in notes(exits, SURVIVAL)


def test_single_precision_keeps_ties():
    tenths = PLAIN.assign(entry=PLAIN.entry / 10, time=PLAIN.time / 10)
    assert columns(tenths.astype({"entry": "float32", "time": "float32"})) == columns(tenths)


def test_the_result_does_not_depend_on_the_unit_of_time():
    rng = np.random.default_rng(1)
    study = study_of(bfseq.Survival(), [10, 20, 30, 45], k1=1e-9, k0=1e9)
    entry, time = rng.integers(0, 30, (2, 60))
    days = pd.DataFrame({"arm": ["drug", "placebo"] * 30, "entry": entry, "time": time + 1, "event": 1})

    def path(data):
        return [(look.n, look.statistic) for look in bfseq.monitor(study, data).comparisons[0].looks]

    dated = days.assign(entry=pd.Timestamp("2021-03-01") + pd.to_timedelta(entry, unit="D"))
    in_weeks = dated.assign(time=days.time / 7).rename(columns={"time": "weeks"})
    for data in (in_weeks, days.assign(entry=entry / 30.4375, time=days.time / 30.4375)):
        assert np.array(path(data)) == pytest.approx(np.array(path(days)), abs=1e-12)


def test_a_column_that_may_mark_the_censored_needs_its_code():
    refused("could mark either", PLAIN.rename(columns={"event": "alive"}), SURVIVAL, outcome="time,alive")
    refused("could mark either", statistics_file(PLAIN, column_labels={"event": "1 if censored"}), SURVIVAL)
    assert columns(statistics_file(PLAIN, column_labels={"event": "0 = censored"}))[2] == EVENT
    labelled = statistics_file(PLAIN, variable_value_labels={"event": {0: "Relapse", 1: "Censored at cut-off"}})
    refused("Name the code of an event", labelled, SURVIVAL)
    assert columns(labelled, event="relapse")[2] == [1 - event for event in EVENT]
    assert "the code of an event is 0" in notes(ADAM, SURVIVAL, event=1)
