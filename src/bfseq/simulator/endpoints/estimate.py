"""A normal estimate: the mean of unit observations, or the weighted mean of one independent estimate per stage."""

import math
from collections.abc import Mapping

import numpy as np

from bfseq.model.design import Design
from bfseq.model.endpoints import Estimate
from bfseq.simulator.endpoints.base import Analysed, Columns
from bfseq.simulator.endpoints.measurements import MeasuredCohort


def _endpoint(design: Design) -> Estimate:
    assert isinstance(design.endpoint, Estimate)
    return design.endpoint


class EstimateCohort(MeasuredCohort):
    endpoint: Estimate

    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        """Listed standard errors say nothing of the outcomes behind them, or of how many share an estimate's error."""
        return {} if _endpoint(design).se else super().departures(design)

    @classmethod
    def observations(cls, design: Design) -> int:
        return len(design.n) if _endpoint(design).se else design.n[-1]

    def look(self, look: int) -> Analysed:
        endpoint = self.endpoint
        if endpoint.se is None:
            assert endpoint.unit_sd is not None
            se = endpoint.unit_sd / math.sqrt(self.design.n[look])
            estimate = self.state["effect"] + self.recruit(0, look, endpoint.unit_sd)
        else:
            se = endpoint.se[look]
            stage_weight = se**-2 - (endpoint.se[look - 1] ** -2 if look else 0)
            self.state["sum0"] += math.sqrt(stage_weight) * self.errors(1)[0]
            estimate = self.state["effect"] + self.state["sum0"] * se * se
            if self.record:
                self.recorded[0].append(estimate[None])
        return Analysed(estimate, se, self.statistics_of(look, estimate, se))

    def raw_data(self, trial: int, look: int) -> Columns:
        se = self.endpoint.se
        if se is None:
            return super().raw_data(trial, look)
        estimates = np.concatenate(self.recorded[0])[: look + 1, trial].tolist()
        return {"n": list(self.design.n[: look + 1]), "estimate": estimates, "se": list(se[: look + 1])}

    def planned_se(self, look: int, effect: float) -> float:
        endpoint = self.endpoint
        return endpoint.se[look] if endpoint.se else (endpoint.unit_sd or 0) / math.sqrt(self.design.n[look])

    def rows(self) -> tuple[int, int]:
        """With listed standard errors, a look's estimate is all its data."""
        return self.observations(self.design), 0
