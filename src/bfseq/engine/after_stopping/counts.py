"""The stage-wise ordering of counts.

Given a look's table of counts, each group's earlier counts are hypergeometric whatever the rates. So one pass finds,
for every table, the chance of an earlier stop on the side of the effect and the chance of no earlier stop. A tail at
any rates is then a binomial average over the tables. A single arm is the case of an empty control group.

Within a look, tables are ordered by their estimate: Wald's z would not serve, as it falls again when a rate nears 0
or 1. At each effect, the control rate is the one that makes the observed table most likely.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bfseq.engine.after_stopping.base import Ordering, Tails
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.rules.base import Rule

# Distances between rates are in standard errors of the angle asin(sqrt(rate)), which are the same at every rate.
_KEPT = 14.0  # counts are kept this far from the rates that a pass is made for
_SERVED = 6.0  # and serve any rates this far from those, which leaves 8 for their tails
_NODE_SPACING = 0.2  # of the control rates between which the tails of many tables are interpolated
_TIE = 1e-11  # estimates this close are equal but for rounding
_FARTHEST_EFFECT = 25.0  # from the null, on a log scale
_MOST_TABLES = 2_000_000  # at one look
_MOST_WORK = 2e11  # multiplications in a pass
_LOOK_ERROR = 1e-11  # trimmed tails, and rounding in the log factorials


def fits(looks: Looks) -> bool:
    """Whether a pass over these looks takes seconds at most."""
    rows, columns = (np.minimum(sizes + 1, _KEPT * np.sqrt(sizes) + 21) for sizes in (looks.n, looks.n_control))
    # Each entry of a hypergeometric step costs about as much as 500 multiplications.
    work = 2 * rows * columns * (rows + columns) + 500 * (rows**2 + columns**2)
    return bool((rows * columns).max() <= _MOST_TABLES and work.sum() <= _MOST_WORK)


class Tables:
    """The tables of one look: a row for each treatment count, a column for each control count.

    `earlier` is the chance, given the table, of an earlier stop for H1 on the side; `reached` of no earlier stop.
    """

    def __init__(self, endpoint: CountStatistics[Any], observed: Observed, side: int, earlier: Array, reached: Array):
        assert observed.counts is not None
        self.endpoint, self.observed, self.side, self.earlier, self.reached = endpoint, observed, side, earlier, reached
        self.n, self.n_control = observed.n.item(), observed.n_control.item()
        self.rows, self.columns = (counts.ravel() for counts in observed.counts)

    def chances(self, effect: float, control_rate: float) -> Array:
        """Of each table, were there no stopping."""
        rate = np.clip(self.endpoint.treatment_rate(effect, np.array(control_rate)), 0, 1)
        return np.outer(_binomial(self.n, self.rows, rate), _binomial(self.n_control, self.columns, control_rate))

    def tails(self, effect: float, estimates: Array, control_rates: Array) -> Tails:
        """For outcomes at this look with these estimates, each under its own control rate."""
        order, ranked = self._ranking
        ends = [np.searchsorted(ranked, -self.side * estimates + tie) for tie in (_TIE, -_TIE)]
        angles = _angle(control_rates)
        count = int(np.ceil(np.ptp(angles) * 2 * np.sqrt(self.n_control) / _NODE_SPACING)) + 1
        position = (angles - angles.min()) * (count - 1) / (np.ptp(angles) or 1)
        result = np.zeros((2, len(estimates)))
        for index, angle in enumerate(np.linspace(angles.min(), angles.max(), count)):
            if (near := np.flatnonzero(np.abs(position - index) < 1)).size:
                chances = self.chances(effect, np.sin(angle) ** 2)
                sums = np.append(np.vdot(chances, self.earlier), (chances * self.reached).ravel()[order]).cumsum()
                result[:, near] += (1 - np.abs(position[near] - index)) * sums[[end[near] for end in ends]]
        return Tails(*result)

    @cached_property
    def _ranking(self) -> tuple[Indices, Array]:
        """The tables from the most extreme on, and their estimates with the sign that makes them ascend."""
        keys = -self.side * np.broadcast_to(self.observed.estimate, self.reached.shape).ravel()
        order = np.argsort(keys)
        return order, keys[order]


def each_look(rule: Rule, looks: Looks, side: int, rates: Array) -> Iterator[tuple[Tables, Mask]]:
    """The tables near these rates of treatment and control, and which of them stop the study."""
    endpoint = rule.endpoint
    assert isinstance(endpoint, CountStatistics)
    earlier, reached = np.zeros((1, 1)), np.ones((1, 1))
    sizes, counts = (0.0, 0.0), [np.zeros(1), np.zeros(1)]
    for n, n_control, number in zip(*looks, strict=True):
        next_counts = [_kept_counts(size, rate) for size, rate in zip((n, n_control), rates, strict=True)]
        treatment, control = map(_hypergeometric, sizes, counts, (n, n_control), next_counts)
        earlier, reached = treatment @ earlier @ control.T, treatment @ reached @ control.T
        sizes, counts = (n, n_control), next_counts
        observed = endpoint.from_counts(n, n_control, counts[0][:, None], counts[1][None, :])
        h1, h0 = rule.decide(observed, number)[:2]
        yield Tables(endpoint, observed, side, earlier, reached), h1 | h0
        on_this_side = h1 if rule.evidence.direction else h1 & (side * (observed.estimate - endpoint.null) > 0)
        earlier, reached = earlier + reached * on_this_side, reached * ~(h1 | h0)


class CountOrdering(Ordering):
    method = "exact"

    def __init__(self, rule: Rule, looks: Looks, side: int) -> None:
        assert isinstance(rule.endpoint, CountStatistics)
        self._rule, self._endpoint, self._looks, self.side = rule, rule.endpoint, looks, side
        null, (lowest, highest) = rule.endpoint.null, rule.endpoint.declared.effect_range
        self.reach = max(lowest, null - _FARTHEST_EFFECT), min(highest, null + _FARTHEST_EFFECT)
        self.error = _LOOK_ERROR * len(looks.n)
        self._passes: list[tuple[Array, Tables]] = []

    def tails(self, effects: Array, ending: Observed) -> Tails:
        rows = []
        for effect in effects.tolist():
            control_rate = likeliest_control_rates(self._endpoint, effect, ending)
            rates = np.append(np.clip(self._endpoint.treatment_rate(effect, control_rate), 0, 1), control_rate)
            rows.append(self._tables_near(rates).tails(effect, ending.estimate.ravel(), control_rate))
        return Tails(*np.hstack(rows))

    def _tables_near(self, rates: Array) -> Tables:
        sizes = np.array([self._looks.n[-1], self._looks.n_control[-1]])
        for centre, tables in self._passes:
            if (np.abs(_angle(rates) - _angle(centre)) * 2 * np.sqrt(sizes) <= _SERVED).all():
                return tables
        for tables, _ in each_look(self._rule, self._looks, self.side, rates):  # noqa: B007
            pass
        self._passes.append((rates, tables))
        return tables


def likeliest_control_rates(endpoint: CountStatistics[Any], effect: float, outcomes: Observed) -> Array:
    """The maximum likelihood estimate of the control rate at this effect, for each table of one look."""
    assert outcomes.counts is not None
    events, controls = (counts.reshape(-1, 1) for counts in outcomes.counts)
    n, n_control = outcomes.n.item(), outcomes.n_control.item()
    if not n_control:
        return np.full(len(events), endpoint.control_rate)
    # The likelihood has one peak. Close in on it with ever finer grids of the log odds.
    best = np.zeros((len(events), 1))
    for half_width in 32.0 / 4 ** np.arange(15):
        log_odds = best + half_width * np.linspace(-1, 1, 9)
        control = special.expit(log_odds)
        implied = endpoint.treatment_rate(effect, control)
        rate = np.clip(implied, 1e-300, 1 - 1e-16)
        height = events * np.log(rate) + (n - events) * np.log1p(-rate) + controls * log_odds
        height += n_control * special.log_expit(-log_odds)
        # A risk difference or ratio rules out control rates that would take the other rate out of (0, 1).
        outside = np.maximum(np.maximum(-implied, implied - 1), 0)
        height = np.where(outside > 0, -1e300 * (1e-200 + np.minimum(outside / (1 + outside), 1)), height)
        best = np.take_along_axis(log_odds, height.argmax(axis=1)[:, None], axis=1)
    return np.asarray(special.expit(best.ravel()))


def _angle(rates: Array) -> Array:
    return np.arcsin(np.sqrt(rates))


def _kept_counts(n: float, rate: Array) -> Array:
    ends = np.clip(_angle(rate) + np.array([-1, 1]) * _KEPT / (2 * np.sqrt(max(n, 1))), 0, np.pi / 2)
    lowest, highest = np.round(n * np.sin(ends) ** 2)
    return np.arange(max(lowest - 10, 0), min(highest + 10, n) + 1)


def _log_choose(n: float, k: Array) -> Array:
    """Minus infinity where k is out of range."""
    return np.asarray(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))


def _binomial(n: float, counts: Array, rate: Array | float) -> Array:
    return _exp(_log_choose(n, counts) + special.xlogy(counts, rate) + special.xlog1py(n - counts, -rate))


def _hypergeometric(n: float, counts: Array, next_n: float, next_counts: Array) -> Array:
    """Pr(count | next count), with a row for each next count."""
    gains = np.arange(next_counts[0] - counts[-1], next_counts[-1] - counts[0] + 1)
    by_gain = _log_choose(next_n - n, gains)[(next_counts[:, None] - counts - gains[0]).astype(np.intp)]
    return _exp(by_gain + _log_choose(n, counts) - _log_choose(next_n, next_counts)[:, None])


def _exp(exponent: Array) -> Array:
    """Tiny results become zero, as their products would be subnormal, which is slow."""
    return np.exp(exponent, where=exponent > -150, out=np.zeros(exponent.shape))
