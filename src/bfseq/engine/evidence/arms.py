"""Evidence from two counts, with a beta or beta-mixture prior on each arm's rate.

With m the beta-binomial marginals, and Q and Q0 the posterior and prior probabilities of H1's side, BF10 is
m_t m_c / m_common when two-sided, that times Q / Q0 when one-sided, and the odds of Q over the odds of Q0 against a
directional null.

Q is an integral over the control rate: of its posterior density, times the probability that the treatment rate passes
the matching cut. One factor depends on each count, so on nodes that all counts share, Q is a matrix product.
"""

import copy
import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.beta_tails import log_below
from bfseq.engine.numerics.arrays import Array, flushed_exp, log_sum_exp, panel_rule
from bfseq.engine.observed import Looks, Observed
from bfseq.model.analysis import Analysis
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Beta, Prior, parts_of

_LEAST = 1e-260  # a matrix product below this may have lost terms to underflow
_LEAST_LOG = -680.0  # A term of such a product counts as zero if its log is below this.
# A side needs this much prior mass. With the limit on thresholds, no decision then turns on such a product.
_LEAST_PRIOR_MASS = 1e-100
_ROWS_AT_ONCE = 256


class _Betas(NamedTuple):
    """A beta mixture for each count: arrays of (components, counts)."""

    log_weights: Array
    a: Array
    b: Array


class _Rate(NamedTuple):
    """A rate at each node, as log p and log(1 - p), since a shape below one puts mass closer to 0 than any float."""

    log_p: Array
    log_rest: Array


class _Nodes(NamedTuple):
    """Control rates, and the treatment rates at which the effect equals the cut.

    The nodes cover the control rates from `lowest` to `highest`. Below those, every treatment rate is above the cut.
    """

    control: _Rate
    treatment: _Rate
    log_weights: Array
    lowest: float
    highest: float


class ArmsEvidence(Evidence):
    is_discrete = True
    counts_at_once = 256

    def __init__(self, analysis: Analysis, null: float, measure: str) -> None:
        super().__init__(analysis, null)
        assert isinstance(analysis.prior, Arms)
        self._prior, self._measure, self._only_decides = analysis.prior, measure, False

    def for_decisions(self) -> Evidence:
        rough = copy.copy(self)
        rough._only_decides = True
        return rough

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        raise no_boundaries()

    def log_bf10(self, observed: Observed) -> Array:
        if self.analysis.null == "directional":
            prior_log_odds = float(self._log_prior_sides[0] - self._log_prior_sides[1])
            return self.log_odds(observed, self.null, self.direction) - prior_log_odds
        n, n_control, (events, controls) = observed.n, observed.n_control, _counts(observed)
        apart = log_marginal(self._prior.treatment, events, n) + log_marginal(self._prior.control, controls, n_control)
        result = apart - log_marginal(self._prior.common, events + controls, n + n_control)
        if self.direction:
            # A tiny Q is offset by a huge ratio of marginals, so its true size matters to the decision.
            sides = self._log_sides(observed, self.null, self.direction, exactly=[0])
            result += sides[0] - self._log_prior_sides[0]
        return np.asarray(result)

    def log_odds(self, observed: Observed, effect: float, side: int) -> Array:
        there, elsewhere = self._log_sides(observed, effect, side, exactly=[] if self._only_decides else [0, 1])
        return np.asarray(there - elsewhere)

    @cached_property
    def _log_prior_sides(self) -> Array:
        none = np.zeros(1)
        sides = self._log_sides(Observed(none, none, none, none, (none, none)), self.null, self.direction, [0, 1])[:, 0]
        if (needed := sides[: 1 + (self.analysis.null == "directional")].min()) < math.log(_LEAST_PRIOR_MASS):
            rule = f"must give each side of the null that is tested a probability of at least {_LEAST_PRIOR_MASS:g}"
            raise InputError("analysis.prior", rule, f"1e{needed / math.log(10):.0f}", "Widen the priors of the arms.")
        return sides

    def _log_sides(self, observed: Observed, effect: float, side: int, exactly: list[int]) -> Array:
        """Return log Pr(on this side of the effect) and log Pr(on the other).

        The rows in `exactly` are right even if tiny.
        """
        n, n_control, events, controls = np.broadcast_arrays(observed.n, observed.n_control, *_counts(observed))
        result = np.empty((2, *n.shape))
        for sizes in set(zip(*map(np.ravel, np.broadcast_arrays(observed.n, observed.n_control)), strict=True)):
            here = (n == sizes[0]) & (n_control == sizes[1])
            comparison = _Comparison(self._prior, self._measure, effect, float(sizes[0]), float(sizes[1]))
            found = comparison.probabilities(events[here], controls[here])[::side]
            logs = np.log(np.maximum(found, _LEAST))
            for row in exactly:
                if (tiny := found[row] <= _LEAST).any():
                    above = (row == 0) == (side > 0)
                    logs[row, tiny] = comparison.log_probability(events[here][tiny], controls[here][tiny], above=above)
            result[:, here] = logs
        return result


