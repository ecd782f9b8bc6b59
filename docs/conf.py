"""Sphinx settings for the manual. The built site loads nothing from the network."""

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import bfseq

project = "bfseq"
author = "The bfseq developers"
release = version = bfseq.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
myst_heading_anchors = 3

html_theme = "furo"
html_title = f"bfseq {release}"
html_show_copyright = False


def setup(app: Sphinx) -> None:
    # Pygments has no lexer for CSV.
    app.add_lexer("csv", TextLexer)
