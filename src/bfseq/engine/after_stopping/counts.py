"""The stage-wise ordering of counts.

Given a look's table of counts, each group's earlier counts are hypergeometric whatever the rates. So one pass finds,
for every table, the chance of an earlier stop on the side of the effect and the chance of no earlier stop. A tail at
any rates is then a binomial average over the tables. A single arm is the case of an empty control group.

Within a look, tables are ordered by their estimate: Wald's z would not serve, as it falls again when a rate nears 0
or 1. At each effect, the control rate is the one that makes the observed table most likely.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.after_stopping.base import Ordering, Tails, possible_effects, side_of_effect
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.routes.counting import binomial, hypergeometric
from bfseq.engine.routes.lattice import stops_at_counts
from bfseq.engine.rules.base import Rule

# Distances between rates are in standard errors of the angle asin(sqrt(rate)), which are the same at every rate.
_KEPT = 14.0  # Counts are kept this far from the rates that a pass is made for.
_SERVED = 6.0  # A pass serves rates this far from its own, which leaves 8 for their tails.
_NODE_SPACING = 0.2  # The tails of many tables are interpolated between control rates this far apart.
_TIE = 1e-11  # estimates this close are equal but for rounding
_FARTHEST_EFFECT = 25.0  # Effects are sought this far from the null, on a log scale.
_MOST_TABLES = 6_000_000  # This limit counts the tables of all looks.
_MOST_WORK = 3e11  # multiplications in a pass
_LOOK_ERROR = 1e-11  # trimmed tails, and rounding in the log factorials


def fits(looks: Looks) -> bool:
    """Return whether a pass over these looks takes seconds at most."""
    rows, columns = (np.minimum(sizes + 1, _KEPT * np.sqrt(sizes) + 21) for sizes in (looks.n, looks.n_control))
    # Each entry of a hypergeometric step costs about as much as 500 multiplications.
    work = 2 * rows * columns * (rows + columns) + 500 * (rows**2 + columns**2)
    return bool((rows * columns).sum() <= _MOST_TABLES and work.sum() <= _MOST_WORK)


class Tables(NamedTuple):
    """The tables of one look: a row for each treatment count, a column for each control count.

    `earlier` is the chance, given the table, of an earlier stop for H1 on the side, and `reached` that of no earlier
    stop. `order` runs from the most extreme table on, and `ranked` holds their estimates times minus the side.
    """

    n: float
    n_control: float
    rows: Array
    columns: Array
    earlier: Array
    reached: Array
    h1: Mask
    h1_on_the_side: Mask
    ends: Mask
    order: Indices
    ranked: Array

    def chances(self, rates: Array) -> Array:
        """Return the probability of each table at these rates of treatment and control, if there were no stopping."""
        return np.outer(binomial(self.n, self.rows, rates[0]), binomial(self.n_control, self.columns, rates[1]))

    def sums(self, rates: Array, whole: Array, in_order: Array, keys: Array) -> Array:
        """Return the mean of `whole`, plus that of `in_order` over the tables up to each key.

        The first row includes ties, and the second does not.
        """
        chances = self.chances(rates)
        sums = np.append(np.vdot(chances, whole), (chances * in_order).ravel()[self.order]).cumsum()
        return np.asarray(sums[np.searchsorted(self.ranked, keys + np.array([[_TIE], [-_TIE]]))])


class CountOrdering(Ordering):
    """The ordering of tables of counts.

    The `looks` end where the study did. For an outcome `between` the stops for H1, they end where it would have.
    """

    method = "exact"

    def __init__(self, rule: Rule, looks: Looks, side: int, *, between: bool = False) -> None:
        assert isinstance(rule.endpoint, CountStatistics)
        self._rule, self._endpoint, self._looks, self.side, self._between = rule, rule.endpoint, looks, side, between
        null = rule.endpoint.null
        self.possible = lowest, highest = possible_effects(rule.endpoint.design)
        self.reach = max(lowest, null - _FARTHEST_EFFECT), min(highest, null + _FARTHEST_EFFECT)
        self.error = _LOOK_ERROR * len(looks.n)
        self._passes: deque[tuple[Array, list[Tables]]] = deque(maxlen=3)

    def tails(self, effects: Array, ending: Observed) -> Tails:
        look = None if self._between else -1
        return Tails(*np.hstack([self.tails_of_many(effect, ending, look) for effect in effects.tolist()]))

    def tails_of_many(self, effect: float, outcomes: Observed, look: int | None) -> Tails:
        """Return the tails of many tables of one look, at one effect.

        Without `look`, the tables are outcomes between the stops for H1.
        """
        keys = -self.side * outcomes.estimate.ravel()
        angles = _angle(likeliest_control_rates(self._endpoint, effect, outcomes))
        spread = float(np.ptp(angles))
        count = int(np.ceil(spread * 2 * np.sqrt(outcomes.n_control.item()) / _NODE_SPACING)) + 1
        position = (angles - angles.min()) * (count - 1) / (spread or 1)
        result = np.zeros((2, len(keys)))
        for index, angle in enumerate(np.linspace(angles.min(), angles.max(), count)):
            if (near := np.flatnonzero(np.abs(position - index) < 1)).size:
                rates = self.rates(effect, np.sin(angle) ** 2)
                result[:, near] += (1 - np.abs(position[near] - index)) * self._tails_at(rates, keys[near], look)
        return Tails(*result)

    def rates(self, effect: float, control_rate: float) -> Array:
        return np.append(np.clip(self._endpoint.treatment_rate(effect, control_rate), 0, 1), control_rate)

    def tables_near(self, rates: Array) -> list[Tables]:
        """Return each look's tables, from a pass that serves these rates."""
        sizes = np.array([self._looks.n[-1], self._looks.n_control[-1]])
        for centre, tables in self._passes:
            if (np.abs(_angle(rates) - _angle(centre)) * 2 * np.sqrt(sizes) <= _SERVED).all():
                return tables
        self._passes.append((rates, list(self._pass(rates))))
        return self._passes[-1][1]

    def _tails_at(self, rates: Array, keys: Array, look: int | None) -> Array:
        every = self.tables_near(rates)
        if look is not None:
            return every[look].sums(rates, every[look].earlier, every[look].reached, keys)
        parts = [t.sums(rates, t.reached * t.h1_on_the_side, t.reached * (t.ends & ~t.h1), keys) for t in every]
        return np.asarray(np.sum(parts, axis=0))

    def _pass(self, rates: Array) -> Iterator[Tables]:
        endpoint, looks = self._endpoint, self._looks
        earlier, reached = np.zeros((1, 1)), np.ones((1, 1))
        sizes, counts = (0.0, 0.0), (range(1), range(1))
        for look, (n, n_control) in enumerate(zip(looks.n, looks.n_control, strict=True)):
            kept = _kept_counts(n, rates[0]), _kept_counts(n_control, rates[1])
            treatment, control = map(hypergeometric, sizes, counts, (n, n_control), kept)
            earlier, reached = treatment @ earlier @ control.T, treatment @ reached @ control.T
            sizes, counts = (n, n_control), kept
            rows, columns = (np.arange(arm.start, arm.stop, dtype=float) for arm in kept)

            h1, h0 = stops_at_counts(endpoint, self._rule, looks, look, rows.astype(np.intp), columns.astype(np.intp))
            keys = -self.side * endpoint.from_counts(n, n_control, rows[:, None], columns[None, :]).estimate
            on_the_side = h1 & (side_of_effect(self._rule, -self.side * keys) == self.side)
            ends, order = h1 | h0 | (look + 1 == len(looks.n)), np.argsort(keys, axis=None)
            yield Tables(n, n_control, rows, columns, earlier, reached, h1, on_the_side, ends, order, keys.take(order))
            earlier, reached = earlier + reached * on_the_side, reached * ~ends


def likeliest_control_rates(endpoint: CountStatistics[Any], effect: float, outcomes: Observed) -> Array:
    """Return the maximum likelihood estimate of the control rate at this effect, for each table of one look."""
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


def _kept_counts(n: float, rate: Array) -> range:
    ends = np.clip(_angle(rate) + np.array([-1, 1]) * _KEPT / (2 * np.sqrt(max(n, 1))), 0, np.pi / 2)
    lowest, highest = np.round(n * np.sin(ends) ** 2)
    return range(int(max(lowest - 10, 0)), int(min(highest + 10, n)) + 1)
