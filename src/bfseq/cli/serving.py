"""The command that opens the local web page."""

from importlib.util import find_spec
from typing import Annotated

import typer

from bfseq.cli import options
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.running import progress


def app(
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="A design file to open, or the name of a bundled example.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="The port to listen on.", show_default="any free port")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address of the page.")] = False,
) -> None:
    """Plan and monitor a study on a web page, with no design file to write.

    The page runs on this computer only, and needs no network. Press Ctrl+C to end it.
    """
    if find_spec("shiny") is None:
        remedy = 'In the folder from which you installed bfseq, run: pip install ".[app]"'
        raise InputError("bfseq app", 'needs the extra "app", which is not installed', NOT_GIVEN, remedy)
    from bfseq.web.serving import serve

    serve(file, port, opens_browser=not no_browser, announce=_announce)


def _announce(address: str) -> None:
    progress.fall_silent()
    print(address, flush=True)
    options.tell("Open this address in a browser on this computer, and keep it to yourself. Press Ctrl+C to end.")
