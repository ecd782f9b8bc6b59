"""Stop for success, or else for futility, where the posterior meets every criterion of that kind."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Prior
from bfseq.model.rules.posterior import Criterion
from bfseq.simulator.arrays import Mask, Values, at_look
from bfseq.simulator.evidence.hypotheses import AboutEffect
from bfseq.simulator.evidence.statistics import EstimatedScale, Statistics
from bfseq.simulator.rules.base import Rule, closely, well_enough

_OTHER_SIDE = {"greater": "less", "less": "greater"}


class PosteriorRule(Rule):
    def decide(self, look: int, statistics: Statistics, *, direct: bool = False) -> tuple[Mask, Mask]:
        analysis, side = self.analysis, self.analysis.alternative
        success, futility = (
            self._all_met(criteria, towards, look, statistics, direct) if criteria else np.zeros(len(statistics), bool)
            for criteria, towards in ((analysis.success, side), (analysis.futility, _OTHER_SIDE[side]))
        )
        return success, futility & ~success

    def log_level(self, look: int, statistics: Statistics, position: int) -> Values:
        """The level is one minus the probability that the criterion needs."""
        others, side = list(self.analysis.success), self.analysis.alternative
        log_odds_against = closely(self.question(others.pop(position), side), statistics)
        return np.where(self._all_met(others, side, look, statistics), -np.logaddexp(0, -log_odds_against), np.inf)

    def question(self, criterion: Criterion, side: str) -> Analysis:
        return about_effect(self.analysis.prior, self.analysis.null_value, criterion.effect, side)

    def _all_met(
        self, criteria: Sequence[Criterion], side: str, look: int, statistics: Statistics, direct: bool = False
    ) -> Mask:
        needed = [at_look(criterion.probability, look) for criterion in criteria]
        met = np.full(len(statistics), max(needed, default=0) < 1)
        for criterion, probability in zip(criteria, needed, strict=True):
            if met.any():
                most_against = math.log((1 - probability) / probability) + self.tie
                met &= well_enough(self.question(criterion, side), statistics, (most_against,), direct) <= most_against
        # Data without a standard error allow no test.
        return met & (statistics.se > 0) if isinstance(statistics, EstimatedScale) else met


@lru_cache(maxsize=256)
def about_effect(prior: Prior, null_value: float, effect: float, alternative: Any) -> Analysis:
    """Return an analysis whose evidence is the log odds against an effect "greater" or "less" than this one."""
    return AboutEffect.model_construct(
        rule="posterior", prior=prior, null_value=null_value, effect=effect, alternative=alternative
    )
