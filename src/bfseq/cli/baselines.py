"""The baseline commands."""

from pathlib import Path
from typing import Annotated

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.comparing import Allowance, Engine, Timeout
from bfseq.cli.options import Files, Json, Junit

BaselineFile = Annotated[Path, typer.Option("--file", metavar="BASELINE", help="The baseline, a JSON file.")]


def record(
    files: Files,
    file: BaselineFile,
    engine: Engine = None,
    replace: Annotated[bool, typer.Option("--replace", help="Remove the other designs from the baseline.")] = False,
    timeout: Timeout = 300.0,
    as_json: Json = False,
) -> None:
    """Store the results of bfseq, or of your own program, for these designs."""
    result = bfseq.record_baseline(files, file=file, engine=engine, replace=replace, timeout=timeout, progress=True)
    if result.verdict == "pass":
        options.wrote(file)
    options.finish(result, as_json, passed=result.verdict == "pass")


def check(
    files: Files,
    file: BaselineFile,
    engine: Engine = None,
    tolerance: Allowance = 0.0,
    timeout: Timeout = 300.0,
    junit: Junit = None,
    as_json: Json = False,
) -> None:
    """List each result that has changed since it was recorded."""
    result = bfseq.check_baseline(
        files, file=file, engine=engine, tolerance=tolerance, timeout=timeout, junit=junit, progress=True
    )
    options.finish(result, as_json, passed=result.verdict == "pass")
