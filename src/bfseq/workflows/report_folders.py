"""The folder in which `validate` or `compare` leaves its page and its results."""

from contextlib import suppress
from pathlib import Path

from bfseq.files import folders
from bfseq.files.atomic import StrPath
from bfseq.files.stored import read_record
from bfseq.model.errors import InputError
from bfseq.model.results.base import Result

PAGE, RESULTS = "index.html", "results.json"


def claimed(out: StrPath | None, kind: type[Result], title: bytes) -> Path | None:
    """Return the folder, if there is one. Only an earlier report of this kind, with this title, may be replaced."""
    if out is None:
        return None
    folders.recover(folder := Path(out))
    head = (folder / PAGE).read_bytes()[:1000] if (folder / PAGE).is_file() else b""
    ours = [PAGE] if b'content="bfseq"' in head and b"<title>" + title in head else []
    with suppress(InputError):
        read_record(folder / RESULTS, kind)
        ours.append(RESULTS)
    folders.claim(folder, (PAGE, RESULTS), ours=ours)
    return folder
