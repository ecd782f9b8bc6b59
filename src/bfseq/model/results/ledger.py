"""The ledger: every figure that a report prints, with what checked it."""

from collections.abc import Iterable
from typing import Literal

from bfseq.model.results.base import Record, Verdict


class Entry(Record):
    """One figure: a single value, or one for each look or point of a curve.

    `route` gave the `values`. `checked_by` names the independent route, and `against` holds its values. A pass
    confirms each value to within `resolution`, in the figure's own units. An unchecked figure has neither.
    `scenario` is None for a figure of the design itself, and `variant` names the design beside it, if it is of one.
    """

    figure: str
    design: str
    scenario: str | None = None
    variant: str = ""
    values: tuple[float, ...]
    route: str
    checked_by: str | None
    against: tuple[float, ...] = ()
    resolution: float | None = None
    verdict: Literal[Verdict, "unchecked"]
    trials: int | None = None
    trials_needed: int | None = None
    note: str = ""


def entry(ledger: Iterable[Entry], figure: str, scenario: str | None = None, variant: str = "") -> Entry:
    """From the entries of one design."""
    return next(e for e in ledger if (e.figure, e.scenario, e.variant) == (figure, scenario, variant))
