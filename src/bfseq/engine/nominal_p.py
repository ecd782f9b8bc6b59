"""The nominal p-value of each boundary, as a classical trial would state it."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bfseq.engine.evidence.student import degrees_of_freedom
from bfseq.model.design import Design
from bfseq.model.results.characteristics import Interval


def nominal_p(design: Design, statistic: str, looks: Sequence[Sequence[Interval]]) -> tuple[float, ...]:
    """For each look, the null probability of its regions for H1, as if there were no other look.

    With one region this is the boundary's one-sided p-value, and with two the sum of both tails.
    """
    controls = design.control_sizes or [0] * len(design.n)

    def tail(value: float, side: int, look: int) -> float:
        """Pr(the statistic is at `value` or beyond it, on this side)."""
        n = design.n[look]
        if statistic == "t":
            return float(special.stdtr(degrees_of_freedom(np.array(n), np.array(controls[look])), -side * value))
        if statistic != "responses":
            return float(special.ndtr(-side * value))
        if side > 0:
            return float(special.bdtrc(value - 1, n, design.null_value)) if value > 0 else 1.0
        return float(special.bdtr(value, n, design.null_value))

    def probability(part: Interval, look: int) -> float:
        """A region for H1 runs to an end of the range, so it is the smaller of the tails from its two limits."""
        limits = ((part.lower, 1), (part.upper, -1))
        return min((tail(value, side, look) for value, side in limits if value is not None), default=1.0)

    return tuple(
        min(sum(probability(part, look) for part in parts if part.decision == "h1"), 1.0)
        for look, parts in enumerate(looks)
    )
