"""The plain headings, which need no flag. Each list is in order of preference, as `cells.heading` spells them."""

import re

from bfseq.files.data import cells


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


GROUP = _words("group arm condition treatment_group treatment_arm trtp trt01p")
# These name the groups only where the design has two, and no column is the control's.
TREATMENT = _words("treatment trt rx allocation study_arm trta trt01a")
CONTROL = _words("control placebo ctrl controls")
EARLIER_OF_PAIR = _words("before pre baseline pretest")
_PERSONS = _words("subject subj participant patient respondent person animal mouse rat")
PERSON = (
    *_words("usubjid subjid"),
    *(person + end for person in _PERSONS for end in ("_id", "id", "_no", "_nr", "_number", "_code", "_#", "")),
    *_words("patid pat_id patno ptid pt_id pid ppn mrn prolific_pid"),
)
PARTICIPANT = (*PERSON, *_words("record_id responseid response_id id id_no id_number"))

# Further headings for the columns that endpoints declare, by their declared names.
FURTHER = {
    "entry": (
        *_words("entry_date date_of_entry entrydate startdt startdtm start_date randdt rand_date date_randomised"),
        *_words("date_randomized randomisation_date randomization_date date_of_randomisation date_of_randomization"),
        *_words("enrolment_date enrollment_date entry_day entry_days entry_week entry_weeks entry_month entry_months"),
    ),
    "time": (
        *_words("aval futime survtime survival_time followup follow_up_time followup_time time_to_event duration"),
        *(stem + unit for unit in _words("days weeks months years") for stem in ("time_", "follow_up_", "")),
    ),
    "event": _words("cnsr censored died death dead fustat censor cens"),
}
EXIT = _words("adt adtm exit exit_date exit_time end end_date stop last_date last_contact last_follow_up")

# Columns that tell of the rows. They are read wherever a table has them.
PARAMETER = _words("paramcd param")
UNIT = _words("avalu")
POPULATION_FLAGS = _words("ittfl fasfl randfl")
SURVEY_CHANNEL = _words("distributionchannel distribution_channel")
ARRIVAL = _words("startdate start_date recordeddate recorded_date timestamp date enrolment_date enrollment_date")
FREQUENCY = _words("freq frequency count counts n")
TELLING = (*PARAMETER, *UNIT, *POPULATION_FLAGS, *SURVEY_CHANNEL, *FREQUENCY)

_ROW_NUMBERS = re.compile(
    r"#|n\u00b0|\u2116|(s|sl|sr|lfd|serial|row|obs|case)?_?(no|nr|num|number)|rows?(_?names?)?|index|idx|obs"
    r"|observation|case|record|order|seq|sequence|serial|pair|unnamed:_\d+(_\d+)?|level_0"
)
_REMARKS = _words("date name note notes comment comments")


def is_bookkeeping(title: str) -> bool:
    """Whether a column holds no outcomes, going by its heading alone. R's readr calls a blank first heading ...1."""
    name = cells.heading(title)
    known = name in ("", *PARTICIPANT, *_REMARKS) or name.endswith("_id") or title.startswith("...")
    return known or bool(_ROW_NUMBERS.fullmatch(name))
