"""What a simulation of the estimates after stopping finds."""

from typing import NamedTuple

from bfseq.model.study import Route

Range = tuple[float, float]

COVERAGE = 0.95  # This level is taken from the reports, and not from the engine.
LEFT_OUT = "Some outcomes got no estimate after stopping. Please report this design."


class Confirmation(NamedTuple):
    """Counts of trials, and the range of each one's true share. `basis` explains the ranges, or their absence.

    `problem` says what else was found wrong with the estimates.
    """

    trials: int
    at_or_below: int
    covered: int
    method: Route
    at_or_below_range: Range | None
    covered_range: Range | None
    basis: str
    problem: str = ""
