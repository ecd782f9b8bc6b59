"""A document as one self-contained HTML file."""

import base64
from functools import cache

import jinja2

from bfseq.report.document import Document, laid_out


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bfseq.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return environment


def as_page(document: Document, *, figures: bool = True) -> str:
    blocks = list(laid_out(document, figures=figures))
    return _templates().get_template("page.html").render(document=document, blocks=blocks)


def as_fragment(document: Document) -> str:
    """For a notebook: unstyled, and without figures."""
    blocks = [block for block in laid_out(document, figures=False) if block["kind"] != "figure"]
    return _templates().get_template("blocks.html").render(document=document, blocks=blocks)
