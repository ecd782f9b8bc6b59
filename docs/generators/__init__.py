"""The parts of the reference that are generated from the code.

A page asks for a part with a line such as `<!-- generated: keys Analysis -->`. The first word after the colon names a
generator, and the other words are its arguments. Each generator returns Markdown, and none needs Sphinx.
"""

import re
from collections.abc import Callable

from . import commands, examples, keys, python

_GENERATORS: dict[str, Callable[..., str]] = {
    "command-list": commands.overview,
    "commands": commands.sections,
    "examples": examples.designs,
    "suites": examples.suites,
    "top-keys": keys.at_the_top,
    "keys": keys.of_section,
    "kinds": keys.of_each_kind,
    "functions": python.functions,
    "declarations": python.declarations,
    "errors": python.errors,
    "results": python.results,
}
_REQUEST = re.compile(r"^<!-- generated: (.+) -->$", flags=re.MULTILINE)


def expanded(page: str) -> str:
    """Return the text of a page, with each request replaced by the part that it asks for."""

    def part(request: re.Match[str]) -> str:
        name, *arguments = request[1].split()
        return _GENERATORS[name](*arguments)

    return _REQUEST.sub(part, page)
