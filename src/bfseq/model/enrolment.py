"""How many participants have entered at each look, with or without an outcome."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

from bfseq.model import fields
from bfseq.model.declaration import Declaration
from bfseq.model.errors import InputError
from bfseq.model.follow_up import list_of, require_increasing
from bfseq.model.keys import Key


class Recruitment(Declaration):
    """How fast participants enter, and how long their outcomes take.

    Examples
    --------
    >>> import bfseq
    >>> design = bfseq.load("low-pv").design.replace(recruitment=bfseq.Recruitment(rate=10, delay=2))
    >>> bfseq.evaluate(design, effect=0).look_dates.tolist()
    [7.0, 12.0, 17.0]
    """

    rate: Annotated[
        float | Sequence[float],
        Key(
            "The number of participants who enter in one unit of time, over all groups. With partial follow-up it may "
            "be a list, with a rate for each stage of recruitment.",
            fields.one_or_several(fields.positive, list_of),
        ),
    ]
    delay: Annotated[float, Key("The time from a participant's entry to their outcome.", fields.between(0, 1e9))] = 0.0
    dropout: Annotated[
        float,
        Key(
            "The proportion of participants who never give an outcome, at random. More participants must then enter, "
            "and the study takes longer.",
            fields.between(0, 0.99),
        ),
        fields.ADDED,
    ] = 0.0
    until: Annotated[
        Sequence[float],
        Key("The time at which each stage of recruitment ends, apart from the last stage.", list_of(fields.positive)),
        fields.ADDED,
    ] = ()
    arrivals: Annotated[
        Literal["steady", "poisson"],
        Key('"steady" spaces the entries evenly. "poisson" spaces them at random, with the first at time 0.'),
        fields.ADDED,
    ] = "steady"

    def _check(self) -> None:
        require_increasing("until", self.until)
        if len(self.rates) != len(self.until) + 1:
            rule = f"must have one value for each stage of recruitment, and `until` gives {len(self.until) + 1}"
            raise InputError("rate", rule, self.rate, "Give `until` one time fewer than there are rates.")
        if not self.until:
            self._settle(rate=self.rates[0])

    @property
    def rates(self) -> tuple[float, ...]:
        """The rate of each stage. Only a design with partial follow-up has more than one."""
        return tuple(self.rate) if isinstance(self.rate, Sequence) else (self.rate,)

    @property
    def outcome_rate(self) -> float:
        """The number who enter in one unit of time and go on to give an outcome."""
        return self.rates[0] * (1 - self.dropout)

    def enrolled(self, sizes: Sequence[int], totals: Sequence[int]) -> tuple[int, ...]:
        """Return one group's number at each look. It has the share of the total that it has at the last look.

        Those who will drop out are not counted, as no test will include them.
        """
        share = sizes[-1] / totals[-1]
        awaited = self.outcome_rate * self.delay
        # The small addition keeps a product such as 0.29 * 100 from being rounded down to 28.
        entered = (math.floor(min(total + awaited, totals[-1]) * share + 1e-9) for total in totals)
        return tuple(map(max, sizes, entered))


def checked_enrolled(field: str, enrolled: Sequence[int], sizes: Sequence[int]) -> tuple[int, ...]:
    """Return one group's numbers enrolled. That of the last look may be left out, as everyone then has an outcome."""
    if len(enrolled) not in (len(sizes), len(sizes) - 1):
        raise InputError(
            field, f"must have one value for each of the {len(sizes)} looks", enrolled, "Give as many values as n has."
        )
    whole = (*enrolled, sizes[-1])[: len(sizes)]
    for look, (entered, size) in enumerate(zip(whole, sizes, strict=True), 1):
        if entered < size:
            rule = f"must be at least the {size} who have an outcome at look {look}"
            raise InputError(field, rule, enrolled, "Count everyone who has entered, with or without an outcome.")
        if entered > sizes[-1]:
            rule = f"must be at most the {sizes[-1]} of the last look, and at look {look} it is not"
            raise InputError(field, rule, enrolled, "Count each group on its own, as n does.")
    if any(later < earlier for earlier, later in pairwise(whole)):
        raise InputError(field, "must not fall from look to look", enrolled, "Give cumulative numbers in order.")
    return whole
