"""The `bfseq` command."""

import sys
import warnings
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from bfseq.cli import baselines, checking, comparing, designing, monitoring, options, planning, serving
from bfseq.cli.advice import AdvisingCommand, AdvisingGroup
from bfseq.cli.windows_paths import expanding_paths
from bfseq.model.errors import BfseqError, InputError
from bfseq.model.version import VERSION
from bfseq.report.document.encoding import protect_console
from bfseq.running import progress

app = typer.Typer(
    cls=AdvisingGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
baseline = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Record results, and later check that they have not changed.",
)


def _register(group: typer.Typer, command: Callable[..., None]) -> None:
    group.command(cls=AdvisingCommand)(expanding_paths(command) if sys.platform == "win32" else command)


_register(baseline, baselines.record)
_register(baseline, baselines.check)
for command in (
    serving.app,
    designing.example,
    designing.schema,
    designing.design,
    designing.simulate,
    planning.size,
    planning.calibrate,
    planning.sweep,
    checking.validate,
    comparing.compare,
    checking.dossier,
    checking.verify,
    monitoring.monitor,
):
    _register(app, command)
app.add_typer(baseline, name="baseline")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bfseq {VERSION}")
        raise typer.Exit


@app.callback()
def _bfseq(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan, check and monitor a study that stops as soon as its evidence is strong enough.

    The evidence is a Bayes factor or a posterior probability. bfseq calculates the power, the type I error and the
    expected sample size of such a study, and checks them by an independent simulation.

    \b
    To begin:
      bfseq example paired --out mine.toml    Get a design file to edit.
      bfseq design mine.toml                  See how that design behaves.
      bfseq size mine.toml --power 0.9        Find the sample size.

    The exit status is 0 for success, 1 if a check did not pass or a target cannot be reached, and 2 for bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    protect_console()
    try:
        with warnings.catch_warnings(), progress.signs_of_life():
            warnings.showwarning = lambda message, *place, **details: options.tell(f"Warning: {message}")
            app(arguments, prog_name="bfseq", windows_expand_args=False)
    except BfseqError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        _fail(f"{error.filename or 'A file'} could not be used: {error.strerror or error}. Check the path.", 2)
    except MemoryError:
        _fail("The machine ran out of memory. Use fewer jobs, or a smaller design.", 1)


def _fail(message: str, status: int) -> NoReturn:
    from bfseq.report.document.terminal import printable

    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
