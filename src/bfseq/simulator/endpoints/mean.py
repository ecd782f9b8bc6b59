"""Normal outcomes, analysed with a known variance or with Welch's."""

import math

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import Mean
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.measurements import MeasuredCohort
from bfseq.simulator.evidence.statistics import EstimatedScale


def _endpoint(design: Design) -> Mean:
    assert isinstance(design.endpoint, Mean)
    return design.endpoint


class MeanCohort(MeasuredCohort):
    endpoint: Mean

    @property
    def sds(self) -> tuple[float, float]:
        """The planned SD on treatment and on control."""
        return self.endpoint.sd, self.endpoint.sd_control or self.endpoint.sd

    @classmethod
    def groups(cls, design: Design) -> int:
        return _endpoint(design).groups

    @classmethod
    def has_one_spread(cls, design: Design) -> bool:
        return _endpoint(design).sd_control is None

    def start(self) -> None:
        super().start()
        if not self.endpoint.sd_known:
            self.track(*(f"squares{arm}" for arm in range(len(self.sizes))))

    def look(self, look: int) -> Analysed:
        estimate = self.state["effect"].copy()
        known_variance, sample_variance = 0.0, np.zeros(self.count)
        for arm, sizes in enumerate(self.sizes):
            sd, n = self.sds[arm], sizes[look]
            squares = self.state.get(f"squares{arm}")
            mean = self.recruit(arm, look, sd, squares)
            estimate += -mean if arm else mean
            known_variance += sd * sd / n
            if squares is not None:
                sample_variance += np.maximum(squares - self.state[f"sum{arm}"] * mean, 0) / (n - 1) / n
        if self.endpoint.sd_known:
            se = math.sqrt(known_variance)
            return Analysed(estimate, se, self.statistics_of(look, estimate, se))
        welch = np.sqrt(sample_variance)
        return Analysed(estimate, welch, EstimatedScale(estimate, welch))

    def predicted_se(self, look: int) -> float:
        """An analysis that estimates the variances cannot know the true ones, and so takes them as equal."""
        if self.endpoint.sd_known:
            return super().predicted_se(look)
        return math.sqrt(sum(1 / sizes[look] for sizes in self.sizes))

    def planned_se(self, look: int, effect: float) -> float:
        return math.hypot(*(sd / math.sqrt(sizes[look]) for sd, sizes in zip(self.sds, self.sizes, strict=False)))
