"""The bundled design files and the suites of them."""

import tomllib
from itertools import takewhile

import bfseq
from bfseq.files.designs.examples import SUITES

from .markdown import code, prose, table


def designs() -> str:
    """Return a table of the listed examples. Each is described by its title and the comment that opens its file."""
    rows = []
    for name, title in bfseq.example().items():
        text = bfseq.example(name)
        comment = " ".join(line[1:] for line in takewhile(lambda line: line.startswith("#"), text.splitlines()))
        endpoint = tomllib.loads(text)["endpoint"]["type"]
        rows.append((code(name), code(endpoint), f"**{prose(title)}.** {prose(comment)}"))
    return table(("Name", "Endpoint", "Description"), rows)


def suites() -> str:
    return table(("Suite", "Designs"), [(code(name), ", ".join(map(code, names))) for name, names in SUITES.items()])
