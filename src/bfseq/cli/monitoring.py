"""The command that applies a design to observed data."""

from pathlib import Path
from typing import Annotated, Any

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import File, Json, PlotFile, Seed, Summary
from bfseq.model.errors import InputError

_OF_THE_COMMAND = ("file", "plot", "summary", "as_json")


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def monitor(
    file: File,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV, TSV, xlsx, sav, dta, xpt or sas7bdat file.")],
    group: Annotated[str | None, _option("COL", "The column of group labels.")] = None,
    outcome: Annotated[
        list[str] | None,
        _option("COL", "The column of outcomes. Write several as x,y. For a pair, a,b means a minus b."),
    ] = None,
    baseline: Annotated[str | None, _option("COL", "The column of baseline values, for an ANCOVA.")] = None,
    control: Annotated[
        str | None, _option("LABEL", "The control's label or column. For pairs, the one to subtract.")
    ] = None,
    event: Annotated[list[str] | None, _option("VALUE", "The code of an event or a response. May be repeated.")] = None,
    where: Annotated[
        list[str] | None,
        _option("COLUMN=VALUE", "Use only these rows. COLUMN!=VALUE leaves rows out. May be repeated."),
    ] = None,
    id: Annotated[str | None, _option("COL", 'The column of participants, or "none" if no column names them.')] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "The unit of the times to an event: hours, days, weeks, months or years.")
    ] = None,
    pair: Annotated[
        str | None, _option("COL", "For pairs in two rows, the column of the conditions. --control is subtracted.")
    ] = None,
    average: Annotated[
        bool | None, typer.Option(help="First take the mean of each participant's rows, within a condition.")
    ] = None,
    order: Annotated[
        str | None, _option("COL", "The column of dates or numbers that gives the order of arrival.")
    ] = None,
    missing: Annotated[
        list[str] | None, _option("VALUE", "A code for a missing outcome, such as -99. May be repeated.")
    ] = None,
    missing_as_no: Annotated[
        bool | None, typer.Option("--missing-as-no/--missing-left-out", help="Count a missing response as no response.")
    ] = None,
    looks: Annotated[
        str | None,
        _option(
            "N,N,...",
            "The sample size of each look so far, per group as in the design: 32,70. If the groups differ, write "
            '34:17,70:39, with the control second. The last may be "all".',
        ),
    ] = None,
    enrolled: Annotated[
        str | None,
        _option(
            "N,N,...",
            "The number enrolled at each look so far, per group and not in total: 70,110. If the groups differ, "
            "write 70:68,110:107.",
        ),
    ] = None,
    final: Annotated[
        bool | None,
        typer.Option(
            "--final/--interim", help="Whether the latest look is the final analysis. By default the plan decides."
        ),
    ] = None,
    non_binding: Annotated[
        bool, typer.Option("--non-binding", help="Ignore a stop for H0 that the study did not obey.")
    ] = False,
    permutations: Annotated[int | None, _option("N", "Also try this many random orders of arrival.")] = None,
    seed: Seed = 1,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark, where it is ambiguous.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The file's encoding, such as cp1251.")] = None,
    out: Annotated[Path | None, _option("DIR", "Also write a report for a data monitoring committee.")] = None,
    cut_off: Annotated[
        str | None, _option("DATE", "The cut-off date, such as 2026-03-31. A design with [follow_up] needs it.")
    ] = None,
    last_contact: Annotated[
        bool, typer.Option("--last-contact", help="With [follow_up], treat those censored early as still in follow-up.")
    ] = False,
    code_arms: Annotated[
        Path | None, _option("KEY", "Call the arms by letters in the report, and keep the key in this file.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Replace the report of another analysis.")] = False,
    plot: PlotFile = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Apply a design to observed data, look by look.

    DATA can have a row for each participant, in order of arrival, or a column for each group or member of a pair.
    It can also have a row of summaries for each look. Then its columns are, for example, "n, events, n_control,
    events_control", "estimate, se", "t, n" or "events, hazard_ratio, lower, upper".

    The result says how each column was read. It also prints a [data] section for the design file, which makes later
    looks read the data in the same way. A flag overrides the key of the same name in that section.
    """
    # Every other parameter is the keyword of `bfseq.monitor` with the same name. An empty list is not given.
    given = {name: value for name, value in locals().items() if name not in _OF_THE_COMMAND and value != []}
    if outcome and outcome[1:]:  # the parser would keep only the last, and so test one member of a pair alone
        remedy = f'To name several columns, write --outcome "{",".join(outcome)}".'
        raise InputError("--outcome", "must be given only once", outcome, remedy)
    if data.suffix.lower() == ".toml":
        remedy = f'The design file comes first: bfseq monitor "{data}" "{file}"'
        raise InputError("DATA", "must be a data file", str(data), remedy)
    options.check_plot_path(plot)
    result = bfseq.monitor(bfseq.load(file), **given, progress=True)
    if out:
        from bfseq.workflows.committee import FILES

        options.wrote(*(out / name for name in FILES), *filter(None, [code_arms]))
    options.write_result_plot(plot, result)
    options.finish(result, as_json, summary)