def chance_of_range(prior: Arms, measure: str, sizes: tuple[float, float], rows: Array, columns: Array) -> Array:
    """Return the posterior probability that the effect lies within the prior's cut, for each table of counts."""
    events, controls = (counts.ravel() for counts in np.meshgrid(rows, columns, indexing="ij"))

    def beyond(effect: float, side: int) -> Array:
        found = _Comparison(prior, measure, effect, *sizes).probabilities(events, controls)
        return np.asarray(found[0 if side > 0 else 1]).reshape(len(rows), len(columns))

    if prior.lower is None:
        return np.ones((len(rows), len(columns))) if prior.upper is None else beyond(prior.upper, -1)
    return np.maximum(beyond(prior.lower, 1) - (0 if prior.upper is None else beyond(prior.upper, 1)), 0)


def mass_of_range(prior: Arms, measure: str) -> float:
    return float(chance_of_range(prior, measure, (0.0, 0.0), np.zeros(1), np.zeros(1)).item())


def no_boundaries() -> InputError:
    rule = "has no boundaries on one statistic, as the decision rests on both counts"
    return InputError("analysis.prior", rule, "arms", "Use the exact method, or put a prior on the effect.")


def _counts(observed: Observed) -> tuple[Array, Array]:
    if observed.counts is None:
        rule = "must give the responses in each arm, where each arm has a prior"
        raise InputError("data", rule, "estimate and se", "Give rows of outcomes, or events and events_control.")
    return observed.counts


def beta_parts(prior: Prior) -> Array:
    """Return the weights of a beta mixture's components, their first shapes and their second shapes, as three rows."""
    return np.array([(weight, part.a, part.b) for weight, part in parts_of(prior) if isinstance(part, Beta)]).T


def _updated(prior: Prior, events: Array, n: Array | float) -> _Betas:
    """Update the mixture. Each weight becomes the prior weight times the component's marginal likelihood."""
    weights, a, b = beta_parts(prior).reshape(3, -1, *[1] * np.ndim(n - events))
    later = a + events, b + (n - events)
    return _Betas(np.log(weights) + special.betaln(*later) - special.betaln(a, b), *later)


def log_marginal(prior: Prior, events: Array, n: Array) -> Array:
    """Return the log marginal likelihood, without the binomial coefficients, which both hypotheses share."""
    return np.asarray(np.logaddexp.reduce(_updated(prior, events, n).log_weights))


def _posterior(prior: Prior, events: Array, n: float) -> _Betas:
    betas = _updated(prior, events, n)
    return betas._replace(log_weights=betas.log_weights - np.logaddexp.reduce(betas.log_weights))


