"""Finding fonts for users' text, and saying which characters none can show."""

import re
import unicodedata
import warnings
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager, ft2font

BUNDLED = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
FAMILY = "DejaVu Sans"
# Unicode's default ignorable characters have no shape: soft hyphens, joiners, marks of direction and the like.
SHAPELESS = re.compile(
    "[\u00ad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e\u2060-\u206f\u3164\ufe00-\ufe0f"
    "\ufeff\uffa0\ufff0-\ufff8\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)
_NO_MEANING = ("Cc", "Co", "Cn", "Cs")  # controls, private use, unassigned code points and halves of a character
_WORD_SYMBOLS = range(0xF020, 0xF100)
_MOST_NAMED = 20


class Coverage(NamedTuple):
    """The installed font files that a text needs beside the bundled font, and the characters that none has."""

    files: list[str]
    missing: set[str]


@cache
def _characters(path: str) -> frozenset[int]:
    """Return the code points of a font, or none if it is damaged, has no outlines or may not be embedded."""
    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    table = font.get_sfnt_table("OS/2")
    # OpenType's fsType says "restricted licence" with 2, "no subsets" with 0x100, and "bitmaps only" with 0x200.
    is_restricted = table is not None and (table["fsType"] & 0xF == 2 or table["fsType"] & 0x300)
    is_placeholder = "lastresort" in font.family_name.replace(" ", "").lower()  # It draws a box for every character.
    return frozenset(() if is_restricted or is_placeholder or not font.scalable else font.get_charmap())


def outside_bundled(text: str) -> set[str]:
    """Return the characters of the text that the bundled font lacks and that an installed font might have."""
    covered = _characters(str(BUNDLED / "DejaVuSans.ttf"))
    return {character for character in _visible(text) - _meaningless(text) if ord(character) not in covered}


def _visible(text: str) -> set[str]:
    return {character for character in set(text) if not character.isspace() and not SHAPELESS.match(character)}


def _meaningless(text: str) -> set[str]:
    """Return the characters with no standard meaning. A font may draw them, but hardly as the writer saw them."""
    return {character for character in _visible(text) if unicodedata.category(character) in _NO_MEANING}


def coverage(text: str) -> Coverage:
    files, missing = [], outside_bundled(text)
    installed = font_manager.findSystemFonts() if missing else []
    for path in sorted(installed, key=lambda path: ("Regular" not in path, path)):
        if found := {character for character in missing if ord(character) in _characters(path)}:
            files.append(path)
            if not (missing := missing - found):
                break
    return Coverage(files, missing | _meaningless(text))


def families_for(text: str) -> list[str]:
    """Return the font families in which matplotlib can show the text."""
    return [FAMILY, *map(_registered_family, coverage(text).files)]


@cache
def _registered_family(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return ft2font.FT2Font(path).family_name


def warn_of_boxes(characters: Collection[str], output: str) -> None:
    """Warn that the `output`, such as "PDF", shows a box for each of these characters."""
    meaningless = sorted(_meaningless("".join(characters)))
    if letters := sorted(set(characters) - set(meaningless)):
        warnings.warn(
            f"No font on this machine has {' '.join(letters[:_MOST_NAMED])} and may be embedded, so the {output} shows "
            "boxes for them. Install one, such as Noto, and run again.",
            stacklevel=3,
        )
    if meaningless:
        codes = " ".join(f"U+{ord(character):04X}" for character in meaningless[:_MOST_NAMED])
        remedy = "Remove them, or type them again."
        if any(ord(character) in _WORD_SYMBOLS for character in meaningless):
            remedy = "Word's Symbol font uses such codes. Type the real characters, such as \u03b1 for U+F061."
        warnings.warn(f"The {output} shows boxes for {codes}, which are no standard characters. {remedy}", stacklevel=3)
