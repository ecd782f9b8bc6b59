"""The log-rank and Cox estimates of many trials at once. Simulated times are continuous, so no two events tie."""

from typing import NamedTuple

import numpy as np

from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.endpoints.survival_sorting import CENSORED, TREATED, Labels

_CONVERGED = 1e-9


class RiskSets(NamedTuple):
    """Who was at risk at each event, as (trials, events). Where a trial has fewer events, one control is alone."""

    treated: Values
    everyone: Values
    treated_events: Values  # Each trial has one count.


def risk_sets(labels: Labels, on_treatment: int, events: int) -> RiskSets:
    """Return the risk sets, from each trial's labels in order of time.

    A trial has this many events, unless it ran out of them.
    """
    trials, participants = labels.shape
    places = np.flatnonzero(labels & CENSORED == 0)
    treated = (labels & TREATED).ravel()
    on_event = treated.take(places)
    # Those at risk are the participants from the event's own place to the end of its row.
    treated_before = treated.cumsum(dtype=np.int32).take(places) - on_event
    row_ends = np.arange(1, trials + 1)[:, None]
    if len(places) == trials * events:
        return RiskSets(
            (row_ends * on_treatment).astype(float) - treated_before.reshape(trials, events),
            (row_ends * participants).astype(float) - places.reshape(trials, events),
            on_event.reshape(trials, events).sum(axis=1, dtype=float),
        )
    rows = places // participants
    counts = np.bincount(rows, minlength=trials)
    filled = np.arange(counts.max()) < counts[:, None]
    at_risk = RiskSets(np.zeros(filled.shape), np.ones(filled.shape), np.zeros(trials))
    at_risk.treated_events[:] = np.bincount(rows, on_event, trials)
    at_risk.treated[filled] = (rows + 1) * on_treatment - treated_before
    at_risk.everyone[filled] = (rows + 1) * participants - places
    return at_risk


def log_rank(at_risk: RiskSets) -> tuple[Values, Values]:
    """Return (O - E) / V and its standard error. Both are zero where V is."""
    return _one_step(at_risk.treated_events, at_risk.treated / at_risk.everyone, least_variance=0)


def log_rank_of_labels(labels: Labels, on_treatment: int) -> tuple[Values, Values]:
    """Return the log-rank estimate and its standard error from each trial's labels in order of time.

    This is quicker where the numbers of events differ.
    """
    treated, is_event = labels & TREATED, labels & CENSORED == 0
    at_risk = on_treatment - treated.cumsum(axis=1, dtype=np.int16) + treated
    chance = (at_risk * is_event) / np.arange(labels.shape[1], 0, -1.0)
    return _one_step(np.count_nonzero(treated & is_event, axis=1).astype(float), chance, least_variance=1e-9)


def _one_step(observed: Values, chance: Values, *, least_variance: float) -> tuple[Values, Values]:
    excess, variance = _score(observed, chance)
    inverse = np.divide(1, variance, out=np.zeros(len(variance)), where=variance > least_variance)
    return excess * inverse, np.sqrt(inverse)


def cox(at_risk: RiskSets) -> tuple[Values, Values]:
    """Return the partial likelihood's maximum and its Wald standard error.

    Where there is no maximum, return the log-rank estimate.
    """
    estimate, se = log_rank(at_risk)
    treated, controls, observed = at_risk.treated, at_risk.everyone - at_risk.treated, at_risk.treated_events
    # The maximum is finite if each arm has an event while the other is still at risk.
    finite = (np.count_nonzero(controls == 0, axis=1) < observed) & (observed < np.count_nonzero(treated > 0, axis=1))
    rows: Rows = np.flatnonzero(finite)
    if len(rows) < len(finite):
        treated, controls, observed = treated[rows], controls[rows], observed[rows]
    log_ratio = estimate[rows].clip(-3, 3)
    while len(rows):
        weight = treated * np.exp(log_ratio)[:, None]
        weight /= weight + controls
        score, information = _score(observed, weight)
        step = score / information
        # Newton's step, shortened to log(1 + step), always raises a likelihood of this logistic form.
        log_ratio += np.copysign(np.log1p(np.abs(step)), step)
        estimate[rows], se[rows] = log_ratio, information**-0.5
        moving = np.abs(step) > _CONVERGED
        if 2 * np.count_nonzero(moving) < len(rows):
            rows, log_ratio = rows[moving], log_ratio[moving]
            treated, controls, observed = treated[moving], controls[moving], observed[moving]
    return estimate, se


def _score(observed: Values, chance: Values) -> tuple[Values, Values]:
    """Return observed less expected events on treatment, and its variance.

    `chance` is each event's probability of falling on treatment.
    """
    expected = chance.sum(axis=1)
    return observed - expected, expected - np.einsum("te,te->t", chance, chance)
