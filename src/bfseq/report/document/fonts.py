"""Finding fonts for users' text."""

from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager, ft2font

BUNDLED = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
FAMILY = "DejaVu Sans"


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(ft2font.FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def outside_bundled(text: str) -> set[str]:
    covered = _characters(str(BUNDLED / "DejaVuSans.ttf"))
    return {character for character in set(text) if character.isprintable() and ord(character) not in covered}


def families_for(text: str) -> tuple[list[str], set[str]]:
    """The font families that the text needs, and the characters that no font on this machine has."""
    families, missing = [FAMILY], outside_bundled(text)
    for path in (
        sorted(font_manager.findSystemFonts(), key=lambda path: ("Regular" not in path, path)) if missing else ()
    ):
        if found := {character for character in missing if ord(character) in _characters(path)}:
            try:
                font_manager.fontManager.addfont(path)
            except (RuntimeError, NotImplementedError):  # a bitmap font
                continue
            families.append(ft2font.FT2Font(path).family_name)
            if not (missing := missing - found):
                break
    return families, missing
