"""A document as one self-contained HTML file."""

import base64
from functools import cache

import jinja2

from bfseq.report.document.blocks import Document, laid_out


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bfseq.report.document"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return environment


def as_page(document: Document, *, plots: bool = True) -> str:
    blocks = list(laid_out(document, plots=plots))
    return _templates().get_template("page.html").render(document=document, blocks=blocks)


def as_fragment(document: Document) -> str:
    """Return the document for a notebook, without styles and without plots."""
    blocks = [block for block in laid_out(document, plots=False) if block["kind"] != "plot"]
    return _templates().get_template("blocks.html").render(document=document, blocks=blocks)
