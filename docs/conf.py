"""Sphinx settings for the manual. The built site loads nothing from the network."""

import sys
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import bfseq

sys.path.insert(0, str(Path(__file__).parents[1]))

from docs.generators import expanded
from docs.generators.navigation import toctrees

project = "bfseq"
author = "The bfseq developers"
release = version = bfseq.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
myst_heading_anchors = 3
# Smart quotes would turn the two hyphens of a flag into a dash.
smartquotes = False

# The docstrings give each type in words, which is easier to read than the annotations.
autodoc_typehints = "none"
# Napoleon's own style for attributes misreads a line that names several, such as "lower, upper".
napoleon_custom_sections = [("Attributes", "params_style")]
add_module_names = False
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"bfseq {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def _generate_parts(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = expanded(source[0])
    if page == "index":
        source[0] += "\n" + toctrees(source[0], app.env.found_docs)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _generate_parts)
    # Pygments has no lexer for CSV.
    app.add_lexer("csv", TextLexer)
