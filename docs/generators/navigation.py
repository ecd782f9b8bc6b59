"""The sidebar of the site, from the lists of links on the first page."""

import re
from collections.abc import Iterable

from .markdown import blocks


def toctrees(index: str, pages: Iterable[str]) -> str:
    """Return a hidden toctree for each heading that has a list of pages. Pages that no list has come last."""
    _, *parts = re.split(r"^##+ (.+)$", index, flags=re.MULTILINE)
    groups = {
        heading: re.findall(r"^- \[[^]]+\]\((.+?)\.md\)", text, flags=re.MULTILINE)
        for heading, text in zip(parts[::2], parts[1::2], strict=True)
    }
    groups["More"] = sorted(set(pages).difference(["index"], *groups.values()))
    return blocks(
        *(
            "\n".join(["```{toctree}", ":hidden:", f":caption: {heading}", "", *listed, "```"])
            for heading, listed in groups.items()
            if listed
        )
    )
