"""How far a program has rounded its figures, judged from all the numbers that it printed.

A program prints 0.5000 as 0.5, so a figure's longest value shows how all of its values were rounded. Some values show
nothing, because a program also gives them exactly, and most often when it fails: 0, 1, and an expected n that is the
size of a look.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from bfseq.files.claims.numbers import COARSEST_PROBABILITY, decimal_of
from bfseq.model.claims import FIGURES, Claim, half_last_digit
from bfseq.model.design import Design

_UNROUNDED = 1e-7  # R prints seven digits by default, and nobody rounds a probability to so many.
_ONE_DECIMAL = 0.05


class _Precision(NamedTuple):
    """Half the finest decimal place among some numbers, and their most significant digits."""

    last_place: float
    digits: int

    @classmethod
    def of(cls, numbers: Sequence[Decimal]) -> Self | None:
        if not numbers:
            return None
        return cls(min(map(half_last_digit, numbers)), max(len(number.as_tuple().digits) for number in numbers))

    def rounding(self, number: Decimal) -> float:
        """Return the larger of the roundings to these decimal places and to these significant digits."""
        return max(self.last_place, 0.5 * 10.0 ** (number.adjusted() + 1 - self.digits) if number else 0.0)


def as_printed_by_program(claims: Sequence[Claim], design: Design) -> Iterator[Claim]:
    """Yield the claims with no more rounding than their numbers, taken together, give evidence of."""
    shown: dict[str, list[Decimal]] = defaultdict(list)
    for claim in claims:
        if claim.value is not None and not _is_bare(claim, design):
            shown[claim.figure].append(decimal_of(claim.written, ""))
    by_figure = {figure: _Precision.of(numbers) for figure, numbers in shown.items()}
    pooled = _Precision.of([number for figure in shown if _is_probability(figure) for number in shown[figure]])
    for claim in claims:
        if claim.value is None:
            yield claim
            continue
        precision, number = by_figure.get(claim.figure), decimal_of(claim.written, "")
        if _is_probability(claim.figure):
            is_unrounded = _is_bare(claim, design) and pooled and pooled.last_place < _UNROUNDED
            if precision is None or precision.last_place > COARSEST_PROBABILITY or is_unrounded:
                precision = pooled
            # A probability reaches 1 from below, where a significant digit is a decimal place.
            found = precision.rounding(min(number, Decimal("0.9"))) if precision else 0.0
            rounding = min(found, COARSEST_PROBABILITY)
        elif precision:
            rounding = precision.rounding(number)
        else:
            rounding = _ONE_DECIMAL if pooled and pooled.last_place > _UNROUNDED else 0.0
        yield claim.model_copy(update={"rounding": min(rounding, claim.rounding)})


def as_written_in_table(claims: Sequence[Claim], design: Design) -> Iterator[Claim]:
    """Yield the claims of a table. Each keeps its own rounding, except a bare value in an unrounded table."""
    unrounded = any(_is_probability(claim.figure) and claim.rounding < _UNROUNDED for claim in claims)
    for claim in claims:
        is_unrounded = unrounded and _is_bare(claim, design)
        yield claim.model_copy(update={"rounding": min(claim.rounding, _UNROUNDED)}) if is_unrounded else claim


def _is_probability(figure: str) -> bool:
    return FIGURES[figure].kind in ("probability", "nominal p")


def _is_bare(claim: Claim, design: Design) -> bool:
    """Say whether the value gives no evidence of rounding. Zeros that were printed on purpose, as in 0.000, do."""
    enrolled = (design.enrolled_sizes or [design.n])[0]
    by_figure = {"expected_n": design.n, "expected_n_total": design.total_sizes, "expected_enrolled": enrolled}
    sizes = by_figure.get(claim.figure, ())
    if claim.value not in (0, 1, *sizes) or claim.written.endswith("%"):
        return False
    return "e" in claim.written.casefold() or len(claim.written.replace(",", ".").partition(".")[2]) < 2
