"""A date or a length of time is the same under every display format of SAS, SPSS, Stata and Excel."""

from datetime import datetime, timedelta

import pandas as pd
import pytest

from bfseq.files.data.sources.base import Header
from bfseq.files.data.sources.formats import sheets_of_file
from tests.files.data.support import ONE, SURVIVAL, notes, refused, statistics_file, values, workbook
from tests.helpers import write

DAY, MOMENT, LENGTH = datetime(2021, 4, 5), datetime(2021, 4, 5, 13, 30), timedelta(days=40, hours=6)
DAYS = 22375  # from 1 January 1960 to DAY
SECONDS = DAYS * 86_400 + 48_600
SPSS_SECONDS = SECONDS + 11_903_760_000  # SPSS counts from 14 October 1582
LENGTH_SECONDS = 3_477_600
FORMATS = [
    (
        "xport",
        "DATE9. DAY2. DOWNAME. DDMMYY10. DDMMYYP10. MMDDYYS8. YYMMDDC10. MMYYN. YYMMD. YYQRS. YYMON7. MONYY7. MONNAME. "
        "MONTH. QTRR. YEAR4. WEEKDAY. WEEKDATX. WORDDATE. WEEKV. YYWEEKU. JULIAN. JULDAY. HEBDATE. MINGUO. NENGO. "
        "JDATEYMD. NLDATE. NLDATEYM. EURDFDD. DEUDFWKX. FRADFDE. E8601DA10. B8601DA. IS8601DA. date11.",
        DAYS,
        DAY,
    ),
    (
        "xport",
        "DATETIME20.3 DATEAMPM. MDYAMPM. DTDATE9. DTMONYY. DTWKDATX. DTYEAR. DTYYQC. NLDATM. NLDATMDT. NLDATMTM. "
        "EURDFDT. ITADFDT. E8601DN10. E8601DT19. E8601DZ. E8601DX. B8601DN. IS8601DZ. JDATEYT. TOD8. E8601LX.",
        SECONDS,
        MOMENT,
    ),
    ("xport", "TIME8. TIME12.2 HHMM. HOUR. MMSS. TIMEAMPM. NLTIME. E8601TM. B8601TZ.", LENGTH_SECONDS, LENGTH),
    ("xport", "BEST12. 8.2 COMMA10. PERCENT8.1 DATEFMT. DAYS. WEEK. TIMEPT.", DAYS, DAYS),
    (
        "sav",
        "DATE11 ADATE10 EDATE8 JDATE7 SDATE10 QYR8 MOYR8 WKYR10 DATETIME23.2 YMDHMS19 TIME8",
        SPSS_SECONDS,
        MOMENT,
    ),
    ("sav", "TIME11.2 DTIME12 MTIME8", LENGTH_SECONDS, LENGTH),
    ("sav", "WKDAY9 MONTH3 F8.2 DOLLAR8", 5, 5),
    ("dta", "%td %-td %d %dD_m_Y %tdnn/dd/CCYY %tdMon_DD,_CCYY %-tdCCYY-NN-DD %tdCCYY", DAYS, DAY),
    ("dta", "%tc %-tc %tcCCYY-NN-DD_HH:MM:SS %tcDDmonCCYY %tcHH:MM %tchh:MM_am", SECONDS * 1000, MOMENT),
    ("dta", "%tC %tCDDmonCCYY_HH:MM", (SECONDS + 27) * 1000, MOMENT),
    ("dta", "%tcHH:MM:SS %tcMM:SS.sss %tCHH:MM", LENGTH_SECONDS * 1000, LENGTH),
    ("dta", "%tw %twCCYY!www", 61 * 52 + 13, datetime(2021, 4, 2)),
    ("dta", "%tm %tmMon_CCYY", 61 * 12 + 3, datetime(2021, 4, 1)),
    ("dta", "%tq", 61 * 4 + 1, datetime(2021, 4, 1)),
    ("dta", "%th", 61 * 2 + 1, datetime(2021, 7, 1)),
    ("dta", "%ty %tg %9.0g %12.2fc", 2021, 2021),
]


