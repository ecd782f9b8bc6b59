"""Binary outcomes in a single arm."""

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import Proportion
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.endpoints.base import NORMAL_975, Analysed
from bfseq.simulator.endpoints.responses import RespondingCohort
from bfseq.simulator.evidence.statistics import Responses, Statistics


class ProportionCohort(RespondingCohort):
    @classmethod
    def null_value(cls, design: Design) -> float:
        assert isinstance(design.endpoint, Proportion)
        return design.endpoint.null_rate

    def rates(self, effect: Values, control_rate: Values | float) -> list[Values | float]:
        return [effect, 0.0]

    def of_counts(self, look: int, treated: Values, controls: Values) -> Analysed:
        n = self.design.n[look]
        rate = treated / n
        counts = Responses(self.null_value(self.design), treated.copy(), n)
        return Analysed(rate, np.sqrt(rate * (1 - rate) / n), counts)

    def interval(self, look: int, analysed: Analysed, rows: Rows) -> tuple[Values, Values]:
        """Return Wilson's interval."""
        n, responses = self.design.n[look], self.state["responses0"][rows]
        middle = responses + NORMAL_975**2 / 2
        margin = NORMAL_975 * np.sqrt(responses * (n - responses) / n + NORMAL_975**2 / 4)
        lower, upper = (middle - margin) / (n + NORMAL_975**2), (middle + margin) / (n + NORMAL_975**2)
        lower[responses == 0], upper[responses == n] = 0, 1  # Only rounding could move these limits.
        return lower, upper

    def planned_se(self, look: int, effect: float) -> float:
        return float(np.sqrt(effect * (1 - effect) / self.design.n[look]))

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        n = self.design.n[look]
        return Responses(self.null_value(self.design), n * estimate.clip(0, 1), n)

    def z(self, look: int, analysed: Analysed) -> Values:
        """Return the score statistic."""
        null = self.null_value(self.design)
        return (analysed.estimate - null) / self.planned_se(look, null)
