"""Normal outcomes, analysed by the pooled t-statistic."""

import math

import numpy as np

from bfseq.model.endpoints import TTest
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.endpoints.base import NORMAL_975, Analysed
from bfseq.simulator.endpoints.measurements import MeasuredCohort
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood
from bfseq.simulator.evidence.statistics import FixedScale, Statistics


class TCohort(MeasuredCohort):
    def look(self, look: int) -> Analysed:
        difference, squares = self.recruit(0, look, 1.0)
        difference += self.state["effect"]  # from the test value, which the outcomes' mean also holds
        if len(self.sizes) == 2:
            control_mean, control_squares = self.recruit(1, look, 1.0)
            difference -= control_mean
            squares += control_squares
        df = sum(sizes[look] - 1 for sizes in self.sizes)
        se = self.planned_se(look, 0)
        # Two outcomes can agree to rounding, and leave no variance to divide by.
        np.abs(squares, out=squares)
        squares += 1e-18
        cohens_d = np.divide(difference, np.sqrt(squares, out=squares), out=difference)
        cohens_d *= math.sqrt(df)
        return Analysed(cohens_d, se, self.statistics_of(look, cohens_d, se))

    def recruit(self, arm: int, look: int, sd: float) -> tuple[Values, Values]:
        assert isinstance(self.design.endpoint, TTest)
        earlier = len(self.recorded[arm])
        summary = super().recruit(arm, look, sd)
        if not arm:
            for outcomes in self.recorded[arm][earlier:]:
                outcomes += self.design.endpoint.test_value
        return summary

    def interval(self, look: int, analysed: Analysed, rows: Rows) -> tuple[Values, Values]:
        d, total = analysed.estimate[rows], sum(sizes[look] for sizes in self.sizes)
        margin = NORMAL_975 * np.sqrt(analysed.se**2 + d * d / (2 * total))
        return d - margin, d + margin

    def planned_se(self, look: int, effect: float) -> float:
        return math.sqrt(sum(1 / sizes[look] for sizes in self.sizes))

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        return FixedScale(NoncentralTLikelihood(sum(sizes[look] - 1 for sizes in self.sizes)), estimate, se)
