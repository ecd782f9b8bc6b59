"""What a document must say of a design's partial follow-up."""

from collections.abc import Sequence

from bfseq.harness.printed.numbers import ANYTHING, digits, exactly
from bfseq.harness.printed.terms import Terms, in_a_list
from bfseq.model.follow_up import Gamma


def _numbers(values: float | Sequence[float]) -> list[str]:
    return [digits(value, 12) for value in (values if isinstance(values, Sequence) else [values])]


def schedule(terms: Terms) -> list[str]:
    """Return the statements on the follow-up and on how participants enter."""
    if (follow_up := terms.design.follow_up) is None or (recruitment := terms.design.recruitment) is None:
        return []
    spacing = {"steady": "at a steady pace", "poisson": "at random (a Poisson process)"}[recruitment.arrivals]
    due = [
        f"Each participant is followed for {digits(follow_up.horizon, 12)} {terms.time_after(follow_up.horizon)}.",
        f"Participants enter {spacing}, {in_a_list(_numbers(recruitment.rate))} per",
    ]
    if recruitment.until:
        due.append(f"The rate changes at time {in_a_list(_numbers(recruitment.until))}.")
    if follow_up.cuts:
        due.append(
            f"Follow-up is divided into intervals at {in_a_list(_numbers(follow_up.cuts))} "
            f"{terms.time_after(*follow_up.cuts)} after entry."
        )
    if follow_up.cuts and follow_up.pattern:
        due.append(
            "The planning assumes that the hazards in these intervals are in the ratio "
            f"{' : '.join(_numbers(follow_up.pattern))}."
        )
    return due


def imputations(prior: Gamma, number: int) -> str:
    return (
        f"Each prediction is the proportion of successes in {exactly(number)} imputations,{ANYTHING} a gamma prior on "
        f"that hazard, with shape {in_a_list(_numbers(prior.shape))} and rate "
        f"{in_a_list(_numbers(prior.rate))}{ANYTHING}."
    )
