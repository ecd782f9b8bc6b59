"""How the engine ends raw trials that the simulator drew."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array, Mask
from bfseq.engine.observed import Looks, Observed, Sample
from bfseq.engine.predictive.rule import PredictiveRule
from bfseq.engine.rules.base import Rule
from bfseq.simulator.recording import Followed


class Endings(NamedTuple):
    """The endings, as arrays of (trials, looks). A final decision stands under the look that stopped enrolment."""

    h1: Mask
    h0: Mask
    waits: Mask


def observe(endpoint: Statistics[Any], samples: Sequence[Array], looks: Looks | None = None) -> Observed:
    """Return the statistics of every trial at every look. By default, the looks are the planned ones."""
    looks = looks or endpoint.looks
    if endpoint.declared.fixes_looks:  # The data are the estimates at each look.
        se = 1 / np.sqrt(endpoint.planned_information(endpoint.null))
        return Observed(looks.n, looks.n_control, samples[0][:, :, 0], se)
    taken = [sizes.astype(np.intp) for sizes in (looks.n, looks.n_control)]

    def of(trials: slice) -> Observed:
        treatment, *control = (Sample(values[trials], sizes) for values, sizes in zip(samples, taken, strict=False))
        return endpoint.observe(treatment, control[0] if control else None)

    if endpoint.declared.counts_rows:
        return of(slice(None))
    # Each trial has dates of its own. One that runs out of events stays as it is at the looks that remain.
    each = [of(slice(trial, trial + 1)) for trial in range(len(samples[0]))]
    estimate, se = (
        np.array([getattr(one, name)[0][np.minimum(looks.number, len(one.n) - 1)] for one in each])
        for name in ("estimate", "se")
    )
    return Observed(looks.n, looks.n_control, estimate, se)


def observe_enrolled(endpoint: Statistics[Any], followed: Followed) -> Observed:
    """Return the final statistics of trials that stopped enrolling. Another check confirms their size."""
    n, n_control = np.array([[arm.shape[1]] for arm in followed.samples] + [[0]], dtype=float)[:2]
    return observe(endpoint, followed.samples, Looks(n, n_control, endpoint.looks.number[-1:]))


def endings(
    rule: Rule, observed: Observed, followed: Sequence[Followed], theirs: Endings, accuracy: float
) -> tuple[Endings, Array]:
    """Return the endings, and the evidence at each look.

    Where a predictive probability lies within `accuracy` of its threshold, either decision is right. The simulator's
    decision in `theirs` is then taken.
    """
    numbers, testable = rule.endpoint.looks.number, np.broadcast_to(observed.se > 0, observed.estimate.shape)
    decisions = rule.decide(observed, numbers)
    h1, h0, waits = (mask & testable for mask in (decisions.h1, decisions.h0, decisions.labels() == "stop_enrolment"))
    if isinstance(rule, PredictiveRule):
        stated = theirs.h1 & ~theirs.waits, theirs.h0 & ~theirs.waits, theirs.waits
        reached = np.cumsum(ended := np.any(stated, axis=0), axis=1) == ended
        for trial, look in np.argwhere(reached & np.not_equal([h1, h0, waits], stated).any(axis=0)).tolist():
            if rule.margin(observed.at(look, trial), look) <= accuracy:
                h1[trial, look], h0[trial, look], waits[trial, look] = (mask[trial, look] for mask in stated)
    first = np.cumsum(ends := h1 | h0 | waits, axis=1) * ends == 1
    h1, h0, waits = h1 & first, h0 & first, waits & first
    for later in followed:
        data, at = observe_enrolled(rule.endpoint, later), (later.trials, later.look)
        final = rule.decide(data, numbers[-1:])
        for found, decided in ((h1, final.h1), (h0, final.h0)):
            found[at] |= waits[at] & (decided & (data.se > 0))[:, 0]
    return Endings(h1, h0, waits), decisions.log_bf01
