"""A design's partial follow-up in words."""

from collections.abc import Sequence

from bfseq.model.design import Design
from bfseq.model.follow_up import Gamma
from bfseq.model.terms import listed


def _numbers(values: float | Sequence[float]) -> str:
    return listed([f"{value:.12g}" for value in (values if isinstance(values, Sequence) else [values])])


def schedule_sentences(design: Design) -> str:
    """Return when the looks fall and how participants enter, or nothing where there is no partial follow-up."""
    if (follow_up := design.follow_up) is None or (recruitment := design.recruitment) is None:
        return ""
    unit = design.units.time or "units of time"
    per = design.units.time.removesuffix("s") or "unit of time"
    parts = [f"Each participant is followed for {follow_up.horizon:.12g} {per if follow_up.horizon == 1 else unit}."]
    if design.endpoint.has_counts:
        parts.append("The outcome is whether the event occurs within that time.")
    parts.append(
        "Each interim look takes place when its planned number of participants have entered, and uses their follow-up "
        "so far."
    )
    spacing = "at random (a Poisson process)" if recruitment.arrivals == "poisson" else "at a steady pace"
    changes = f" The rate changes at time {_numbers(recruitment.until)}." if recruitment.until else ""
    parts.append(f"Participants enter {spacing}, {_numbers(recruitment.rate)} per {per}.{changes}")
    if follow_up.cuts:
        of_cuts = per if list(follow_up.cuts) == [1] else unit
        parts.append(f"Follow-up is divided into intervals at {_numbers(follow_up.cuts)} {of_cuts} after entry.")
    if follow_up.cuts and follow_up.pattern:
        parts.append(
            "The planning assumes that the hazards in these intervals are in the ratio "
            f"{' : '.join(map(_numbers, follow_up.pattern))}."
        )
    return " ".join(parts)


def imputation_sentences(design: Design, prior: Gamma) -> str:
    assert design.follow_up is not None
    assert design.predictive is not None
    where = "within each interval of follow-up" if design.follow_up.cuts else "throughout follow-up"
    by_piece = ", in the order of the intervals" if tuple in (type(prior.shape), type(prior.rate)) else ""
    return (
        f"Each prediction is the proportion of successes in {design.predictive.imputations:,} imputations, and "
        f"ignores any later interim looks. The imputations take each arm's hazard as constant {where}. They update a "
        f"gamma prior on that hazard, with shape {_numbers(prior.shape)} and rate {_numbers(prior.rate)}{by_piece}."
    )
