"""The baseline commands."""

from pathlib import Path
from typing import Annotated

import typer

import bfseq
from bfseq.cli import options
from bfseq.cli.options import Files, Json, Junit

BaselineFile = Annotated[Path, typer.Option("--file", metavar="BASELINE", help="The baseline, a JSON file.")]


def record(files: Files, file: BaselineFile, as_json: Json = False) -> None:
    """Store the engine's figures for these designs."""
    result = bfseq.record_baseline(files, file=file)
    options.wrote(file)
    options.finish(result, as_json)


def check(files: Files, file: BaselineFile, junit: Junit = None, as_json: Json = False) -> None:
    """Name each figure that has moved since it was recorded."""
    result = bfseq.check_baseline(files, file=file, junit=junit)
    options.finish(result, as_json, passed=result.verdict == "pass")
