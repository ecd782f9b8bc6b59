"""Applying a design to a file or a table of observed data."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from bfseq.files.atomic import StrPath
from bfseq.files.data.layout import read_layout
from bfseq.files.data.observations import read_observations
from bfseq.model import fields
from bfseq.model.design import Design, as_collected
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.layout import Layout
from bfseq.model.observations import Data
from bfseq.model.results.monitoring import FLAG, FLAGS_IN_PYTHON, Monitoring
from bfseq.model.study import Study, require_study
from bfseq.monitoring import follow_up
from bfseq.monitoring.dated_looks import read_held
from bfseq.monitoring.paths import Inputs, follow
from bfseq.monitoring.stated_enrolment import read_enrolled
from bfseq.monitoring.stated_looks import read_stated_looks
from bfseq.workflows import committee

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def _explaining_flags() -> Iterator[None]:
    """Tell a Python user how to write the flags in a refusal. A traceback shows the note, and the command does not."""
    try:
        yield
    except InputError as error:
        if FLAG.search(f"{error.rule} {error.remedy}"):
            error.add_note(FLAGS_IN_PYTHON)
        raise


@with_usual_floats
@_explaining_flags()
def monitor(
    study: Study | Design,
    data: "StrPath | pd.DataFrame",
    *,
    group: str | None = None,
    outcome: str | None = None,
    baseline: str | None = None,
    control: str | int | None = None,
    event: str | float | Sequence[str | float] | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    id: str | None = None,
    time_unit: str | None = None,
    pair: str | None = None,
    average: bool | None = None,
    order: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    missing_as_no: bool | None = None,
    looks: str | Sequence[int | str | Sequence[int]] | None = None,
    enrolled: str | int | Sequence[int | str | Sequence[int]] | None = None,
    final: bool | None = None,
    non_binding: bool = False,
    permutations: int | None = None,
    seed: int = 1,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    out: StrPath | None = None,
    cut_off: str | float | datetime.date | Sequence[str | float | datetime.date] | None = None,
    last_contact: bool = False,
    code_arms: StrPath | None = None,
    replace: bool = False,
    progress: bool = False,
) -> Monitoring:
    """Apply a design to the data observed so far, and give the evidence and the decision at each look.

    Columns with plain headings, such as group and outcome, need no keyword. If the data can be read in several ways,
    the error lists the choices. Messages write each keyword as a flag of the command: --time-unit is `time_unit`.
    The keywords that say how to read the data can also be stored in `study.data`; one given here overrides it there.

    Parameters
    ----------
    study
        The study, or only its design.
    data
        A CSV, TSV, xlsx, SPSS, Stata or SAS file, or a DataFrame. It has a row for each participant in order of
        arrival, or a column for each group or member of a pair, or a row of cumulative summaries for each look.
    group
        The column of group labels.
    outcome
        The column of outcomes. Write several columns as "x,y". In a one-group design for means, "a,b" names the two
        columns of a pair, and the outcome is a minus b.
    baseline
        The column of baseline values, if the analysis is an ANCOVA.
    control
        The control group's label or column. For pairs, it is the column or the condition that is subtracted.
    event
        The code of an event or a response, or a list of such codes. Every other code means no event.
    where
        The rows to use, as {"PARAMCD": "OS"}, "PARAMCD=OS" or a list such as ["visit=12", "site!=3"].
    id
        The column that identifies the participants, or "none" if no column does. It is used to find repeated rows.
    time_unit
        The unit of the times to an event: "hours", "days", "weeks", "months" or "years". It is needed only if entry
        is a date and the data do not state the unit.
    pair
        The column of the two conditions, if each pair has two rows. Each participant's outcome is the value under
        the other condition minus the value under `control`. The design must have one group.
    average
        Whether to take the mean of each participant's rows first, within each condition.
    order
        The column of dates or numbers that gives the order of arrival, if the rows are in another order.
    missing
        A code for a missing outcome, such as -99, or a list of such codes.
    missing_as_no
        Whether a missing response counts as no response. By default it is left out.
    looks
        The sample sizes of the looks so far, such as [32, 70]. They are per group, like the design's n. To give both
        groups, write [(34, 17), (70, 39)], with the control second. The last size may be "all". By default the looks
        are as planned.
    enrolled
        The numbers who had entered at each look so far, with or without an outcome. Write them like `looks`: per group,
        and not in total.
    final
        True if the latest look is the final analysis, although the plan has more looks. False if it is an interim
        analysis, although all the planned looks have taken place.
    non_binding
        Whether to ignore a stop for H0 that the study did not obey.
    permutations
        A number of random orders of arrival. The result then gives the share of each decision over these orders.
    seed
        The random seed of those orders, or of the imputations under partial follow-up.
    sheet
        The sheet of a workbook, if several sheets have a table.
    decimal
        The decimal mark, "." or ",", if the file is ambiguous.
    encoding
        The encoding of a file that is not UTF-8, such as "cp1251".
    out
        A folder for a report to a data monitoring committee. It gets report.pdf, index.html and results.json.
    cut_off
        The cut-off date of the data, such as "2026-03-31". Usually the report only states it, and all rows are used.
        A design with partial follow-up requires it, and censors everyone on that date. It is then a number if the
        entries are numbers, and it may be a list with the date of each analysis.
    last_contact
        Under partial follow-up, whether participants who are censored before the cut-off are still in follow-up.
        By default they have dropped out.
    code_arms
        A file for the key to the arms. The report then calls the arms by letters. An existing key is used again.
    replace
        Whether the report may replace the report of another analysis in `out`.
    progress
        Whether to show a progress bar for the random orders.

    Returns
    -------
    Monitoring
        The looks and the decision of each comparison, and how the data were read. Print it to see all warnings.

    Raises
    ------
    InputError
        If the data are faulty, do not fit the design, or can be read in more than one way.

    Examples
    --------
    >>> import bfseq, pandas as pd
    >>> counts = pd.DataFrame({"n": [24, 50], "events": [21, 42], "n_control": [26, 50], "events_control": [15, 30]})
    >>> path = bfseq.monitor(bfseq.load("low-pv"), counts).comparisons[0]
    >>> path.decision, path.stopped_at
    ('h1', 2)

    For pairs in two columns, name both. The second is subtracted from the first.

    >>> scores = pd.DataFrame({"before": [12, 15, 11, 14], "after": [14, 16, 15, 15]})
    >>> path = bfseq.monitor(bfseq.load("paired"), scores, outcome="after,before").comparisons[0]
    >>> path.group, path.decision
    ('after - before', 'continue')
    """
    given = {name: value for name, value in locals().items() if name in Layout.model_fields}
    if isinstance(data, Study | Design):
        remedy = "The study comes first: bfseq.monitor(study, data)."
        raise InputError("data", "must be a path or a DataFrame", type(data).__name__, remedy)
    study = Study(design=study) if isinstance(study, Design) else require_study(study)
    layout = read_layout(study.data, **given)
    if study.design.follow_up:
        follow_up.refuse_options(looks=looks, permutations=permutations, code_arms=code_arms)
        held = read_held(study.design, cut_off, enrolled, final, seed, last_contact)
        request = committee.read_request(out, replace, None, None)
        rows = _read(data, study.design, layout, given)
        inputs = Inputs(study, rows, non_binding=fields.flag(non_binding, "non_binding"))
        result, _ = follow_up.follow(inputs, held)
        if request:
            committee.write_report(request._replace(cut_off=str(held.dates[-1]).strip()), inputs, data, held)
        return result
    if last_contact:
        raise InputError("last_contact", "applies only to a design with [follow_up]", last_contact, "Leave it out.")
    stated = read_stated_looks(looks, final)
    request = committee.read_request(out, replace, cut_off, code_arms)
    entered = read_enrolled(enrolled, study.design)
    design = stated.applied_to(study.design) if stated else study.design
    observed = _read(data, as_collected(design), layout, given, len(stated.n) if stated else None)
    inputs = Inputs(study, observed, stated, entered, fields.flag(non_binding, "non_binding"))
    result, _ = follow(inputs, permutations, seed, progress)
    if request:
        committee.write_report(request, inputs, data)
    return result


def _read(data: Any, design: Design, layout: Layout, given: Mapping[str, object], looks: int | None = None) -> Data:
    """Read the data. `given` has the keywords of `monitor`, to tell whether a faulty key came from [data]."""
    try:
        return read_observations(data, design, layout, cut_looks=looks)
    except InputError as error:
        if error.field not in given or given[error.field] is not None or not getattr(layout, error.field):
            raise
        # The value at fault is the design's own, so there is no flag to leave out.
        remedy = "Remove it from [data] in the design file." if "does not apply" in error.rule else error.remedy
        raise InputError(f"data.{error.field}", error.rule, error.value, remedy, error.source) from None
