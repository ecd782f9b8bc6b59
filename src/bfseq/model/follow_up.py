"""Looks that fall during follow-up, as in the Goldilocks design of Broglio, Connor and Berry (2014)."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field

from bfseq.model import fields, limits
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError
from bfseq.model.keys import Key


def list_of(read: Callable[..., float]) -> Callable[[Any], tuple[float, ...]]:
    """Return the reader of a list with a value for each piece or stage. The list may be empty."""

    @fields.accepts(fields.array(fields.schema_of(read), limits.MAX_PIECES, least=0))
    def read_all(values: Any) -> tuple[float, ...]:
        items = list(values) if fields.is_list(values) else [values]
        if len(items) > limits.MAX_PIECES:
            raise InputError("", f"must have at most {limits.MAX_PIECES} values", len(items), "Join some of them.")
        return fields.each(read, items)

    return read_all


def require_increasing(field: str, times: Sequence[float]) -> None:
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise InputError(field, "must increase", times, "Give the times in order, and each of them once.")


class FollowUp(Declaration):
    """How long each participant is followed, in a design whose looks come before follow-up is complete.

    A look then takes place when a given number of participants have entered.

    Examples
    --------
    >>> import bfseq
    >>> early_risk = bfseq.FollowUp(horizon=12, cuts=[3], pattern=[2, 1])  # The hazard halves after time 3.
    """

    horizon: Annotated[float, Key("Each participant is followed for this long after entry.", fields.positive)]
    cuts: Annotated[
        Sequence[float],
        Key("The times after entry that divide follow-up into pieces of constant hazard.", list_of(fields.positive)),
    ] = ()
    pattern: Annotated[
        Sequence[float],
        Key(
            "The true hazards of the pieces, relative to each other. They are equal by default.",
            list_of(fields.between(0, 1e6)),
        ),
    ] = ()

    def _check(self) -> None:
        require_increasing("cuts", self.cuts)
        if self.cuts and self.cuts[-1] >= self.horizon:
            rule = f"must lie before the horizon of {self.horizon:g}"
            raise InputError("cuts", rule, self.cuts, "The last piece ends at the horizon, and needs no cut.")
        if self.pattern:
            self.require_each_piece("pattern", self.pattern)
            if max(self.pattern) < 1e-6:
                raise InputError("pattern", "must have a hazard above 0", self.pattern, "Write it like [3, 1].")

    def require_each_piece(self, field: str, values: float | Sequence[float]) -> None:
        if isinstance(values, Sequence) and len(values) != len(self.cuts) + 1:
            rule = f"must have one value for each piece of follow-up, and there are {len(self.cuts) + 1}"
            raise InputError(field, rule, values, "There is one piece more than there are cuts.")


class Gamma(Declaration):
    """A gamma prior on the hazard of each piece of follow-up, in each arm. Its mean is shape / rate.

    Examples
    --------
    >>> import bfseq
    >>> stops = bfseq.Predictive(futility=0.05, prior=bfseq.Gamma(shape=0.1, rate=0.1), imputations=500)
    """

    family: Literal["gamma"] = Field(default="gamma", repr=False)
    shape: Annotated[
        float | Sequence[float],
        Key(
            "The shape, which acts as a number of events. Give one value, or one for each piece.",
            fields.one_or_several(fields.between(1e-4, 1e9), list_of),
        ),
    ]
    rate: Annotated[
        float | Sequence[float],
        Key(
            "The rate, which acts as a time of follow-up. Give one value, or one for each piece.",
            fields.one_or_several(fields.between(1e-9, 1e12), list_of),
        ),
    ]
