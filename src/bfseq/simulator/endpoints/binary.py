"""Binary outcomes in two groups, analysed by the log odds ratio with its delta-method standard error."""

import numpy as np
from scipy import special

from bfseq.model.endpoints import Binary
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.statistics import EstimatedScale


class BinaryCohort(RespondingCohort):
    def look(self, look: int) -> Analysed:
        endpoint = self.design.endpoint
        assert isinstance(endpoint, Binary)
        treatment_rate = special.expit(special.logit(endpoint.control_rate) + self.state["effect"])
        treated, controls = self.recruit(0, look, treatment_rate), self.recruit(1, look, endpoint.control_rate)
        cells = np.array([treated, self.sizes[0][look] - treated, controls, self.sizes[1][look] - controls])
        cells += 0.5 * (cells.min(axis=0) == 0)
        log_odds_ratio = np.log(cells[0] / cells[1]) - np.log(cells[2] / cells[3])
        se = np.sqrt((1 / cells).sum(axis=0))
        return Analysed(log_odds_ratio, se, EstimatedScale(log_odds_ratio, se))

    def planned_se(self, look: int, effect: float) -> float:
        endpoint = self.design.endpoint
        assert isinstance(endpoint, Binary)
        log_odds = special.logit(endpoint.control_rate) + np.array([effect, 0])
        # 1 / (p (1 - p)) in the log odds.
        return float(np.sqrt(((2 + 2 * np.cosh(log_odds.clip(-35, 35))) / [sizes[look] for sizes in self.sizes]).sum()))
