"""Arguments and options that several commands share, and how a command finishes."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bfseq.files.atomic import check_writable, write_atomically
from bfseq.files.csv_output import as_csv
from bfseq.model import advice
from bfseq.model.errors import InputError
from bfseq.running import progress

if TYPE_CHECKING:
    from bfseq.model.results.base import PlottedResult, Result
    from bfseq.report.document.blocks import Document, Plot


def read_share(typed: str) -> float:
    """Read a probability that follows a flag, as 0.8 or as 80%."""
    number = advice.exact(typed)
    try:
        return float(typed if number is None else number)
    except ValueError:
        raise typer.BadParameter(f"{typed!r} is not a number. Write it like 0.8 or 80%.") from None


File = Annotated[str, typer.Argument(metavar="FILE", help="A design file, or the name of a bundled example.")]
Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Design files, folders of them, bundled examples, or the suite 'paper'."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON, and nothing else.")]
Summary = Annotated[bool, typer.Option("--summary", help="Print only a paragraph for a protocol.")]
Method = Annotated[
    Any,
    typer.Option(
        parser=str,
        metavar="auto|exact|refined|asymptotic",
        help="The method of calculation. auto is exact where possible, and for survival it is the refined "
        "approximation. asymptotic is the normal approximation of Pawel and Held.",
    ),
]
Trials = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="The number of trials to simulate in each scenario.",
        show_default="as many as the tolerance needs",
    ),
]
Seed = Annotated[
    int,
    typer.Option(metavar="S", help="The seed of the simulation. The same seed gives the same result with any --jobs."),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        metavar="J",
        help="The number of worker processes. -1 uses every core.",
        show_default="every core, if the run is long enough",
    ),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")]
Tolerance = Annotated[
    float,
    typer.Option(
        parser=read_share,
        metavar="T",
        help="How closely the simulation must confirm each probability for a pass. 0.01 is one percentage point.",
    ),
]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the verdicts as JUnit XML.")]
PlotFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw a plot, as .png, .svg or .pdf.")]
CsvFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also write a CSV table, with a row for each scenario and look.")
]


def check_output(flag: str, path: Path | None, design_file: str) -> None:
    """Refuse, before any work, a file that cannot be written or that would replace the design file."""
    if path is not None:
        check_writable(path)
        if path.exists() and Path(design_file).exists() and path.samefile(design_file):
            rule = "must not be the design file itself, whose design would be lost"
            raise InputError(flag, rule, str(path), "Choose another name.")


def write(path: Path, content: str | bytes) -> None:
    write_atomically(path, content)
    wrote(path)


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    write(path, as_csv(list(rows[0]), (list(row.values()) for row in rows)))


def check_plot_path(path: Path | None) -> None:
    if path is not None:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError("plot", "must end in .png, .svg or .pdf", str(path), "Change the file's ending.")
        check_writable(path)


def write_plot(path: Path, figure: "Plot") -> None:
    write(path, figure.rendered(path.suffix.lower()[1:]))


def write_result_plot(path: Path | None, result: "PlottedResult") -> None:
    if path is not None:
        from bfseq.report.document.blocks import Plot

        write_plot(path, Plot("", lambda figure: result.plot(figure.subplots()), 3.6))


def tell(text: str) -> None:
    progress.end_line()
    print(text, file=sys.stderr)


def wrote(*paths: Path) -> None:
    tell(f"Wrote {', '.join(map(str, paths))}")


def finish(
    result: "Result", as_json: bool, summary: bool = False, *, passed: bool = True, document: "Document | None" = None
) -> None:
    """Print the result, and exit with status 1 unless it `passed`. `document` replaces the result's usual report."""
    progress.fall_silent()
    if as_json:
        from bfseq.files import stored

        print(stored.as_json(result.to_dict() | ({"summary": result.summary()} if summary else {})))
    else:
        from bfseq import views
        from bfseq.report.document import terminal

        if summary:
            print(terminal.printable(result.summary()))
        else:
            terminal.show(document or views.document(result))
    if not passed:
        raise typer.Exit(1)
