"""The plain headings, which need no flag. Each list is in order of preference, as `cells.heading` spells them."""

import re

from bfseq.files.data import cells
from bfseq.model.endpoints.base import Column


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


GROUP = _words("group arm condition treatment_group treatment_arm trtp trt01p")
# These name the groups only where the design has two, and no column is the control's.
TREATMENT = _words("treatment trt rx allocation study_arm trta trt01a")
# A column with such a heading is a rival for the groups if it holds the control's label.
LIKE_GROUP = re.compile(
    r"(.*_|act|study)?(arms?(cd)?|trt(\d*[pa])?|treat\w*|groups?|alloc\w*|assign\w*|received)(_.*)?"
)
TREATED = _words("treatment treated trt active drug experimental intervention")
# No group has such a name, so a column with this heading holds the outcomes of all groups.
LIKE_OUTCOME = re.compile(
    r"outcome|respon(se|der|ded)|result|score|value|event|success|cured|healed|died|death|conver(ted|sion)|aval|chg"
)
CONTROL = _words("control placebo ctrl controls")
EARLIER_OF_PAIR = _words("before pre baseline pretest")
_PERSONS = _words("subject subj participant patient respondent person animal mouse rat")
PERSON = (
    *_words("usubjid subjid"),
    *(person + end for person in _PERSONS for end in ("_id", "id", "_no", "_nr", "_number", "_code", "_#", "")),
    *_words("patid pat_id patno ptid pt_id pid ppn mrn prolific_pid"),
)
PARTICIPANT = (*PERSON, *_words("record_id responseid response_id id id_no id_number"))
LIKE_PARTICIPANT = re.compile(
    r"(s|p|pp|sub|sbj|ppt|part|user|worker|child|vp|(.*_)?(subj|particip|patient|person|proband|animal)[a-z]*)"
    r"_?(id|no|nr|n|num|number|code)?"
)
# Participants share these, and their numbers may start again in each.
SITE = re.compile(
    r"(study_?)?(site|cent(re|er)|clinic|hospital|country|study|cohort|school|lab)_?(id|no|nr|number|code)?"
)
SHARED = re.compile(r"(.*_)?(block|batch|strat(um|a)|cage|litter|age|dose|year|item|stimulus)(_.*|id)?")

# The columns that endpoints declare may also have these headings.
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

# These columns describe the rows. They are read whenever a table has them.
PARAMETER = _words("paramcd param")
UNIT = _words("avalu")
POPULATION_FLAGS = _words("ittfl fasfl randfl")
SURVEY_CHANNEL = _words("distributionchannel distribution_channel")
# A no under INCLUDING, or a yes under EXCLUDING, marks a row that may not belong. Stopping treatment does not.
INCLUDING = re.compile(
    r"(is_)?(included?(_in_analysis)?|in_analysis|eligible|valid|keep|usable|itt|fas|randomi[sz]ed"
    r"|(informed_)?consent(ed|_given|_obtained)?|(passed_)?attention(_check)?(_pass(ed)?|_ok)|passed_attention(_check)?)"
)
EXCLUDING = re.compile(
    r"(is_?|to_)?(excl(uded?|usion)?(_from_analysis)?|omit(ted)?|ineligible|invalid|duplicate|deleted|outlier|withdrawn"
    r"|withdr(awn|ew|awal)_(of_)?consent|consent_withdra(wn|wal)|screen(ing)?_?fail(ure|ed)?|failed_attention(_check)?"
    r"|(practice|warm_?up)(_trial)?|pilot|preview|(test|dummy)_(record|patient|participant|subject|data|run))(_?fl(ag)?)?"
    r"|is_?test"
)
PHASE = re.compile(r"(.*_)?(phase|block|stage|part|task|procedure|running)(_?(type|name))?|trial_?(type|kind)")
CORRECT = re.compile(r"(.*_|is)?(correct|corr|acc|accuracy)")
REACTION_TIME = re.compile(r"(.*_)?(rt|latency|(reaction|response)_?time)(_.*)?")
REASON = re.compile(r".*(reas|desc|dsc|decod).*|.*(eos|eot)stt")
FREQUENCY = _words("freq frequency count counts n n_patients n_subjects n_obs number_of_patients cases anzahl")
# These count participants in some tables, but number or weigh them in most.
PERHAPS_FREQUENCY = _words("number num weight weights wt")
COVARIATE = _words("age sex gender site centre center height weight day week time year")
TELLING = (*PARAMETER, *UNIT, *FREQUENCY)
VISIT = re.compile(r"a?visit(_?(n|no|num|number|name|id))?|time_?point|redcap_event_name|session|wave|occasion|atpt")
ANALYSIS_FLAG = re.compile(r"anl\d\dfl")
_ADAM_ARM_OR_SET = re.compile(r"trt(\d\d)?[pa]n?|(m?itt|fas|rand|saf|pprot|pps?|compl|enrl)f[ln]")
ENTRY_DATE = re.compile(
    r"(date_?(of_)?)?(rando?(mi[sz](ed|ation))?|enrol+(ed|ment)?|entry|entered|inclu(sion|ded)|recruit(ed|ment)|consent"
    r"|start|trts|rfst)_?(date|dat|dt[cm]?|on|at)?|date_in"
)
# Where there is no date of entry, these stand for the order of arrival.
ARRIVAL = _words("recordeddate recorded_date timestamp date")

_ROW_NUMBERS = re.compile(
    r"#|n\u00b0|\u2116|(s|sl|sr|lfd|serial|row|obs|case)?_?(no|nr|num|number)|rows?(_?names?)?|index|idx|obs"
    r"|observation|case|record|order|seq|sequence|serial|pair|unnamed:_\d+(_\d+)?|level_0"
)
_REMARKS = _words("date name note notes comment comments remark remarks")


def of_outcome(column: Column) -> tuple[str, ...]:
    """Return the plain headings of a column that an endpoint declares."""
    return column.name, *column.aliases, *FURTHER.get(column.name, ())


def may_exclude(name: str) -> bool:
    """Return whether a column with this heading may say that some rows do not belong."""
    is_known = name in (*POPULATION_FLAGS, *SURVEY_CHANNEL, "filter_$")
    return is_known or any(kind.fullmatch(name) for kind in (INCLUDING, EXCLUDING, PHASE, CORRECT))


def is_like_outcome(name: str) -> bool:
    """Return whether a heading suggests an outcome. ADaM's AVALC is the outcome as text."""
    return name == "avalc" or bool(LIKE_OUTCOME.fullmatch(name))


def is_arm_or_flag(name: str) -> bool:
    """Return whether a heading shows that its column has the arms, or says which rows to analyse."""
    kinds = (_ADAM_ARM_OR_SET, ANALYSIS_FLAG, INCLUDING, EXCLUDING)
    return name in (*GROUP, *POPULATION_FLAGS) or any(kind.fullmatch(name) for kind in kinds)


def is_no_group(name: str) -> bool:
    """Return whether a heading shows that its column is not the groups. REDCap adds columns like visit_complete."""
    return any(kind.fullmatch(name) for kind in (VISIT, LIKE_OUTCOME, EXCLUDING)) or name.endswith("_complete")


def is_like_participant(name: str) -> bool:
    return name == "name" or bool(LIKE_PARTICIPANT.fullmatch(name))


def is_bookkeeping(title: str) -> bool:
    """Return whether the heading shows that a column has no outcomes. R's readr calls a blank first heading ...1."""
    name = cells.heading(title)
    known = name in ("", *PARTICIPANT, *_REMARKS) or name.endswith("_id") or title.startswith("...")
    return known or bool(_ROW_NUMBERS.fullmatch(name))
