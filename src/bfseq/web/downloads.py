"""The files that the page offers. Each comes from memory under a fixed name, and none from a path."""

from typing import NamedTuple

from bfseq.web.panels import PLOT_FORMATS
from bfseq.web.workbench import Workbench


class Download(NamedTuple):
    name: str
    content: bytes


async def download(bench: Workbench, wanted: str) -> Download | None:
    """Return None where there is no such file, or where it would describe a design that the form no longer shows."""
    stem, _, ending = wanted.partition(".")
    file = bench.draft.file_name
    named = f"{file.removesuffix('.toml')}-{wanted}"
    if wanted == "design.toml" and bench.source:
        return Download(file, bench.draft.text.encode())
    if wanted == "before.toml" and (search := bench.search.done):
        return Download(f"before-{file}", search.value.before.text.encode())
    if wanted == "paragraph.txt" and (results := bench.results):
        return Download(named, f"{results.paragraph}\n".encode())
    if stem == "plots" and ending in PLOT_FORMATS and (content := await bench.plot_file(ending)):
        return Download(named, content)
    if stem in ("dossier", "report") and ending in ("pdf", "zip") and (done := bench.works[stem].done):
        # These take long to make, so an earlier one can still be saved, under a name that says what it is.
        name = named if bench.is_current(stem) else f"earlier-{wanted}"
        return Download(name, done.value.pdf if ending == "pdf" else done.value.archive)
    return None
