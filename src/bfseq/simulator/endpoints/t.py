"""Normal outcomes, analysed by the pooled t-statistic."""

import math

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import TTest
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.endpoints.base import NORMAL_975, Analysed
from bfseq.simulator.endpoints.measurements import MeasuredCohort
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood
from bfseq.simulator.evidence.statistics import FixedScale, Statistics

_ENOUGH_DF = 10


class TCohort(MeasuredCohort):
    endpoint: TTest
    predicted_as = "t"

    @classmethod
    def groups(cls, design: Design) -> int:
        assert isinstance(design.endpoint, TTest)
        return design.endpoint.groups

    def start(self) -> None:
        super().start()
        self.track("squares")

    def look(self, look: int) -> Analysed:
        state = self.state
        means = [self.recruit(arm, look, 1.0, state["squares"]) for arm in range(len(self.sizes))]
        # The pooled sum of squares, about each arm's own mean.
        within = means[0] * state["sum0"]
        np.subtract(state["squares"], within, out=within)
        difference = means[0]
        # The effect is counted from the test value, which the outcomes' mean also includes.
        difference += state["effect"]
        if len(means) == 2:
            difference -= means[1]
            within -= np.multiply(means[1], state["sum1"], out=means[1])
        df = self.totals[look] - len(self.sizes)
        se = self.planned_se(look, 0)
        if df < _ENOUGH_DF:  # So few outcomes can agree to rounding, and then leave no variance to divide by.
            within = np.abs(within) + 1e-18
        cohens_d = np.divide(difference, np.sqrt(within, out=within), out=difference)
        cohens_d *= math.sqrt(df)
        return Analysed(cohens_d, se, self.statistics_of(look, cohens_d, se))

    def recruit(self, arm: int, look: int, sd: float, squares: Values | None = None) -> Values:
        earlier = len(self.recorded[arm])
        mean = super().recruit(arm, look, sd, squares)
        if not arm:
            for outcomes in self.recorded[arm][earlier:]:
                outcomes += self.endpoint.test_value
        return mean

    def interval(self, look: int, analysed: Analysed, rows: Rows) -> tuple[Values, Values]:
        d = analysed.estimate[rows]
        margin = np.hypot(NORMAL_975 * analysed.se, NORMAL_975 / math.sqrt(2 * self.totals[look]) * d)
        return d - margin, d + margin

    def planned_se(self, look: int, effect: float) -> float:
        return math.sqrt(sum(1 / sizes[look] for sizes in self.sizes))

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        return FixedScale(NoncentralTLikelihood(self.totals[look] - len(self.sizes)), estimate, se)
