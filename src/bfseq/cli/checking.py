"""The commands that give a verdict: validate, dossier and verify."""

from pathlib import Path
from typing import Annotated

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import Files, Jobs, Json, Junit, Scheduler, Seed, Summary, Tolerance, Trials


def validate(
    files: Files,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for index.html and results.json.")] = Path(
        "bfseq-report"
    ),
    trials: Trials = None,
    seed: Seed = 1,
    tolerance: Tolerance = 0.01,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    junit: Junit = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Print the results of each method, and every check and finding.")
    ] = False,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Check the calculated results against an independent simulation, and write a report."""
    from bfseq.report.views.check_views import in_full

    result = bfseq.validate(
        files,
        out=out,
        trials=trials,
        seed=seed,
        tolerance=tolerance,
        jobs=jobs,
        scheduler=scheduler,
        junit=junit,
        progress=True,
    )
    options.wrote(out / "index.html", out / "results.json")
    document = in_full(result) if verbose else None
    options.finish(result, as_json, summary, passed=result.verdict == "pass", document=document)


def dossier(
    files: Files,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The dossier's folder. Other files in it are not changed.")
    ] = Path("bfseq-dossier"),
    trials: Trials = None,
    seed: Seed = 1,
    tolerance: Tolerance = 0.01,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Write a validation dossier for a regulator, as PDF and HTML.

    A run that was interrupted resumes when the same command is given again.
    """
    result = bfseq.dossier(
        files, out=out, trials=trials, seed=seed, tolerance=tolerance, jobs=jobs, scheduler=scheduler, progress=True
    )
    options.wrote(out / "dossier.pdf", out / "index.html")
    options.finish(result, as_json, summary, passed=result.verdict == "pass")


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A dossier's folder.")],
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Check that a dossier is unchanged, and reproduce its results."""
    result = bfseq.verify(folder, jobs=jobs, progress=True)
    options.finish(result, as_json, passed=result.verdict == "pass")
