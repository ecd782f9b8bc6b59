"""Running the page's server until it is interrupted, and leaving nothing behind."""

import os
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

import uvicorn

from bfseq.files.designs.examples import example_names
from bfseq.files.designs.loading import load_source
from bfseq.model import fields, limits
from bfseq.model.errors import InputError
from bfseq.running.commands import unwinding_when_ended
from bfseq.web import tasks
from bfseq.web.draft import Draft
from bfseq.web.forms.labels import STARTS
from bfseq.web.guard import HOST, Guard
from bfseq.web.page import page
from bfseq.web.work import Pool

_LONGEST_MESSAGE = limits.MAX_UPLOAD_BYTES * 4 // 3 + 10_000  # an upload in base 64, with its name


def serve(file: str | None, port: int, *, opens_browser: bool, announce: Callable[[str], None]) -> None:
    """Port 0 stands for any free port. `announce` gets the address, as soon as a browser can use it."""
    draft = _first_draft(file or next(iter(STARTS)))
    with (
        unwinding_when_ended(),
        _listening(fields.whole(port, "port", lowest=0, highest=65_535)) as listener,
        _private_temporary_folder(),
        closing(Pool(tasks.warm_up)) as pool,
        suppress(KeyboardInterrupt),
    ):
        guard = Guard(page(draft, pool), listener.getsockname()[1])
        config = uvicorn.Config(
            guard,
            log_level="warning",
            access_log=False,  # A log would hold the token.
            proxy_headers=False,
            ws_max_size=_LONGEST_MESSAGE,
            ws_per_message_deflate=False,
            ws_ping_timeout=None,  # A laptop that sleeps keeps its page.
            timeout_graceful_shutdown=2,
        )
        announce(guard.address)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=[guard.address], daemon=True).start()
        uvicorn.Server(config).run([listener])


def _first_draft(file: str) -> Draft:
    source = load_source(file)
    is_example = file in example_names() and not os.path.isfile(file)  # noqa: PTH113, as the name may be no path
    return Draft.of_example(file) if is_example else Draft.of_source(source)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError:
        remedy = "Another program may be using it. Give another number, or leave out --port."
        raise InputError("port", "must be a free port", port, remedy) from None


@contextmanager
def _private_temporary_folder() -> Iterator[None]:
    """The server and its workers put every temporary file here, so that even cancelled work leaves none behind."""
    before, variable = tempfile.tempdir, os.environ.get("TMPDIR")
    with tempfile.TemporaryDirectory(prefix="bfseq-app-", ignore_cleanup_errors=True) as folder:
        tempfile.tempdir = os.environ["TMPDIR"] = folder
        try:
            yield
        finally:
            tempfile.tempdir = before
            del os.environ["TMPDIR"]
            os.environ.update({} if variable is None else {"TMPDIR": variable})