class _Comparison:
    """The posterior probabilities that the effect is above a cut and below it, at one look."""

    def __init__(self, prior: Arms, measure: str, effect: float, n: float, n_control: float) -> None:
        self._prior, self._n, self._n_control = prior, n, n_control
        arms = [_updated(arm, np.zeros(1), 0.0) for arm in (prior.treatment, prior.control)]
        size = n + n_control + sum(float((arm.a + arm.b).max()) for arm in arms)
        least_shape = min(float(np.minimum(arm.a, arm.b).min()) for arm in arms)
        self._nodes = _nodes(measure, effect, size, least_shape)

    def probabilities(self, events: Array, controls: Array) -> Array:
        """Return a row of probabilities above the cut and a row below it, with a column for each pair of counts."""
        first, first_control = events.min(), controls.min()
        rows, columns = (events - first).astype(np.intp), (controls - first_control).astype(np.intp)
        present = np.bincount(columns) > 0
        control = _posterior(self._prior.control, first_control + np.flatnonzero(present), self._n_control)
        masses = sum(flushed_exp(terms, _LEAST_LOG) for terms in self._log_masses(control))
        outside = np.exp([self._log_outside(control, above=True), self._log_outside(control, above=False)])
        result, columns = np.empty((2, len(events))), (np.cumsum(present) - 1)[columns]
        for start in np.flatnonzero(np.bincount(rows // _ROWS_AT_ONCE)) * _ROWS_AT_ONCE:
            block = (rows >= start) & (rows < start + _ROWS_AT_ONCE)
            tails = self._tails(first + np.arange(start, rows[block].max() + 1))
            table = tails @ np.transpose(masses) + outside[:, None]
            result[:, block] = table[:, rows[block] - start, columns[block]]
        return result

    def log_probability(self, events: Array, controls: Array, *, above: bool) -> Array:
        """Return the log probability of one side, summed term by term in logs.

        This is slower, but safe from underflow.
        """
        (counts, rows), (control_counts, columns) = (np.unique(x, return_inverse=True) for x in (events, controls))
        log_weights, a, b = (values[..., None] for values in _posterior(self._prior.treatment, counts, self._n))
        rate = self._nodes.treatment
        tails = np.logaddexp.reduce(log_weights + (log_below(b, a, *rate[::-1]) if above else log_below(a, b, *rate)))
        control = _posterior(self._prior.control, control_counts, self._n_control)
        masses = np.logaddexp.reduce(self._log_masses(control))
        batches = (slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(rows), _ROWS_AT_ONCE))
        inside = np.concatenate([log_sum_exp(tails[rows[batch]] + masses[columns[batch]]) for batch in batches])
        return np.asarray(np.logaddexp(inside, self._log_outside(control, above=above)[columns]))

    def _log_masses(self, control: _Betas) -> Array:
        """Return each component's posterior density times the quadrature weight: (components, counts, nodes)."""
        log_weights, a, b = (values[..., None] for values in control)
        rate = self._nodes.control
        log_density = log_weights - special.betaln(a, b) + (a - 1) * rate.log_p + (b - 1) * rate.log_rest
        return np.asarray(log_density + self._nodes.log_weights)

    def _log_outside(self, control: _Betas, *, above: bool) -> Array:
        """Return the probability of the control rates at which the side is certain."""
        width = self._nodes.lowest if above else 1 - self._nodes.highest
        if width <= 0:
            return np.full(control.a.shape[1], -np.inf)
        a, b = (control.a, control.b) if above else (control.b, control.a)
        with np.errstate(divide="ignore"):
            tails = log_below(a, b, np.log(width), np.log1p(-width))
        return np.asarray(np.logaddexp.reduce(control.log_weights + tails))

    def _tails(self, events: Array) -> Array:
        """Return Pr(treatment rate above each node's) and Pr(below), for consecutive counts, as (2, counts, nodes).

        One more response moves a binomial-like term from one tail to the other. So each tail is a running sum of
        positive terms, from the count at which it is smallest.
        """
        rate, result = self._nodes.treatment, np.zeros((2, len(events), len(self._nodes.log_weights)))
        posterior = _posterior(self._prior.treatment, events, self._n)
        for log_weights, a, b in zip(*(values[..., None] for values in posterior), strict=True):
            log_moved = a * rate.log_p + (b - 1) * rate.log_rest - np.log(a) - special.betaln(a, b)
            moved = flushed_exp(log_moved[:-1], _LEAST_LOG)
            above = np.vstack([np.exp(log_below(b[0], a[0], *rate[::-1])), moved])
            below = np.vstack([np.exp(log_below(a[-1], b[-1], *rate)), moved[::-1]])
            result[0] += np.exp(log_weights) * above.cumsum(axis=0)
            result[1] += np.exp(log_weights) * below.cumsum(axis=0)[::-1]
        return result


@lru_cache(maxsize=64)
def _nodes(measure: str, effect: float, size: float, least_shape: float) -> _Nodes:
    """Return the nodes of the integral, which is in u.

    Both rates are linear in expit(u). For an odds ratio, one of them is expit(u + effect).
    """
    shift = effect if measure == "log-odds-ratio" else 0.0
    # The gaps that each rate leaves below and above it, as u runs over the whole line.
    control_gaps = treatment_gaps = (0.0, 0.0)
    if measure == "risk-difference":
        control_gaps = max(-effect, 0), max(effect, 0)
        treatment_gaps = control_gaps[::-1]
    elif measure == "log-risk-ratio":
        control_gaps, treatment_gaps = (0, -math.expm1(-max(effect, 0))), (0, -math.expm1(min(effect, 0)))
    narrowest = min([1, *(gap for gap in control_gaps + treatment_gaps if gap)])
    breaks = _breaks(size, least_shape, -math.log(max(narrowest, 1e-16)))
    u, weights = panel_rule(np.union1d(breaks, breaks - shift))

    def rate(u: Array, gaps: tuple[float, float]) -> _Rate:
        with np.errstate(divide="ignore"):
            below, above = np.log(gaps)
        log_width = math.log1p(-sum(gaps))
        return _Rate(*(np.logaddexp(gap, log_width + special.log_expit(x)) for gap, x in ((below, u), (above, -u))))

    log_slope = math.log1p(-sum(control_gaps)) + special.log_expit(u) + special.log_expit(-u)
    rates = rate(u, control_gaps), rate(u + shift, treatment_gaps)
    return _Nodes(*rates, np.log(weights) + log_slope, control_gaps[0], 1 - control_gaps[1])


def _breaks(size: float, least_shape: float, further: float) -> Array:
    """Return the ends of panels in the log odds, for posteriors that together rest on `size` participants.

    In the angle asin(sqrt(rate)) every posterior has one width, and a panel spans five of its standard deviations.
    Nearer to 0 and 1 the integrand bends on a scale of one, and at last falls like exp(-shape |u|).
    """
    angles = np.linspace(np.pi / 4, np.pi / 2, math.ceil(np.pi * math.sqrt(size) / 10) + 1)[:-1]
    middle = 2 * np.log(np.tan(angles[1:]))
    middle = np.append(0, middle)
    steady = np.arange(middle[-1] + 1, math.log(size + 1) + further + 9, 2)
    doublings = max(math.ceil(math.log2(45 / least_shape / 2)), 4)
    upper = np.concatenate([middle, steady, steady[-1] + 2.0 ** np.arange(2, doublings + 2)])
    return np.concatenate([-upper[:0:-1], upper])
