"""Normal outcomes, analysed with a known variance or with Welch's."""

import math

import numpy as np

from bfseq.model.endpoints import Mean
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.measurements import MeasuredCohort
from bfseq.simulator.evidence.likelihoods import NormalLikelihood
from bfseq.simulator.evidence.statistics import EstimatedScale, FixedScale


class MeanCohort(MeasuredCohort):
    def start(self) -> None:
        super().start()
        assert isinstance(self.design.endpoint, Mean)
        if not self.design.endpoint.sd_known:
            self.track(*(f"squares{arm}" for arm in range(len(self.sizes))))

    def look(self, look: int) -> Analysed:
        endpoint = self.design.endpoint
        assert isinstance(endpoint, Mean)
        estimate = self.state["effect"].copy()
        known_variance, sample_variance = 0.0, np.zeros(self.count)
        for arm, sizes in enumerate(self.sizes):
            sd, n = (endpoint.sd_control if arm else None) or endpoint.sd, sizes[look]
            squares = self.state.get(f"squares{arm}")
            mean = self.recruit(arm, look, sd, squares)
            estimate += -mean if arm else mean
            known_variance += sd * sd / n
            if squares is not None:
                sample_variance += np.maximum(squares - self.state[f"sum{arm}"] * mean, 0) / (n - 1) / n
        if endpoint.sd_known:
            se = math.sqrt(known_variance)
            return Analysed(estimate, se, FixedScale(NormalLikelihood(), estimate, se))
        welch = np.sqrt(sample_variance)
        return Analysed(estimate, welch, EstimatedScale(estimate, welch))

    def planned_se(self, look: int, effect: float) -> float:
        endpoint = self.design.endpoint
        assert isinstance(endpoint, Mean)
        spreads = (endpoint.sd, endpoint.sd_control or endpoint.sd)
        return math.hypot(*(sd / math.sqrt(sizes[look]) for sd, sizes in zip(spreads, self.sizes, strict=False)))
