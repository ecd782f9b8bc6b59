"""The stage-wise ordering of counts, from its definition in the manual and with nothing of the engine."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.harness.agreement import Array
from bfseq.model.design import Design
from bfseq.simulator import reading, variants
from bfseq.simulator.arrays import at_look
from bfseq.simulator.blocks import Job
from bfseq.simulator.enumeration import ERROR, Enumeration

_TIES = (1e-12, 1e-10)  # Estimates closer than the first are equal, and those farther apart than the second are not.
# The tails of many tables lie on lines between control rates a fifth of a standard error apart. Both arms move, so a
# chance curves by at most 2 there, and a line misses it by at most 2 (1/5)^2 / 8.
_INTERPOLATION = 0.01


class Outcome(NamedTuple):
    """A table at which a trial ends, and what the engine says of it at the true effect."""

    look: int
    treated: int
    controls: int
    control_rate: float
    at_least: float
    beyond: float
    at_or_below: bool
    covered: bool


def problem(enumeration: Enumeration, job: Job, outcome: Outcome) -> str:
    """Say what is wrong with the engine's account of the outcome, if anything is."""
    effect = getattr(reading.design_prior(enumeration.cohort.design, job.scenario), "location")  # noqa: B009 (a point)
    place = f"at look {outcome.look + 1} with counts of {outcome.treated} and {outcome.controls}"
    if not _is_likeliest(enumeration, effect, outcome):
        return f"The estimate {place} rests on a wrong control rate."
    side, (least, beyond, at_least, most) = _tails(enumeration, effect, outcome)
    if not (least - ERROR <= outcome.beyond <= beyond + ERROR and at_least - ERROR <= outcome.at_least <= most + ERROR):
        return f"The tail probability of the outcome {place} is {at_least:.6g}, not {outcome.at_least:.6g}."
    margins = (
        (outcome.at_or_below, side * ((outcome.at_least + outcome.beyond) / 2 - 0.5)),
        (outcome.covered, min(outcome.at_least - 0.025, 0.975 - outcome.beyond)),
    )
    if any(stated != (margin > 0) and abs(margin) > _INTERPOLATION for stated, margin in margins):
        return f"The estimate or its limits {place} have wrong levels."
    return ""


def _is_likeliest(enumeration: Enumeration, effect: float, outcome: Outcome) -> bool:
    """Say whether the outcome's control rate makes the table at least as likely as any rate on a plain grid."""
    sizes = [arm[outcome.look] for arm in enumeration.cohort.sizes]
    if len(sizes) == 1:
        return True
    control = np.append(outcome.control_rate, np.linspace(0, 1, 501)[1:-1])
    rates = np.array(enumeration.cohort.rates(np.array([effect]), control))
    responses = np.array([[outcome.treated], [outcome.controls]])
    failures = np.array(sizes)[:, None] - responses
    heights = (special.xlogy(responses, rates) + special.xlog1py(failures, -rates)).sum(axis=0)
    possible = ((rates > 0) & (rates < 1)).all(axis=0)
    # The engine finds the log odds to 1e-7, and the slope is at most the number of participants.
    return not (heights[possible] > heights[0] + 1e-6 * sum(sizes)).any()


def _tails(enumeration: Enumeration, effect: float, outcome: Outcome) -> tuple[int, Array]:
    """Return the outcome's side, and the probability of a more extreme outcome under four treatments of ties."""
    cohort = enumeration.cohort
    design, binding = cohort.design, cohort.design.analysis.binding
    direction, middle = variants.side(design), np.mean(reading.null_ends(design))

    def sides_of(estimates: Array) -> Array:
        return np.full(len(estimates), direction) if direction else np.where(estimates < middle, -1, 1)

    counts = np.array([[outcome.treated], [outcome.controls]])
    observed = cohort.of_counts(outcome.look, *counts.astype(float)).estimate
    side, last = int(sides_of(observed)[0]), len(design.n) - 1
    # A two-sided test that can stop early for H0 orders all its other endings by the estimate, at whichever look.
    between = (
        binding and not direction and _may_stop_early_for_h0(design) and not enumeration.is_h1(outcome.look, *counts)[0]
    )
    thresholds, tails = np.array([_TIES[1], _TIES[0], -_TIES[0], -_TIES[1]]), np.zeros(4)
    for look, reached in enumerate(enumeration.looks(effect, outcome.control_rate, binding=binding)):
        estimates = cohort.of_counts(look, reached.treated, reached.controls).estimate
        farther = side * (estimates - observed) > thresholds[:, None]
        if look == outcome.look and not between:
            return side, tails + farther @ reached.chances
        tails += reached.chances @ (reached.h1 & (sides_of(estimates) == side))
        if between:
            tails += (farther & ~reached.h1 & (reached.h0 | (look == last))) @ reached.chances
    return side, tails


def _may_stop_early_for_h0(design: Design) -> bool:
    return any(at_look(design.analysis.k0, look) < np.inf for look in range(len(design.n) - 1))
