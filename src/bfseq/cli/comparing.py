"""The command that checks someone else's figures: compare."""

from pathlib import Path
from typing import Annotated

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import Json, Junit, Method, Summary

Engine = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND", help="The command of your own program. It is run without a shell, on a design in JSON."
    ),
]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", help="How long the engine may take over one design.")]
Allowance = Annotated[
    float,
    typer.Option(
        parser=options.read_share,
        metavar="T",
        help="The difference in a probability that is allowed in addition to rounding and Monte Carlo error.",
    ),
]


def compare(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE...",
            help="Design files, folders of them, bundled examples, or the suite 'conformance' of hard cases.",
            show_default=False,
        ),
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="A CSV, xlsx or JSON table with the columns scenario, figure and value. "
            "It may also have design, look, trials and tolerance.",
        ),
    ] = None,
    engine: Engine = None,
    random: Annotated[int, typer.Option(metavar="N", help="Also run the engine on this many random designs.")] = 0,
    draw: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Draw only these kinds of design, as in endpoint=t,mean or looks=1-5. Repeat it for other keys: "
            "groups, rule, prior, null, alternative, effect.",
        ),
    ] = None,
    method: Method = "auto",
    tolerance: Allowance = 0.0,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed draws the same designs.")] = 1,
    timeout: Timeout = 300.0,
    shrink: Annotated[bool, typer.Option(help="Look for a minimal design on which the engine fails.")] = True,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for index.html, results.json, and designs that fail.")
    ] = Path("bfseq-comparison"),
    junit: Junit = None,
    summary: Summary = False,
    as_json: Json = False,
) -> None:
    """Compare the results of other software with those of bfseq.

    \b
    To begin with an engine in R:
      bfseq example rectangles.R --out engine.R
      bfseq compare conformance --engine "Rscript engine.R" --method asymptotic --tolerance 0.0005
    """
    result = bfseq.compare(
        files or (),
        figures=figures,
        engine=engine,
        random=random,
        draw=draw or (),
        method=method,
        tolerance=tolerance,
        seed=seed,
        timeout=timeout,
        shrink=shrink,
        out=out,
        junit=junit,
        progress=True,
    )
    options.wrote(out / "index.html", out / "results.json", *(out / minimal.file for minimal in result.minimal))
    options.finish(result, as_json, summary, passed=result.verdict == "pass")
