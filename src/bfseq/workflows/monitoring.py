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
    """Compute the planned Bayes factor and decision at each look of the data so far.

    The keywords that say how to read the data may also stand in the study's `data`. One given here overrides it there.

    Parameters
    ----------
    data
        A CSV, TSV, xlsx, SPSS, Stata or SAS file, or a DataFrame: a row for each participant in order of arrival,
        a column for each group or member of a pair, or a row of summaries for each look.
    group, outcome
        The columns of group labels and of outcomes. Several outcome columns are written "x,y".
    baseline
        The column of baseline values, where the analysis is an ANCOVA.
    control
        The control group's label or column; for pairs, the column or the condition to subtract.
    event
        The code of an event or a response, or a list of them. Every other code is none.
    where
        The rows to use, as {"PARAMCD": "OS"}, "PARAMCD=OS" or a list such as ["visit=12", "site!=3"].
    id
        The column that names the participant, who may have one row only; or "none", if no column does.
    pair
        In a design with one group, the column of two conditions. Each participant's outcome is the value under the
        other condition minus that under `control`.
    average
        First take the mean of each participant's rows, within a condition.
    order
        The column of dates or numbers that gives the order of arrival, where the rows are in another order.
    missing
        A code that stands for a missing outcome, such as -99, or a list of them.
    missing_as_no
        Count a missing response as no response.
    time_unit
        That of the times to an event, where entry is a date and the data do not tell it.
    looks
        The sizes at which the looks were really held, such as [32, 70]; or both groups' sizes, such as
        [(34, 17), (70, 39)], with the control second. The last may be "all".
    enrolled
        The numbers who had entered at each look held, with or without an outcome. They are written like `looks`.
    final
        True if the latest look is the final analysis, though the plan has more. False if it is an interim one,
        though as many looks were held as were planned.
    non_binding
        Go on past a stop for H0 that was not obeyed.
    permutations, seed
        Also give the share of each decision over this many random orders of arrival. Under partial follow-up, the
        seed is that of the imputations.
    sheet, decimal, encoding
        Needed only where the file is ambiguous.
    out
        A folder for the report to a data monitoring committee: report.pdf, index.html and results.json.
    cut_off
        The cut-off date of the data, such as "2026-03-31". The report states it; no row is left out for it.
        A design with partial follow-up needs it, and censors everyone on that date. It is then a number where the
        entries are numbers, and may be a list with the date of each analysis held.
    last_contact
        Under partial follow-up, take those censored before the cut-off as still in follow-up, and not as dropouts.
    code_arms
        A file for the key to the arms, which the report then calls by letters. An existing key is used again.
    replace
        Let the report replace that of another analysis.

    Examples
    --------
    >>> import bfseq, pandas as pd
    >>> counts = pd.DataFrame({"n": [24, 50], "events": [21, 42], "n_control": [26, 50], "events_control": [15, 30]})
    >>> path = bfseq.monitor(bfseq.load("low-pv"), counts).comparisons[0]
    >>> path.decision, path.stopped_at
    ('h1', 2)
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
    """`given` holds the keywords of `monitor` that override the design file's [data]."""
    try:
        return read_observations(data, design, layout, cut_looks=looks)
    except InputError as error:
        if error.field not in given or given[error.field] is not None or not getattr(layout, error.field):
            raise
        # The value at fault is the design's own, so there is no flag to leave out.
        remedy = "Remove it from [data] in the design file." if "does not apply" in error.rule else error.remedy
        raise InputError(f"data.{error.field}", error.rule, error.value, remedy, error.source) from None
