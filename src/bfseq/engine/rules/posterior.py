"""Stop for success, or else for futility, where the posterior meets every criterion of that kind.

Under any prior a posterior probability rises with a normal, t or count statistic. So each criterion is one cut, and the
strictest cut of a kind decides.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bfseq.engine import regions
from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.evidence.crossings import rising_through
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.rules.base import Rule


class _Criterion(NamedTuple):
    """A criterion is met where the log odds of lying on `side` of `effect` reach the look's threshold."""

    for_success: bool
    effect: float
    side: int
    thresholds: Array


class PosteriorRule(Rule):
    """There is no Bayes factor. Decisions carry the log posterior odds against benefit in its place."""

    def __init__(self, endpoint: Statistics[Any]) -> None:
        super().__init__(endpoint)
        self._side, self._tie = self.evidence.direction, endpoint.design.endpoint.tie
        self._criteria: dict[str, _Criterion] = {}
        for declared in self.analysis.stopping_rule.thresholds():
            assert declared.effect is not None
            for_success, thresholds = declared.outcome == "h1", special.logit(declared.by_look(len(endpoint.looks.n)))
            side = self._side if for_success else -self._side
            self._criteria[declared.name] = _Criterion(for_success, declared.effect, side, thresholds)
        log_odds = self.evidence.for_decisions().log_odds
        self.quantities = [
            self._quantity((one.effect, one.side), partial(log_odds, effect=one.effect, side=one.side))
            for one in self._criteria.values()
        ]

    def probabilities(self, observed: Observed) -> dict[str, Array]:
        return {
            name: special.expit(self.evidence.log_odds(observed, one.effect, one.side))
            for name, one in self._criteria.items()
        }

    def decide(self, observed: Observed, numbers: Indices) -> regions.Decisions:
        against = -self.evidence.log_odds(observed, self.endpoint.null, self._side)
        h1, h0 = self.judge([quantity.of(observed) for quantity in self.quantities], numbers)
        return regions.Decisions(h1 | np.zeros(against.shape, bool), h0 | np.zeros(against.shape, bool), against)

    def judge(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask]:
        met = {True: np.array(bool(self.analysis.success)), False: np.array(bool(self.analysis.futility))}
        for one, log_odds in zip(self._criteria.values(), values, strict=True):
            met[one.for_success] = met[one.for_success] & (log_odds >= one.thresholds[numbers] - self._tie)
        return met[True], met[False] & ~met[True]

    def edges(self, looks: Looks, se: Array) -> Array:
        cuts: dict[bool, list[Array]] = {True: [], False: []}
        for one in self._criteria.values():
            cuts[one.for_success].append(self._cut(one, looks, se))
        # Each cut is of the statistic times its own side, which for futility is the opposite of benefit.
        success, futility = (np.max(cuts[kind] or [np.full(len(se), np.inf)], axis=0) for kind in (True, False))
        return regions.one_sided(np.stack([success, np.minimum(-futility, success)]), self._side)

    def _cut(self, one: _Criterion, looks: Looks, se: Array) -> Array:
        """The criterion is met where its side times the statistic is at least this."""
        lowest, highest = np.sort(one.side * np.array(self.evidence.statistic_range(looks, se)), axis=0)
        start = one.side * (one.effect - self.endpoint.null) / se

        def log_odds(offset: Array, rows: Indices) -> Array:
            observed = self.evidence.observed_at(looks.take(rows), se[rows], one.side * (start[rows] + offset))
            return self.evidence.log_odds(observed, one.effect, one.side)

        targets = one.thresholds[looks.number] - self._tie * self.evidence.is_discrete
        return start + rising_through(log_odds, targets, lowest - start, highest - start)