@pytest.mark.parametrize(("kind", "formats", "stored", "meant"), FORMATS, ids=[row[1].split()[0] for row in FORMATS])
def test_every_format_gives_what_its_number_means(kind, formats, stored, meant):
    by_name = {f"v{at}": code for at, code in enumerate(formats.split())}
    frame = pd.DataFrame({name: [float(stored), None, float(stored)] for name in by_name})
    (sheet,) = sheets_of_file(statistics_file(frame, kind, variable_format=by_name), None)
    block = sheet.read(Header(list(by_name), 0), range(len(by_name)))
    found = {code: column() for code, column in zip(by_name.values(), block.columns, strict=True)}
    assert found == {code: [meant, "", meant] for code in by_name.values()}
    assert sheet.top()[1] == (1, [meant] * len(by_name))


def trial(kind, entries, code):
    frame = pd.DataFrame(
        {"arm": ["drug", "control"] * 2, "entry": entries, "time": [30.0, 20, 50, 40], "event": [1.0, 1, 0, 1]}
    )
    return statistics_file(frame, kind, variable_format={"entry": code})


def test_entry_in_seconds_gives_the_same_trial_as_entry_in_days():
    days = [DAYS + 0.0, DAYS + 3, DAYS + 7, DAYS + 12]
    right = values(trial("xport", days, "DATE9."), SURVIVAL, time_unit="days")
    assert right["drug"][1][0] - right["drug"][0][0] == 7
    assert values(trial("xport", [day * 86_400 for day in days], "E8601DZ."), SURVIVAL, time_unit="days") == right


@pytest.mark.parametrize(
    ("kind", "code", "stored", "message"),
    [
        ("xport", "DATE9.", SECONDS, "formatted as a date, but is not a valid date"),
        ("xport", "E8601DN.", DAYS, "would fall on 1960-01-01.*counts days"),
        ("dta", "%tc", DAYS, "would fall on 1960-01-01"),
        ("sav", "DATE11", DAYS, "would fall on 1582-10-14"),
        ("dta", "%tbclinic", 12, "business calendar"),
    ],
)
def test_a_number_that_does_not_fit_its_format_is_refused(kind, code, stored, message):
    refused(f"row 1, column 'entry' .*{message}", trial(kind, [float(stored)] * 4, code), SURVIVAL)


def test_a_bad_date_in_an_unused_column_does_no_harm():
    frame = pd.DataFrame({"score": [1.0, 2, 4], "seen": [float(SECONDS)] * 3})
    path = statistics_file(frame, "xport", variable_format={"seen": "DATE9."})
    assert values(path, ONE, outcome="score") == {"all": [1, 2, 4]}


def test_dates_that_give_only_the_month_are_pointed_out():
    path = trial("dta", [735.0, 735, 736, 736], "%tm")
    assert "'entry' gives only the month" in notes(path, SURVIVAL, time_unit="days")


@pytest.mark.parametrize(
    ("codes", "stored", "meant"),
    [
        (["yyyy-mm-dd", "mmm-yy", "mmmm", "[$-F800]dddd\\,\\ mmmm\\ dd", "d/m/yy h:mm;@", "h:mm"], 44291.5625, MOMENT),
        (["[h]:mm", "[mm]:ss", "h:mm:ss", "mm:ss.0"], 40.25, LENGTH),
        (["General", '0.0" days"', "0\\ \\d", "[Red]0.00", "0.0_m", '"\\"0" ms"', "0.00E+00"], 40.25, 40.25),
    ],
)
def test_a_workbooks_formats(codes, stored, meant):
    def formats(sheet):
        for cell, code in zip(sheet[1], codes, strict=True):
            cell.number_format = code

    (sheet,) = sheets_of_file(write("book", workbook([[stored] * len(codes)], edit=formats)), None)
    assert sheet.top() == [(1, [meant] * len(codes))]
