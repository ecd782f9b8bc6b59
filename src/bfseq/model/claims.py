"""Claims, which are the results that someone else gives for a design, and the names of those results."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from bfseq.model import fields
from bfseq.model.errors import InputError
from bfseq.model.published import Route
from bfseq.model.results.base import Record
from bfseq.model.results.characteristics import QUANTILES

MAX_STATED_TRIALS = 10**12
ERROR_SPENT = "error_spent"  # the one figure that belongs to the design, and to no scenario
# Only a design with predictive stops or with numbers enrolled has these figures.
OF_ENROLMENT = ("stop_enrolment", "stop_enrolment_h1", "stop_enrolment_h0", "expected_enrolled")
Kind = Literal["probability", "look size", "size", "quantile", "timing", "boundary", "nominal p"]


class Figure(NamedTuple):
    kind: Kind
    per_look: bool = False
    given_h1: bool = False  # a share of only those trials that stop for H1

    @property
    def is_random(self) -> bool:
        """Whether a simulation can only estimate it."""
        return self.kind not in ("look size", "boundary", "nominal p")


_DECISIONS = ("", ".h1", ".h0", ".continue", ".stop_enrolment")
_ENDS = ("", ".lower", ".upper", ".effect", ".effect_lower", ".effect_upper")
# The keys of `design --json`. A dot leads into a nested key.
FIGURES: dict[str, Figure] = {
    **dict.fromkeys(("cum_h1", "cum_h0", "stop_h1", "stop_h0", "n_distribution"), Figure("probability", True)),
    **dict.fromkeys(OF_ENROLMENT[:-1], Figure("probability", True)),
    "expected_enrolled": Figure("size"),
    "inconclusive": Figure("probability"),
    "correct_given_h1": Figure("probability", given_h1=True),
    **dict.fromkeys(("expected_n", "sd_n", "cv_n", "expected_n_total", "sd_n_total"), Figure("size")),
    **{f"n_quantiles.{name}": Figure("quantile") for name in QUANTILES},
    "n": Figure("look size", True),
    "look_dates": Figure("timing", True),
    **dict.fromkeys(("timing.expected_duration", "timing.expected_enrolment"), Figure("timing")),
    **{f"boundaries{decision}{end}": Figure("boundary", True) for decision in _DECISIONS for end in _ENDS},
    "boundaries.nominal_p": Figure("nominal p", True),
    ERROR_SPENT: Figure("probability", True),
}


def _words(name: str) -> frozenset[str]:
    words = re.split(r"[\W_]+", name.casefold().replace("boundary", "boundaries"))
    return frozenset(words) - {"", "timing"}


_SHORT = {"h1": "cum_h1", "h0": "cum_h0", "nominal_p": "boundaries.nominal_p"}
_BY_WORDS = {_words(name): name for name in FIGURES} | {_words(short): name for short, name in _SHORT.items()}


def figure_named(name: str) -> str | None:
    """Return the result that a name means, whatever its case, punctuation and word order, as for "H1 boundary"."""
    return _BY_WORDS.get(_words(name))


class Claim(Record):
    """One number that someone else gives for a design.

    Attributes
    ----------
    scenario
        The name of the scenario that it belongs to.
    figure
        The name of the result, such as "cum_h1".
    look
        The number of the look, for a result that has a value at each look.
    value
        The number. It is None for a boundary that is said not to exist.
    written
        The number as it was printed.
    rounding
        Half a unit of its last digit.
    trials
        The number of trials, if it was simulated.
    tolerance
        A further allowance that was stated for it.
    """

    scenario: str
    figure: str
    look: int | None = None
    value: float | None
    written: str
    rounding: float = 0.0
    trials: int | None = None
    tolerance: float | None = None


class Reply(Record):
    """The answer of an outside program for one design.

    Attributes
    ----------
    status
        "answered", "declined", "crashed", "timed out" or "malformed".
    reason
        Why there is no answer, if there is none.
    claims
        The numbers that the program gave.
    method
        The method that the program asks to be compared with.
    left_out
        The number of looks for which it gave null.
    passed_over
        The parts of the answer that were not used.
    """

    status: Literal["answered", "declined", "crashed", "timed out", "malformed"] = "answered"
    reason: str = ""
    claims: tuple[Claim, ...] = ()
    method: Route | None = None
    left_out: int = 0
    passed_over: tuple[str, ...] = ()

    @property
    def broke(self) -> bool:
        return self.status not in ("answered", "declined")


def half_last_digit(number: Decimal) -> float:
    return 0.5 * 10.0 ** min(max(int(number.as_tuple().exponent), -300), 0)


def read_tolerance(value: object) -> float:
    if not 0 <= (tolerance := fields.number(value, "tolerance")) < 1:
        raise InputError("tolerance", "must be at least 0 and below 1", value, "Write 0.001 for 0.1 percentage points.")
    return tolerance
