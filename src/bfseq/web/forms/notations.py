"""How a value of a design file is written in a text box, and read from one."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from bfseq.files.designs.saving import as_item
from bfseq.model import fields
from bfseq.model.errors import InputError

_NEVER = "never"


class Slider(NamedTuple):
    """If `is_bound`, other fields fix `lowest` and `step`."""

    lowest: float
    highest: float
    step: float
    value: float
    is_bound: bool = False


@dataclass(frozen=True)
class Notation:
    """Plain text. The declarations check a value; a notation refuses only what it cannot turn into one."""

    def show(self, value: Any) -> str:
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)

    def read(self, text: str) -> object:
        return fields.text(text)

    def slider(self, text: str) -> Slider | None:
        """Return a slider for the value that a box shows, if it can have one."""
        return None


class Label(Notation):
    """A heading or a label of a data file. Messages show these in quotes, which a user may copy with them."""

    def read(self, text: str) -> object:
        return _unquoted(fields.text(text))


class Words(Notation):
    """A list of texts, with semicolons between them."""

    def show(self, value: Any) -> str:
        items = value if isinstance(value, list) else [value]
        is_plain = all(type(item) in (str, int) and not re.search(r";|^[\[{]", str(item)) for item in items)
        return "; ".join(map(str, items)) if is_plain else as_item(items if len(items) > 1 else value).as_string()

    def read(self, text: str) -> object:
        return _as_toml(text) or [_unquoted(word) for word in fields.text(text).split(";") if word.strip()]


@dataclass(frozen=True)
class Numbers(Notation):
    """One number, or a list of numbers. `limits` is the schema of one of them."""

    limits: fields.Schema
    may_be_single: bool = True
    may_be_list: bool = False

    def show(self, value: Any) -> str:
        items = value if isinstance(value, list) else [value]
        if any(isinstance(item, Mapping | list) for item in items):
            return str(as_item(value).as_string())
        return ", ".join(map(self.show_one, items))

    def read(self, text: str) -> object:
        if written := _as_toml(text):
            return written
        if not self.may_be_list:
            return self.read_one(text.strip())
        values = [self.read_one(word) for word in _listed_words(text)]
        return values[0] if len(values) == 1 and self.may_be_single else values

    def show_one(self, value: object) -> str:
        return str(value).removesuffix(".0")

    def read_one(self, word: str) -> object:
        """Text that is no plain number stays text. It may be a fraction, and otherwise the declaration refuses it."""
        if (share := _percentage(word)) is not None and self.bounds()[1] <= 1:
            return share
        with suppress(ValueError):
            if not math.isnan(number := float(word)):
                return int(number) if number.is_integer() and abs(number) < 1e15 else number
        return fields.text(word)

    def bounds(self) -> tuple[float, float]:
        lowest = self.limits.get("minimum", self.limits.get("exclusiveMinimum", -math.inf))
        return lowest, self.limits.get("maximum", self.limits.get("exclusiveMaximum", math.inf))

    def slider(self, text: str) -> Slider | None:
        """The slider runs from zero to three times the value, as far as the limits allow."""
        try:
            value = fields.number(text)
        except InputError:
            return None
        if abs(value) < 1e-9 or not self.may_be_single:
            return None
        step = 10.0 ** (math.floor(math.log10(abs(value))) - 1)
        step = max(step, 1) if "integer" in self.limits.get("type", ()) else step
        (low, high), (lowest, highest) = sorted((0, 3 * value)), self.bounds()
        if highest == 1 and value > 0.9:  # A threshold such as 0.975 needs finer steps.
            low, step = 0.9, 0.001
        first, last = round(max(low, lowest) / step) + 1, round(min(high, highest) / step) - 1
        return (
            Slider(float(f"{first * step:.12g}"), float(f"{last * step:.12g}"), step, value) if first < last else None
        )


class EvidenceScale(NamedTuple):
    """A scale on which the threshold of a Bayes factor can be typed. Each function changes only the notation."""

    label: str
    from_bf01: Callable[[Fraction], Fraction]
    to_bf01: Callable[[Fraction], Fraction]
    lowest: float
    highest: float
    example: str


def _inverse(value: Fraction) -> Fraction:
    return 1 / value


EVIDENCE_SCALES = {
    "BF10": {
        "k1": EvidenceScale("Stop for H1 when BF10 is at least", _inverse, _inverse, 1, math.inf, "10"),
        "k0": EvidenceScale("Stop for H0 when BF10 is at most", _inverse, _inverse, 0, 1, "1/10"),
    },
    "BF01": {
        "k1": EvidenceScale("Stop for H1 when BF01 is at most", Fraction, Fraction, 0, 1, "1/10"),
        "k0": EvidenceScale("Stop for H0 when BF01 is at least", Fraction, Fraction, 1, math.inf, "10"),
    },
    "probability": {
        "k1": EvidenceScale(
            "Stop for H1 when Pr(H1) is at least", lambda k: 1 / (1 + k), lambda p: (1 - p) / p, 0.5, 1, "0.95"
        ),
        "k0": EvidenceScale(
            "Stop for H0 when Pr(H0) is at least", lambda k: k / (1 + k), lambda p: p / (1 - p), 0.5, 1, "0.95"
        ),
    },
}


@dataclass(frozen=True, kw_only=True)
class Evidence(Numbers):
    """A threshold that the file holds as BF01. It is converted as a fraction, so that 1/30 stays exactly that."""

    scale: EvidenceScale
    never: float

    def show(self, value: Any) -> str:
        text = super().show(value)
        return "" if text == _NEVER else text

    def show_one(self, value: object) -> str:
        with suppress(InputError, ZeroDivisionError):
            if fields.extended_number(value) == self.never:
                return _NEVER
            shown = self.scale.from_bf01(_fraction(str(value)))
            return str(shown) if shown.numerator == 1 else f"{float(shown):.7g}"
        return str(value)

    def read(self, text: str) -> object:
        # A list in brackets would otherwise be taken as the file's own BF01.
        return super().read(text.strip().strip("[]{}"))

    def read_one(self, word: str) -> object:
        if word.casefold() == _NEVER:
            return self.never
        scale = self.scale
        typed = _fraction(str(super().read_one(word)))
        if not scale.lowest < typed < scale.highest:
            below = f" and below {scale.highest:g}" if scale.highest < math.inf else ""
            is_inverted = typed > 0 and scale.lowest < 1 / typed < scale.highest and scale.lowest != 0.5
            example = str(1 / typed) if is_inverted else scale.example
            remedy = f"For example, write {example}. Leave the field empty never to stop in this way."
            raise InputError("", f"must be above {scale.lowest:g}{below}", word, remedy)
        bf01 = scale.to_bf01(typed)
        if bf01.denominator == 1 and bf01 < 1e15:
            return int(bf01)
        is_decimal = bf01.numerator != 1 and Fraction(repr(float(bf01))) == bf01
        return float(bf01) if is_decimal else str(bf01)

    def bounds(self) -> tuple[float, float]:
        return self.scale.lowest, self.scale.highest


def _unquoted(text: str) -> str:
    return re.sub(r'^"([^"]+)"$', r"\1", text.strip())


def _fraction(word: str) -> Fraction:
    if not 1e-300 < abs(fields.extended_number(word)) < 1e300:
        raise InputError("", "must be a positive, finite number", word, "Leave the field empty never to stop.")
    top, _, bottom = word.replace("\u2212", "-").partition("/")
    return Fraction(repr(float(top))) / Fraction(repr(float(bottom or 1)))


def _percentage(word: str) -> float | None:
    found = re.fullmatch(r"(-?(?:\d{1,9}\.?\d*|\.\d+))\s*%", word)
    return float(Decimal(found[1]) / 100) if found else None


def _listed_words(text: str) -> list[str]:
    words = re.split(r"[,;]?\s+|;", re.sub(r"\s*([/%])[ ]*(?=\d|$|[,;])", r"\1", text).strip(" ,;"))
    for word in words:
        if re.fullmatch(r"-?\d+,\d+%?", word):
            remedy = (
                "Write decimals with a point, and thousands without a comma. In a list, put a space after each comma."
            )
            raise InputError("", "could be one number or two", word, remedy)
    return [part for word in words for part in word.split(",") if part]


def _as_toml(text: str) -> object:
    """Read a value that is typed as in a design file, in brackets or braces. Any other text gives None."""
    if not text.strip().startswith(("[", "{")):
        return None
    try:
        return tomllib.loads(f"value = {text.strip()}")["value"]
    except (ValueError, RecursionError):
        raise InputError("", "is not a valid list or table", text, "Write it as in a design file.") from None
