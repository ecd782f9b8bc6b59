"""Normal outcomes in two arms with known SDs, analysed with a prior on each arm's mean."""

import math

import numpy as np

from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Normal
from bfseq.simulator.arrays import Values
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.mean import MeanCohort
from bfseq.simulator.evidence.hypotheses import components
from bfseq.simulator.evidence.statistics import Statistics
from bfseq.simulator.evidence.two_means import TwoMeans


class TwoMeansCohort(MeanCohort):
    nuisance = "control_mean"

    @classmethod
    def has_one_spread(cls, design: Design) -> bool:
        """The priors weigh the two arms differently, so a skew does not cancel between them."""
        return False

    def _historical(self) -> tuple[float, float]:
        """Without controls, the usual estimate compares with the control prior's mean, and adds its variance."""
        prior = self.design.analysis.prior
        assert isinstance(prior, Arms)
        parts = [(math.exp(share), part) for share, part in components(prior.control) if isinstance(part, Normal)]
        mean = sum(share * part.location for share, part in parts)
        return mean, sum(share * math.hypot(part.scale, part.location - mean) ** 2 for share, part in parts)

    def look(self, look: int) -> Analysed:
        (sd, sd_control), n, n_control = self.sds, self.sizes[0][look], self.sizes[1][look]
        treated = self.true_mean(0) + self.recruit(0, look, sd)
        if n_control:
            controls = self.true_mean(1) + self.recruit(1, look, sd_control)
        else:
            controls = np.full(self.count, self._historical()[0])
        means = TwoMeans((treated, controls), (sd**2 / n, sd_control**2 / n_control if n_control else math.inf))
        return Analysed(treated - controls, self.planned_se(look, 0.0), means)

    def planned_se(self, look: int, effect: float) -> float:
        if self.sizes[1][look]:
            return super().planned_se(look, effect)
        return math.sqrt(self.sds[0] ** 2 / self.sizes[0][look] + self._historical()[1])

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        rule = "weighs both means, which an estimate does not give"
        raise InputError("analysis.prior", rule, "arms", "Simulate the outcomes themselves.")
